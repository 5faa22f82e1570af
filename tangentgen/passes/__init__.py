"""From IR to IR. `backends/passes.py` says which passes run, and in what order."""

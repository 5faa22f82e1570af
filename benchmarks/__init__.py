"""tangentgen beside direct tangents and other tools. Run `python -m benchmarks --help`."""

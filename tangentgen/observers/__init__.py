"""What instrumented code calls to report a step, a kink, a tie or a NaN."""

"""Stage 3: each statement becomes primal and tangent statements, one operation to a line."""

"""Each statement becomes primal and tangent statements, one operation to a line."""

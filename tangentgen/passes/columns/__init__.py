"""One primal with a tangent for each of a few inputs, whose seeds are known beforehand."""

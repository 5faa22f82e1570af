"""Derivatives up to any order beside one primal, in code that grows as the square of the order."""

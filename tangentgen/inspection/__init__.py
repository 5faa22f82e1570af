"""Seeing a derivative: its trace and graph, a check against differences, and dual numbers."""

"""Jacobians and Hessians, from passes in vector mode."""

"""Source-to-source forward-mode automatic differentiation."""

"""Linear propagation of uncertainty: `propagate`, and the budget that its calls return."""

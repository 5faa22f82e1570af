"""Random whole programs, and the complex step as an independent reference for them."""

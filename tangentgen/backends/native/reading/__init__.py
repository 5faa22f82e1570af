"""Running Python syntax on staged values, which leaves the operations in the builder."""

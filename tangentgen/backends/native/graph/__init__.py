"""What a region is lowered to: expressions on single numbers, and operations in blocks."""

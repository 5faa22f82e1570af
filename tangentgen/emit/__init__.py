"""Stage 5: from trees to text, and from text to functions that run."""

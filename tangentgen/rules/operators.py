"""Rules for operators."""

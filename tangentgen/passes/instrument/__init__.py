"""Passes that make a run report what it does. They come before lowering, and read its events."""

"""Which statements form regions, and the Python that runs between them."""

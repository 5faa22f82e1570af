"""Values that are known in part while compiling, and the builder that records the rest."""

"""The function makers: `tangent`, `derivative` and their like, on top of the pipeline."""

"""What a tangent is, for each type of value. The only code that walks a value."""

HOLDS_HELPERS = True

"""A generated module as text that runs without tangentgen."""

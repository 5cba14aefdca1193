"""The figures that `show` and the report draw."""

"""How sequences go through a map, and selecting them by that."""

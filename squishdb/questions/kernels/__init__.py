"""The compiled loops of the questions."""

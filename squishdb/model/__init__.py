"""Patterns, the score and the code streams. Nothing here reads or writes a file."""

"""Recognising and reading written times."""

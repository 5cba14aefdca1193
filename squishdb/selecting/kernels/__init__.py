"""The compiled loops over a log."""

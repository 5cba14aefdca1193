"""The database file. It knows nothing of how patterns are found."""

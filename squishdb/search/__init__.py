"""The search for a small code table. It knows nothing of files and locks."""

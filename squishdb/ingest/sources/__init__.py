"""Stage 1: from the locations that a user names to files, as plain bytes and as text."""

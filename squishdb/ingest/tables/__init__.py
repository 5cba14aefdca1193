"""Stage 2: from a source to its tables, each read by the format that fits."""

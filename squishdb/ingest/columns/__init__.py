"""Stage 3: from a table to rows of key, event and time, by choosing its columns."""

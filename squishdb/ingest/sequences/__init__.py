"""Stage 4: from the rows of all sources to sequences, checked, ordered and numbered."""

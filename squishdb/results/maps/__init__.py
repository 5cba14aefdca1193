"""The figures of a map, of all sequences or of some."""

"""Which patterns tell groups of sequences apart. docs/compare.md has the method."""

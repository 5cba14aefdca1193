"""Which patterns tell groups of sequences apart. docs/questions.md has the method."""

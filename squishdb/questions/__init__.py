"""Which sequences contain a pattern, and which patterns tell groups of them apart."""

"""The search for a map: one model of whole sequences. docs/maps.md has the score."""

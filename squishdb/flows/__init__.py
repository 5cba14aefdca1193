"""The search for flows. docs/flows.md has the method."""

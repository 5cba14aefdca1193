"""Compiled loops: the cheapest walks through a map, and the bits that they take."""

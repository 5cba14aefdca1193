"""Flows as automata, and the cheapest way to cover sequences with them."""

"""The kinds of task. Those before REFIT are about a new variant."""

CANDIDATE = 0
"""Try it with the windows that pay."""
ABSORB = 1
"""Try it with all its windows."""
TOGETHER = 2
"""Try it with the others of its family, which share the cost of their common slots."""
LINK = 3
"""Try it with the others that join the same two events, which use up a unit between them."""
SHORTEN = 4
"""As CANDIDATE, for a long shot such as a variant in use with one event left out."""
REFIT = 5
"""Offer it its windows again."""
PRUNE = 6
"""Try deleting it, or writing it in another pattern."""
SPLIT = 7
"""Try it as two shorter ones."""
OFFER = 8
"""Offer it in a rebuild, which is a group of these and the next."""
REPLACE = 9
"""The same, but remove it from the cover first."""

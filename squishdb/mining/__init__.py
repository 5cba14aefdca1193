"""One call of `mine`: it picks the run, keeps the clock, and saves what the search yields."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    """How a call of `mine` is going."""

    seconds: float
    """Spent in this call."""
    budget: float | None
    iteration: int
    patterns: int
    gain_bits: float

"""What is drawn is tried on the same databases as what is exported."""

from tests.results.conftest import awkward, bare, detours, journeys, sprawling

__all__ = ["awkward", "bare", "detours", "journeys", "sprawling"]

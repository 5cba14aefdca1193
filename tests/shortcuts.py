"""Lower limits, so that small data take the paths of large data and of long runs."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from squishdb.search import sample, schedule, sketches
from squishdb.search.queries import spans, tokens
from squishdb.search.thorough import phrases, rounds


@contextmanager
def _patched(*limits):
    with ExitStack() as stack:
        for limit in limits:
            stack.enter_context(patch.object(*limit))
        yield


def as_if_large(sample_size=300):
    """None is for no sample."""
    return _patched(
        (schedule, "LARGE", 0),
        (sample, "_FEWEST_EVENTS", sample_size or 10**9),
        (sample, "_EVENTS_A_SYMBOL", 10),
        (sample, "_TIMES_SMALLER", 2),
        (sample, "_LONGEST", 50),
        (spans, "ONLY_RARE_ABOVE", 300),
        (spans, "_STRETCH", 400),
        (tokens, "_STRETCH", 400),
        (sketches, "_STRETCH", 400),
    )


def short_rounds():
    return _patched(
        (rounds, "_MOST_IDLE", 2),
        (rounds, "_ALIGNMENTS", 100),
        (rounds, "_ALIGNING_STEPS", 2),
        (rounds, "_AROUND_PAIRS", 15),
        (rounds, "_AROUND_EVENTS", 10),
        (phrases, "_WINDOWS", 20_000),
        (phrases, "_BEST", 10),
    )

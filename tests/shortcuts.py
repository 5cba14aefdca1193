"""Lower limits, so that small data take the paths of large data and of long runs."""

from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from squishdb.search import sketches
from squishdb.search.queries import spans, tokens
from squishdb.search.thorough.tuning import TUNED as THOROUGH
from squishdb.search.tuning import TUNED


@contextmanager
def _patched(*limits):
    with ExitStack() as stack:
        for limit in limits:
            stack.enter_context(patch.object(*limit))
        yield


def as_if_large(sample_size=300):
    """None is for no sample."""
    return _patched(
        (TUNED, "large", 0),
        (TUNED, "sample_events", sample_size or 10**9),
        (TUNED, "sample_events_a_symbol", 10),
        (TUNED, "sample_times_smaller", 2),
        (TUNED, "longest_drawn", 50),
        (TUNED, "only_rare_above", 300),
        (spans, "_STRETCH", 400),
        (tokens, "_STRETCH", 400),
        (sketches, "_STRETCH", 400),
    )


def short_rounds():
    return _patched(
        (THOROUGH, "most_idle", 2),
        (THOROUGH, "full_round", 1),
        (THOROUGH, "alignments", 100),
        (THOROUGH, "aligning_steps", 2),
        (THOROUGH, "around_pairs", 15),
        (THOROUGH, "around_events", 10),
        (THOROUGH, "phrase_windows", 20_000),
        (THOROUGH, "best_phrases", 10),
    )

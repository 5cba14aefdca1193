"""Counting without a stretch's own share, so that no oddity can vouch for itself."""

from squishdb.jit.compiler import entry
from squishdb.model.data import Array


@entry
def count_others(keys: Array, starts: Array, learned: int, counts: Array, out: Array) -> None:
    """For each place, the count of its key less what the place's stretch has added to that.

    Stretch `s` is from `starts[s]` to before `starts[s + 1]`. Those from `learned` on added
    nothing.
    """
    for stretch in range(len(starts) - 1):
        first, last = starts[stretch], starts[stretch + 1]
        own = 1 if first < learned else 0
        for place in range(first, last):
            counts[keys[place]] -= own
        for place in range(first, last):
            out[place] = counts[keys[place]]
        for place in range(first, last):
            counts[keys[place]] += own

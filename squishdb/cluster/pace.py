"""How many tasks to send to the shards at a time.

Large batches save calls. But all trials of a batch see the cover as it was before it, and Ctrl-C
waits for its end. The sizes follow from counts, never from a clock, so a run can be repeated.
"""

_GROWTH = 4
_WORK = 1 << 25
"""For the busiest shard: a few tenths of a second, against some milliseconds for the calls."""
_CHANGE = 1 / 32
"""The share of the events that a batch should give to new variants."""


def next_size(size: int, work: int, change: float) -> int:
    """The size of the next batch, after one of `size` tasks with this work and change."""
    strain = max(1 / _GROWTH, work / _WORK, change / _CHANGE)
    return max(1, round(size / strain))

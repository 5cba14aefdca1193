"""The tuned numbers of the serial search. Those that kernels read are compiled in with them."""

from dataclasses import dataclass

from squishdb.search.kernels.state import BIT, SWAP_SLACK


@dataclass(slots=True)
class Tuning:
    # The gap limit, and the end
    first_limit: int = 4
    """Room for a few stray events. From 1, gapless fragments claim looser patterns' events."""
    usual_limit: int = 16
    """Without `max_gap`, the limit that every run reaches. The paper's search keeps to it."""
    widen_below: float = 0.3
    """The limit doubles when an iteration adds less than this share of the gain."""
    widen_further: float = 0.02
    """Past the usual limit, it doubles while the last doubling added this share of the gain."""
    converged_below: float = 0.0005
    """At the last limit, an iteration that adds less than this share of the gain ends the run."""

    # Revisits
    longest_thinned: int = 32
    """A longer variant is shortened at its ends only: every slot would cost its length squared."""
    longest_split: int = 16
    """Each cut costs a trial, and longer variants are passages, which do not split."""

    # Large data, their copies and their sample
    large: int = 500_000
    """Smaller data are quick anyway, and the shortcuts for more events would cost them a little."""
    only_rare_above: int = 1 << 22
    """Of more events than this, only those that no pattern covers are searched for passages."""
    most_distinct: float = 0.8
    """If distinct sequences hold a larger share of the events, weights cost more than they save."""
    sample_events: int = 40_000
    """The fewest events of a sample."""
    sample_events_a_symbol: int = 100
    """And the fewest for each symbol of the data."""
    sample_times_smaller: int = 8
    """A sample that is not this much smaller than the data saves no time."""
    longest_drawn: int = 2000
    """A longer sequence is drawn from in stretches."""
    enough_in_sample: int = 30
    """With so many occurrences in the sample, a variant has had a fair trial there."""
    promising: int = BIT // 8
    """It gets another if it promises to save this much on each."""
    trusted_above: float = 0.97
    """A sample is trusted if its variants keep this share of the expected gain on all the data."""

    # Shortcuts on large data
    allowance: int = 4
    """How many places, for each event, a kind of task that seldom pays may search from."""
    revisit_above: float = 1 / 32
    """A variant is revisited once its usage has changed by this share."""
    best_only_above: float = 0.02
    """Only the best kinds of task are tried while an iteration adds this share of the gain."""
    share_of_estimates: float = 0.9
    """Those are the quickest candidates, up to this share of what all promise."""
    share_of_usage: float = 0.8
    """And the quickest refits, up to this share of the usage."""
    narrow_slack: int = SWAP_SLACK // 3
    """And only the swaps that one repaired window can pay for."""
    most_extra_iterations: int = 4
    """A rare pattern adds too small a share to keep a run going until it is whole. So at the end,
    the newest variants are extended up to this many times."""


TUNED = Tuning()

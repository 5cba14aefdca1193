"""The tuned numbers of `compare`."""

from dataclasses import dataclass
from typing import NamedTuple


class Budget(NamedTuple):
    """Of a beam search. Work is counted in events read, never in time, so that results repeat."""

    pairs: float
    """For all pairs of events. The sample is as large as this allows."""
    level: float
    """For each greater length."""
    candidates: int
    """Of each length."""


@dataclass(slots=True)
class Tuning:
    # Groups
    fewest: int = 5
    """Sequences in a group that gets findings, and with an event or a value that is in one."""
    most_groups: int = 30
    """That get findings. Text with more values is cut as numbers, if it is numbers."""
    preferred: float = 1.25
    """The factor on the scores of the group that is asked about: with the outcome, slow, late."""

    # What gives a group away
    ending: float = 0.9
    """An event belongs to a sequence's end, or to its outcome, if this share of it is there."""
    restating: float = 0.05
    """Two sets are nearly the same if they differ by this share of the smaller side, at most."""
    certain: float = 0.99
    """The share that stands for all, in real data."""
    late_values: float = 0.05
    """A column is left out if this share of its values with the outcome is not known before it."""

    # Unfinished sequences
    waits_sample: int = 500_000
    """The events from which it is learned how long a sequence may be silent and still go on."""
    earlier: float = 3.0
    """Standard deviations by which a group has too few recent sequences, if it is the earlier."""
    follows_time: float = 0.5
    """The correlation with the sequences' starts from which a column is taken for a clock."""

    # The search for patterns
    narrow: Budget = Budget(2e7, 1e7, candidates=3)  # noqa: RUF009
    """For each of two groups, after a round that found something."""
    wide: Budget = Budget(6e8, 3e8, candidates=12)  # noqa: RUF009
    """At first, and after a round that found nothing."""
    wide_passes: float = 5000.0
    """A length of the wide search reads the data so many times, at most."""
    for_extra_steps: Budget = Budget(1e7, 3e6, candidates=3)  # noqa: RUF009
    """For the search that disregards length."""
    large: int = 1_000_000
    """From so many events on, the first search is narrow."""
    fewest_sampled: int = 400
    """Sequences, however long they are."""
    widest_beam: int = 2000
    """The patterns of one length that are grown."""
    always_grown: int = 3
    """Up to this length, patterns are grown even if the shorter ones say nothing."""
    longest: int = 12
    """The events of a pattern."""
    most_seeds: int = 200
    """Candidates from the mined patterns."""
    longest_seed: int = 8
    """The events of one."""
    seed_window: int = 3
    """So many steps in a row of a mined pattern are a seed too."""
    shortlist: int = 24
    """The best candidates, which are tried again in the next round."""
    leaders: int = 3
    """The best candidates, which are improved step by step."""

    # The search for conditions
    most_values: int = 5
    """In one condition."""
    most_thresholds: int = 300
    """Of one column. They get no finer once there are so many."""
    most_at_steps: int = 60
    """Columns of the form COL@EVENT that `all` stands for. The commonest events come first."""
    tested_conditions: int = 8
    """In each round, so many of the most promising get the exact test."""

    # The correction: weights that sum to 1
    then: float = 0.94
    """For an event that is a step of its own. The three other ways to join the event before it,
    as a choice, in its branch or as a new branch, share the rest."""
    usual_size: int = 4
    """The mean number of events that the weights expect, far down the list."""
    presence: float = 0.1
    """Of a column's weight, the share for whether it has a value at all."""

    # The test
    level: float = 0.05
    """The largest p-value of a finding."""
    still_matters: float = 0.01
    """The uncorrected p-value that a finding must keep, given all the others."""
    alike_rates: float = 0.03
    """Two rates look equal if they differ by less than this share of their distance from 0 or 1."""
    hidden: float = 0.25
    """Or by less than this share of what the finding adds."""

    # Length
    longer: float = 3.1
    """Standard deviations, for a p-value of 0.001, from which a group is said to be longer."""
    trend: float = 2.0
    """Standard deviations. With less, on the whole, no pattern can owe its evidence to length."""
    excess: float = 3.0
    """The same, beyond any of the `quantiles` of length."""
    quantiles: tuple[float, ...] = (0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98)
    tied: float = 1 / 3
    """A pattern is tied to length if like lengths leave less than this share of its variance."""
    contradicted: float = -2.0
    """The log likelihood ratio below which like lengths show that a pattern has no effect."""
    margin: float = 2.0
    """Real events are not drawn at random, so long sequences may have this many times their due."""


TUNED = Tuning()

"""The tuned numbers of `forecast`."""

from dataclasses import dataclass


@dataclass(slots=True)
class Tuning:
    # Features
    last_events: int = 4
    kinds: int = 32
    """The commonest kinds of event are counted, and timed since their last."""
    categories: int = 250
    """Rarer events and values are all alike to the trees, which can tell no more than 255 apart."""
    candidates: int = 12
    """The most kinds of event that are considered as the next."""
    rarest_candidate: float = 0.002
    """Of what followed the last event, a candidate is at least this share."""

    # What is learned from
    snapshots: int = 100_000
    snapshots_an_event: int = 2
    """A small log has no more to tell."""
    pairs: int = 300_000
    """Of a moment and a candidate for its next event."""
    timed_rows: int = 100_000
    """For the time left."""
    unfinished: float = 0.02
    """That is learned from the longest past whose share of moments of open sequences is within
    this of the lowest."""
    patience: float = 0.98
    """A sequence has ended if it is silent for longer than this share of all ever were."""

    # Trees
    rounds: int = 300
    idle_rounds: int = 10
    """Learning stops after so many that do not help on held-out sequences."""
    learning_rate: float = 0.1
    leaves: int = 31
    lessons_a_leaf: int = 150
    """A chance gets a leaf for so many events after which its rarer answer was seen."""
    leaf_rows: int = 30
    feature_share: float = 0.5
    """Of many features, each split chooses among these."""
    pull: float = 10.0
    """How firmly the weights of two kinds of trees are drawn to their mean."""
    small_chance: float = 0.01
    waking_lift: float = 3.0
    """A small chance is at most this many times that of any event after so long a silence."""
    members: int = 3
    """The most models that are averaged, each with another fifth of the sequences held out."""
    member_rows: int = 150_000
    """They learn from no more rows than these in all, unless there is only one."""

    # The self-test
    tested_share: float = 0.2
    """Of the events, the latest are not learned from."""
    test_dates: int = 30
    test_rows: int = 300_000
    fewest_outcomes: int = 10
    """With fewer that came true, or did not, nothing is claimed."""
    least_skill: float = 0.05
    sureness: float = 1.65
    """In standard errors."""

    # Reasons and warnings
    fewest_alike: int = 20
    """A reason speaks of no smaller part of the sequences that stood at one place."""
    giveaway: float = 0.85
    """A column that alone explains this share of an outcome from the start is suspect."""


TUNED = Tuning()

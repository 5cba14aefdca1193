"""The tuned numbers of `anomalies`. Those that kernels read are compiled in with them."""

from dataclasses import dataclass


@dataclass(slots=True)
class Tuning:
    # Repairs
    seams: int = 2
    """The costliest places of a stretch at which a repair is looked for."""
    most_repaired: int = 150_000
    """Of more distinct stretches, those with the costliest events. The rest are scored by those."""
    rare: float = 0.05
    """Figures that show a larger share convince nobody, so others are looked for."""
    seldom: float = 0.01
    """A kind of event is rare if it occurs less often than in this share of the stretches."""
    open_place: tuple[float, int] = (0.02, 8)
    """Rare events are usual after an event if they are this share of what follows it, and of so
    many kinds."""
    long_tail: int = 25
    """If so many rare kinds mostly stand in such places, they are judged as one."""

    # Waits and amounts
    fewest: int = 20
    """A group with fewer numbers has no usual range."""
    doubt: int = 7
    """Bits taken off. The tail's chances are no more than right, so without this every log would
    have its share of numbers that pass for strange."""
    trust: int = 3
    """Of those, so many are given back to a sequence's whole time, which flags nothing."""
    share_of_time: float = 0.02
    """A wait that is a smaller share of its sequence's time has its bits cut in proportion."""
    morning: int = 3600
    """The seconds that a wait may take longer if it lasts overnight, as work has piled up."""

    # Values
    few_numbers: int = 20
    """Numbers with no more distinct values are codes, and not amounts."""
    partners: int = 3
    """The most other attributes that one is predicted from."""
    mixture_sample: int = 30_000
    """The values from which the ways of predicting one get their weights."""
    mixture_rounds: int = 25
    """Of EM, for those weights."""

    # The threshold, in bits
    lowest: float = 3.5
    """Below it, a deviation is common enough to be one of the ways in which the process goes."""
    highest: float = 13.0
    """Chance alone takes fewer than one sequence in a thousand so far."""
    clear: float = 7.0
    """A model whose threshold is no higher has a regular process, and anomalies stand out from
    it."""
    one_in_a_thousand: float = 10.0
    """The threshold where bits are lowered to what the model's own scores make them worth."""
    gap: tuple[int, ...] = (16, 4)
    """A level is the threshold if `n` scores lie above it, and the weight of those below, times the
    first number, is at most `n * n / (n + second)`."""
    dip: tuple[int, ...] = (3, 24)
    """The same where the process is regular."""
    sorts: int = 16
    """If the findings above a dip are in effect of fewer sorts, it must be that much deeper."""
    rare_event: int = 4
    """An event is rare if the share of the sequences with it is worth more bits."""


TUNED = Tuning()

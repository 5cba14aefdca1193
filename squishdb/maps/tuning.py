"""The numbers that the search for a map was tuned by. See "The search" in docs/maps.md."""

from typing import NamedTuple


class Tuning(NamedTuple):
    # What a map owes its reader.
    common: float = 0.05
    """A kind of event that is in this share of the sequences must be drawn."""
    common_outcome: float = 0.03
    """So must a guessed outcome that is in this share, and any that is named."""
    drawn: float = 0.85
    """This share of such a kind's events must lie in stages."""
    aim: float = 0.92
    """The share that the search aims at, since it sees only a sample."""
    full_aim: float = 0.98
    """The same for outcomes, and for events at one instant, whose order is no deviation."""
    instant: float = 1e-6
    """Events are at one instant if they are closer than this share of the mean time between two.
    A clock may tick while a system writes them."""
    varying: float = 0.01
    """Such events are kept in a group if this share of their instants has an unusual order."""
    first_size: int = 50
    growth: int = 10
    last_size: int = 90
    """If no size is given, the limit grows from the first to the last until all that is drawn."""
    least_order: float = 0.15
    """A log has little order if a stage for each common event saves less of those events' bits."""

    # Charges in units of size.
    size_share: float = 0.1
    """A map of the full size is charged this share of the events' bits at their standard prices.
    Without a charge, a large log would have a link for every accident."""
    clutter: float = 0.5
    """A mark, a group, an event that is written again, or a step too many."""
    few_steps: int = 4
    """Those of a stage that are not too many."""
    optional_group: int = 5
    """In units of clutter. It reads better as a stage with a link around it."""
    excess: float = 30
    """Each unit beyond the limit. No such map is kept, but a sample may just miss a smaller one."""
    undrawn: float = 1.0
    """A kind of event that must be drawn and is not, as a share of the limit. It doubles whenever
    the limit has to grow."""
    outcome_fork: float = 2
    """An outcome that seems to follow an event which its sequences lack counts as so many of
    those, since a false place is worse than none."""
    fork: float = 5
    """An event inside a stage that decides the way out, or a link back to before an outcome."""

    # Charges in bits.
    deviation_bits: float = 7.0
    """A detour or a slip. A reader sees none of them, so a map should not lean on them."""
    jump_bits: float = 10.0
    outcome_bits: float = 30.0
    """What a walk would pay to have an outcome in its stage, and that stage not without it."""
    least_option: float = 0.55
    """The first unused options. The square of their number for each event is added."""
    few_slips: float = 0.05
    more_slips: float = 0.1
    """A slot becomes needed if it is absent from no more than the first share of its rounds. A
    map that allows much already adds up to the second."""
    most_slips: float = 0.2
    """Beyond this share it is optional. Between the two, only a move changes its mark, or the cost
    of a map would leap whenever a share crossed a limit."""
    screened_slips: float = 0.4
    """The same on the small sample, whose shares are rough."""

    # The descents.
    lenient: float = 0.6
    """The first pays this share of the charge for options, which lets stages join into groups."""
    room: int = 50
    cheap: float = 0.25
    """One may grow by that much, or to twice its size, at this share of the price. When it is cut
    back, it gets over the local optimum of the first."""
    patience: int = 8
    """That one is left out if the others took so many iterations, which bounds the time."""
    rounds: int = 8
    """Of an iteration."""

    # A round.
    judged: int = 24
    """The most moves that are judged."""
    good_enough: float = 0.8
    """A move is taken once it saves this share of what the next is thought to."""
    retried: float = 0.12
    """The share of the moves, the best, that are screened again in the last round."""
    least_saving: float = 0.05
    """The share of a unit's price that a move must save."""
    bits_a_use: float = 12
    """No use of a link or a slot saves many more, so rarer ones are not tried."""
    alike: float = 0.3
    """Two stages may become a choice if this share of their ways out is the same."""
    idle: float = 0.03
    """An event is cut from a new stage if it has fewer uses than this share of the visits."""
    detours: int = 12
    """How many of the commonest are given a place."""
    regions: int = 10
    stretches: int = 50
    stretch_events: int = 24
    """How many sets of stages are written anew, from how many stretches, of how many events."""
    whole_sequences: int = 300
    whole_events: int = 40
    """The same for a map of a single stage."""

    # The samples, in events of distinct sequences.
    known_events: int = 200_000
    """This one only says what follows each beginning."""
    judged_events: int = 15_000
    screened_events: int = 1_500
    screens: int = 5
    """So many of the smallest take turns, so that no move is overlooked for ever."""
    fewest_sequences: int = 40
    """A sample of long sequences grows, so as to have about this many."""
    longest: int = 250
    """Longer sequences are cut into pieces, or one of them could fill a sample."""


TUNING = Tuning()

"""The cover: placing and breaking occurrences, in trials that can be rolled back."""

from squishdb.jit.compiler import kernel, prefetch
from squishdb.model.data import Array
from squishdb.search.kernels.anchors import list_anchors
from squishdb.search.kernels.choices import add_to_table, remove_from_table
from squishdb.search.kernels.code_table import BROKEN, MOVED, PLACED, note, set_pattern
from squishdb.search.kernels.state import AHEAD, BIT, FREE, NONE, State
from squishdb.search.kernels.totals import recount, recount_singletons, total

MIN_GAIN = BIT >> 12
"""A smaller fall of the total is rounding."""


@kernel
def weight(s: State, place: int) -> int:
    """For how many occurrences one at this place counts."""
    return int(s.weights[place]) if len(s.weights) else 1


@kernel
def link(s: State, variant: int, places: Array, at: int) -> int:
    """Make the free `places[at:]` an occurrence, without counting it. Returns its gaps."""
    length, first = s.units[variant].length, places[at]
    last = places[at + length - 1]
    for i in range(at, at + length):
        cell = s.links[places[i]]
        cell.variant, cell.next = variant, places[i + 1] if places[i] < last else 0
        s.owner[places[i]] = first
    for place in range(first, last if s.rules.disjoint else first):
        s.owner[place] = first
    gaps: int = last - first + 1 - length
    s.links[first].gaps, s.links[places[at + 1]].gaps = gaps, 0
    return gaps


@kernel
def _vacate(s: State, first: int) -> None:
    variant, place = s.links[first].variant, first
    times = weight(s, first)
    recount(s, variant, -times, -times * s.links[first].gaps)
    recount_singletons(s, variant, times)
    while place != 0:
        following = s.links[place].next
        s.links[place].variant, s.links[place].next, s.owner[place] = 0, 0, FREE
        for gap in range(place + 1, following if s.rules.disjoint else 0):
            s.owner[gap] = FREE
        place = following


@kernel
def break_up(s: State, first: int) -> None:
    """Turn the events of an occurrence into singletons."""
    variant, place = s.links[first].variant, first
    note(s, BROKEN, variant, s.counters.freed, s.links[first].gaps)
    while place != 0:
        s.freed[s.counters.freed] = place
        s.counters.freed += 1
        place = s.links[place].next
    _vacate(s, first)
    s.counters.work += s.units[variant].length
    if s.units[variant].usage == 0:
        remove_from_table(s, variant)


@kernel
def gaps_of(s: State, variant: int, at: int) -> int:
    length = s.units[variant].length
    return int(s.windows[at + length - 1] - s.windows[at] + 1 - length)


@kernel
def claims(s: State, variant: int, at: int) -> int:
    """How many places the window at `windows[at:]` needs: its events or, if disjoint, its span."""
    return int(s.units[variant].length) + (gaps_of(s, variant, at) if s.rules.disjoint else 0)


@kernel
def claimant(s: State, at: int, i: int) -> int:
    """The owner of the `i`th of those places."""
    return int(s.owner[s.windows[at] + i if s.rules.disjoint else s.windows[at + i]])


@kernel
def has_room(s: State) -> bool:
    return bool(s.counters.journal + s.counters.freed < s.rules.journal_limit)


@kernel
def place(s: State, variant: int, at: int) -> None:
    """Select the window at `windows[at:]`, and break the occurrences in its way."""
    if not has_room(s):
        return
    times = weight(s, s.windows[at])
    # Counted first, so that a variant which displaces its own last occurrence keeps its pattern.
    recount(s, variant, times, times * gaps_of(s, variant, at))
    for i in range(claims(s, variant, at)):
        owner = claimant(s, at, i)
        if owner != FREE:
            break_up(s, owner)
    if s.units[variant].pattern == NONE:
        add_to_table(s, variant)
    gaps = link(s, variant, s.windows, at)
    recount_singletons(s, variant, -times)
    note(s, PLACED, variant, s.windows[at], gaps)
    s.counters.work += s.units[variant].length


@kernel
def break_up_all(s: State, variant: int) -> None:
    """Break every occurrence of a variant."""
    if not has_room(s):
        return
    count = list_anchors(s, variant, s.units[variant].rarest)
    for i in range(count):
        prefetch(s.links, s.anchors[min(i + 2 * AHEAD, count - 1)])
        if s.links[s.anchors[i]].variant == variant:
            break_up(s, s.owner[s.anchors[i]])
            if s.units[variant].usage == 0:
                return


@kernel
def roll_back(s: State, mark: int) -> None:
    """Undo the changes since the journal was `mark` long."""
    while s.counters.journal > mark:
        s.counters.journal -= 1
        change = s.journal[s.counters.journal]
        if change.kind == MOVED:
            set_pattern(s, change.variant, change.where)
        elif change.kind == PLACED:
            _vacate(s, change.where)
        else:
            s.counters.freed, times = change.where, weight(s, s.freed[change.where])
            gaps = link(s, change.variant, s.freed, change.where)
            recount(s, change.variant, times, times * gaps)
            recount_singletons(s, change.variant, -times)


@kernel
def begin(s: State) -> tuple[int, int]:
    """Start a trial: the journal's length and the total now. Trials nest."""
    return s.counters.journal, total(s)


@kernel
def keep_if_better(s: State, trial: tuple[int, int]) -> bool:
    """End a trial, and undo it unless the total fell."""
    mark, before = trial
    if total(s) < before - MIN_GAIN:
        return True
    roll_back(s, mark)
    return False

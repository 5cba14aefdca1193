"""The two sides of a fork in the map: those that take an arrow, and those that go another way."""

import numpy as np

from squishdb.errors import InputError, OptionError
from squishdb.model.data import Array
from squishdb.questions.contrast.candidates import Containment, Group
from squishdb.questions.contrast.outcome import up_to
from squishdb.questions.contrast.sides import Sides, without
from squishdb.questions.contrast.tuning import TUNED
from squishdb.selecting.answer import Notes
from squishdb.selecting.maps.via import arrow
from squishdb.selecting.maps.walks import NO_SLOT, VISIT
from squishdb.selecting.selected import Selected
from squishdb.text import counted


def by_fork(selected: Selected, text: str, is_out: Array, notes: Notes) -> Sides:
    """A sequence counts once, by its first way out of the stage, with its events up to there."""
    walks, source, target = arrow(selected.snapshot, selected.run, text)
    if not selected.has_stored_events or walks.was_mined is not None:
        raise OptionError("--fork needs a map of today's events, with none renamed or hidden.")
    ways = np.flatnonzero(walks.path[:-1] == source)
    owners = np.searchsorted(np.cumsum(walks.visits + 1), ways, "right")
    is_first = (np.diff(owners, prepend=-1) > 0) & selected.flags[owners]
    ways, owners = ways[is_first], owners[is_first]
    has = walks.path[ways + 1] == target
    if min(has.sum(), (~has).sum()) < TUNED.fewest:
        raise InputError(
            f"Of the {counted(len(has), 'sequence')} there, {has.sum():,} first go that way. It "
            f"takes at least {TUNED.fewest} that do and {TUNED.fewest} that do not."
        )
    on_map = np.flatnonzero(walks.slot != NO_SLOT)
    lasts = on_map[np.flatnonzero(np.append(walks.opens[on_map] == VISIT, True))[1:] - 1]
    ends = lasts[ways - owners - 1] + 1 if source else walks.data.starts[owners]
    cut = up_to(walks.data.take(owners), ends - walks.data.starts[owners])
    if again := int(
        selected.flags[_takers(walks.path, walks.visits, source, target)].sum() - has.sum()
    ):
        notes.tell(f"{counted(again, 'more sequence')} take it only after another way out.")
    contains = Containment(without(cut, is_out))
    groups = [
        Group("this way", has, contains, TUNED.preferred),
        Group("another way", ~has, contains),
    ]
    place = f"their first way out of stage {source}" if source else "how they begin"
    subject, numbers = f"{place}, on what comes before", np.searchsorted(selected.numbers, owners)
    return Sides(
        "outcome", subject, selected, numbers, cut, groups, known=cut.lengths, ways=[has, ~has]
    )


def _takers(path: Array, visits: Array, source: int, target: int) -> Array:
    ways = np.flatnonzero((path[:-1] == source) & (path[1:] == target))
    return np.unique(np.searchsorted(np.cumsum(visits + 1), ways, "right"))

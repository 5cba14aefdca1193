"""What is set against what: the groups of a column, of an outcome, or of a selection."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from squishdb.errors import InputError, OptionError
from squishdb.model.data import Array
from squishdb.model.flow import events_of
from squishdb.model.flow_text import label
from squishdb.model.outcomes import OPEN
from squishdb.model.query import Term
from squishdb.questions.contrast.candidates import Containment, Group
from squishdb.questions.contrast.groups import NO_GROUP, Cut, groups_of, readable
from squishdb.questions.contrast.notes import left_out, listing
from squishdb.questions.contrast.outcome import at_the_outcome, endings, up_to
from squishdb.questions.contrast.strata import Strata
from squishdb.questions.contrast.tuning import TUNED
from squishdb.questions.contrast.unfinished import going_on, settled
from squishdb.selecting.answer import Notes
from squishdb.selecting.columns import TIMES, kept_column
from squishdb.selecting.conditions import Condition
from squishdb.selecting.filters import Filters
from squishdb.selecting.log import Log, Sequences, glob_matcher
from squishdb.selecting.maps.via import events_via
from squishdb.selecting.patterns import AllOptionalError
from squishdb.selecting.selected import Selected
from squishdb.selecting.selectors import kinds_of
from squishdb.text import counted

_ENDINGS = "the events that never come before the outcome, since they would only give it away"
_ONE_WORD = re.compile(r"[\w.:/-]*")


@dataclass
class Sides:
    kind: Literal["groups", "outcome", "selection"]
    subject: str
    selected: Selected
    numbers: Array
    """Of the compared sequences in `selected.log`. The other fields know only those."""
    sequences: Sequences
    """Up to the outcome, if there is one."""
    groups: list[Group] = field(default_factory=list)
    """With an outcome or a selection, the first is the one that was asked about."""
    columns: Sequence[str] = ()
    """Those that made the groups."""
    known: Array | None = None
    """How many events of each sequence come before the outcome, if there is one."""
    ways: Sequence[Array] = ()
    """Flags for the sequences of each outcome."""
    stops: Sequence[int] = ()
    """The symbols at which the sequences are cut, if the outcomes are mere events."""

    @cached_property
    def going_on(self) -> Array:
        return going_on(self.selected.whole)[self.selected.numbers[self.numbers]]

    @cached_property
    def settled(self) -> Array | None:
        return settled(self.selected.log.start_times[self.numbers], self.going_on)


def restates(flags: Array, is_member: Array) -> bool:
    """Whether they are nearly the same sequences."""
    smaller = min(members := np.count_nonzero(is_member), len(is_member) - members)
    return bool(np.count_nonzero(flags != is_member) <= TUNED.restating * smaller)


def _restating(data: Sequences, is_member: Array) -> tuple[Array, Array]:
    """Flags the symbols that nearly all members have and hardly any others, and the reverse."""
    first, numbers = data.holders
    both = np.diff(np.searchsorted(np.flatnonzero(is_member[numbers]), first))
    members = np.count_nonzero(is_member)
    differing = members + np.diff(first) - 2 * both
    allowed = TUNED.restating * min(members, len(data) - members)
    return differing <= allowed, len(data) - differing <= allowed


def without(data: Sequences, is_out: Array) -> Sequences:
    """`is_out` flags symbols."""
    if not is_out.any():
        return data
    is_dropped = is_out[data.symbols]
    lengths = data.lengths - data.count(is_dropped)
    return Sequences(lengths, data.symbols[~is_dropped], data.alphabet)


def _flagged(log: Log, events: Iterable[str]) -> Array:
    flags = np.zeros(len(log.names), bool)
    flags[[log.symbol_of[event] for event in events if event in log.symbol_of]] = True
    return flags


def _events(log: Log, terms: Iterable[Term]) -> Iterator[str]:
    """Those that a pattern singles out, which `~*` does with none."""
    for term in terms:
        if len(kinds := kinds_of(log, term)) == 1 or len(kinds) < len(log.names):
            yield from (log.names[symbol] for symbol in kinds)


def by_values(
    selected: Selected, values: pl.Series, cut: Cut | None, is_out: Array, notes: Notes
) -> Sides:
    grouping, data = groups_of(values, cut), selected.log.sequences
    for text in grouping.notes:
        notes.warn(text)
    numbers = np.flatnonzero(grouping.numbers != NO_GROUP)
    data = data.take(numbers) if len(numbers) < len(values) else data
    sides = Sides("groups", values.name, selected, numbers, data, columns=[values.name])
    own, contains = grouping.numbers[numbers], Containment(without(data, is_out))
    highest = tuple(f"{time} > " for time in TIMES)
    # The smallest first, which so gets a finding that could be put either way.
    sides.groups = [
        Group(name, own == n, contains, TUNED.preferred if name.startswith(highest) else 1.0)
        for n, name in enumerate(grouping.names)
    ][::-1]
    return _allowing_for_unfinished(sides, notes)


def by_selection(selected: Selected, is_out: Array, notes: Notes) -> Sides:
    """The selected sequences against all others, without what the filters name."""
    log, is_member = selected.whole, selected.flags
    if not any(each.of_events != each for each in selected.filters):
        raise OptionError(
            "--selected compares the selected sequences with the others, so it needs a filter that "
            "selects some, such as --where or --containing."
        )
    if min(len(selected), len(log) - len(selected)) < TUNED.fewest:
        raise InputError(
            f"{len(selected):,} of {counted(len(log), 'sequence')} are selected. It takes at least "
            f"{TUNED.fewest} selected ones and {TUNED.fewest} others to compare them."
        )
    columns, events = _named_by_filters(selected)
    is_named = _flagged(log, events) & ~is_out
    notes += left_out("the events that the filters name", log, is_named)
    is_out = is_out | is_named
    everything = replace(selected, numbers=np.arange(len(log)))
    if not set(events).isdisjoint(selected.outcomes.events):
        is_rival = _rivals(everything, events) & ~is_out
        notes += left_out("the events of the other outcomes", log, is_rival)
        is_out |= is_rival
    for flags, whose in zip(
        _restating(log.sequences, is_member), ("selected", "other"), strict=True
    ):
        kind = f"what nearly all the {whose} sequences have and hardly any of the rest"
        notes += left_out(kind, log, flags & ~is_out, "Set apart")
        is_out |= flags
    contains = Containment(without(log.sequences, is_out))
    groups = [
        Group("selected", is_member, contains, TUNED.preferred),
        Group("others", ~is_member, contains),
    ]
    subject = "whether they are selected"
    sides = Sides("selection", subject, everything, everything.numbers, log.sequences, groups)
    return _allowing_for_unfinished(replace(sides, columns=columns), notes)


def _named_by_filters(selected: Selected) -> tuple[list[str], list[str]]:
    """Columns and events. A pattern is read as its filter read it, before events were hidden."""
    columns, events, rules = list[str](), list[str](), list[str]()
    seen = Selected.everything(selected.snapshot).narrowed(Filters(), selected.run)
    for filters in selected.filters:
        seen, rules = seen.narrowed(Filters(rename=filters.rename)), [*rules, *filters.rename]
        events = [_renamed(event, filters.rename) for event in events]
        for text in filters.via:
            stored = events_via(selected.snapshot, selected.run, text, selected.outcomes.events)
            events += [_renamed(event, rules) for event in stored]
        columns += [name for text in filters.where for name in Condition("--where", text).names]
        for pattern in (*filters.containing, *filters.lacking):
            with suppress(AllOptionalError):
                events += _events(seen.whole, seen.search(pattern, Notes()).query.terms)
        seen = seen.narrowed(Filters(only=filters.only, hide=filters.hide))
    at_steps = [name for name in columns if not kept_column(selected.snapshot, name)]
    events += [name[at + 1 :] for name in at_steps for at, sign in enumerate(name) if sign == "@"]
    return columns, events


def _renamed(event: str, rules: Sequence[str]) -> str:
    parts = (rule.partition("=") for rule in rules)
    return next((name for name, _, glob in parts if glob_matcher(glob)(event)), event)


def _allowing_for_unfinished(sides: Sides, notes: Notes) -> Sides:
    """An unfinished sequence lacks its later events, which would seem to mark the other groups."""
    named = {name.lower() for name in sides.columns}
    is_open = sides.going_on > 0.5
    unfinished = (
        f"{counted(int(is_open.sum()), 'sequence')} had probably not ended when the log did"
    )
    if named & {"seconds", "end_time"}:
        if is_open.sum() >= TUNED.fewest:
            notes.tell(f"{unfinished}. The rates count them, but the tests do not.")
            # Of a kind that is mostly unfinished, the rest are only silent for unusually long.
            data = sides.sequences
            last = data.symbols[data.starts[1:] - 1]
            is_open |= (2 * np.bincount(last, is_open) > np.bincount(last))[last]
            sides.groups = [replace(group, judged=~is_open) for group in sides.groups]
    elif (is_settled := sides.settled) is not None:
        earlier = [
            g for g in sides.groups if Strata(g.is_member).excess(is_settled) > TUNED.earlier
        ]
        if earlier:
            log = sides.selected.log
            since = (
                log.shown(pl.Series(log.start_times[sides.numbers[~is_settled]])).bottom_k(1).item()
            )
            subject = unfinished if is_open.any() else "Some sequences may not have ended yet"
            which = f'"{readable(earlier[0].name)}"' if len(earlier) == 1 else "the earlier groups"
            notes.tell(
                f"{subject}. So what speaks for {which} is tested only on the "
                f"{is_settled.sum():,} that began before {since:%F %T}."
            )
            sides.groups = [
                replace(group, judged=is_settled & ~is_open) if group in earlier else group
                for group in sides.groups
            ]
    return sides


class _Outcome(NamedTuple):
    text: str
    before: Array
    """How many events each selected sequence has before the one that completes it, or in all."""
    events: list[str]
    last: list[str]
    """The events that can complete it."""
    symbol: int | None = None
    """If it is one event."""


def _outcome(selected: Selected, option: str, text: str, notes: Notes) -> _Outcome:
    """Text that is wholly an event's name means that event."""
    log, data = selected.whole, selected.log.sequences
    with suppress(*() if _ONE_WORD.fullmatch(text) else (OptionError,)):
        symbol = log.symbol_for(option, text)
        before, name = data.first(data.symbols == symbol) - data.starts[:-1], log.names[symbol]
        return _Outcome(label(name), before, [name], [name], symbol)
    search = selected.search(text, notes)
    found, before = search.matches(notes), log.sequences.lengths.copy()
    before[found.sequences] = found.places[found.lasts] - log.sequences.starts[found.sequences]
    last = list(_events(log, events_of(search.query.flow[-1:])))
    events = list(_events(log, search.query.terms))
    return _Outcome(search.text, before[selected.numbers], events, last)


def by_outcome(
    selected: Selected, text: str, against: str | None, is_out: Array, notes: Notes
) -> Sides:
    """With nothing that comes after the outcome to give it away."""
    log, own = selected.log, _outcome(selected, "--outcome", text, notes)
    rival = None if against is None else _outcome(selected, "--against", against, notes)
    sides, has = _against(selected, own, rival, notes) if rival else _alone(selected, own)
    cut, ends = sides.sequences, [own, rival] if rival else [own]
    sides.known, sides.ways = cut.lengths, [has]
    symbols = [each.symbol for each in ends if each.symbol is not None]
    sides.stops = symbols if len(symbols) == len(ends) else ()

    def leave_out(kind: str, flags: Array) -> None:
        notes.extend(left_out(kind, log, flags & ~is_out & (cut.support > 0)))
        is_out[flags] = True

    is_out = is_out.copy()
    shared = set(own.events).intersection(rival.events if rival else ())
    named = {event for each in ends for event in each.events} - shared
    leave_out("the events of the outcome itself", _flagged(log, named))
    if not rival:
        leave_out(_ENDINGS, endings(cut, has))
    if last := _as_outcomes(selected, own):
        leave_out("the events of rival outcomes", _rivals(selected, last))
        outcome_of = selected.outcome_of[selected.numbers[sides.numbers]]
        sides.ways = [has, *(outcome_of == n for n in range(len(selected.outcomes.events)))]
        if not rival and (count := int((~has & (outcome_of == OPEN)).sum())):
            events, is_named = selected.outcomes
            known = f"{'' if is_named else 'guessed '}outcomes {listing([*map(label, events)])}"
            notes.tell(
                f"Of those without it, {count:,} {'is' if count == 1 else 'are'} open, with none "
                f"of the {known}.",
                "--against compares it with one rival alone.",
            )
    if log.is_timed and (moment := min(np.nanmedian(log.seconds) / 1e4, 1)):
        starts = log.sequences.starts[sides.numbers]
        for flags in (has, ~has) if rival else (has,):
            is_part = at_the_outcome(cut, flags, starts, log.times, moment)
            leave_out("what comes only with the outcome, at the same moment", is_part)
    leading = rest = Containment(without(cut, is_out))
    if rival:
        sides.ways = [*sides.ways, ~has]
    else:
        # What is only missing because a sequence was cut short is no sign against the outcome, so
        # `without` reads on. The outcome, and events that only ever follow it, add to no length.
        uncut = without(log.sequences, np.diff(leading.data.holders[0]) == 0)
        rest = leading if len(uncut.symbols) == len(leading.data.symbols) else Containment(uncut)
    sides.groups = [
        Group("with", has, leading, TUNED.preferred),
        Group("against" if rival else "without", ~has, rest),
    ]
    return sides


def _alone(selected: Selected, own: _Outcome) -> tuple[Sides, Array]:
    data = selected.log.sequences
    has = own.before < data.lengths
    if min(has.sum(), (~has).sum()) < TUNED.fewest:
        raise InputError(
            f"{has.sum():,} of {counted(len(has), 'sequence')} have {own.text}. "
            f"It takes at least {TUNED.fewest} with it and {TUNED.fewest} without."
        )
    subject = f"whether they have {own.text}, on what comes before it"
    return Sides("outcome", subject, selected, np.arange(len(data)), up_to(data, own.before)), has


def _against(
    selected: Selected, own: _Outcome, rival: _Outcome, notes: Notes
) -> tuple[Sides, Array]:
    """Where a sequence has both, the one that is complete first decides."""
    data, numbers = selected.log.sequences, np.flatnonzero(own.before != rival.before)
    has = (own.before < rival.before)[numbers]
    if min(has.sum(), (~has).sum()) < TUNED.fewest:
        raise InputError(
            f"{own.text} comes first in {counted(int(has.sum()), 'sequence')}, and {rival.text} "
            f"in {(~has).sum():,}. It takes at least {TUNED.fewest} of each."
        )
    has_both = np.maximum(own.before, rival.before) < data.lengths
    both = int(has_both[numbers].sum())
    if tied := int(has_both.sum()) - both:
        notes.warn(f"Left out {counted(tied, 'sequence')} in which one event completes both.")
    if neither := len(data) - len(numbers) - tied:
        notes.tell(f"Left out {counted(neither, 'sequence')} with neither.")
    if both:
        notes.tell(f"In {counted(both, 'sequence')} with both, the one that comes first counts.")
    cut = up_to(data.take(numbers), np.minimum(own.before, rival.before)[numbers])
    subject = f"whether they go on with {own.text}, against {rival.text}, on what comes before"
    return Sides("outcome", subject, selected, numbers, cut), has


def _as_outcomes(selected: Selected, own: _Outcome) -> list[str]:
    """The log's outcomes that are meant: by their names, or as the same sequences have them."""
    outcome_of, has = (
        selected.outcome_of[selected.numbers],
        own.before < selected.log.sequences.lengths,
    )
    return [
        event
        for n, event in enumerate(selected.outcomes.events)
        if event in own.last or restates(has, outcome_of == n)
    ]


def _rivals(selected: Selected, own: Sequence[str]) -> Array:
    """Flags the other outcomes, and the events of nearly the same sequences as one of them."""
    log, events = selected.log, selected.outcomes.events
    flags, outcome_of = _flagged(log, set(events) - set(own)), selected.outcome_of[selected.numbers]
    for n, event in enumerate(events):
        if event not in own and (outcome_of == n).sum() >= TUNED.fewest:
            flags |= _restating(log.sequences, outcome_of == n)[0]
    return flags

"""Notes on matches that are counted rightly, and may yet mislead. Each comes only when it concerns
enough sequences to change what a reader concludes."""

import shlex
from dataclasses import replace

import numpy as np

from squishdb.matching.containment import Limits, Times
from squishdb.matching.kernels.contain import NO_LIMIT
from squishdb.model.data import Array
from squishdb.model.flow import Flow, events_of, serial
from squishdb.model.query import Condition, Query, Term, unconditional
from squishdb.model.query_text import text_of_choice, text_of_step
from squishdb.selecting.answer import NOTABLE, Notes
from squishdb.selecting.matches import Matches
from squishdb.selecting.search import Search
from squishdb.text import counted

_MANY = 0.1
"""As NOTABLE, for steps in another order, which most logs have now and then."""
_OF_ALL = 0.01
"""They must also be this share of those that began the pattern."""


def checked_matches(search: Search, notes: Notes, *, each: bool = False) -> Matches:
    """With all notes that concern a pattern as a whole."""
    found = search.matches(notes, each=each)
    mention_ties(search, found, notes)
    mention_earlier_absent(search, found, notes)
    if search.is_timed:
        mention_time_left(search, search.lacking(found.sequences), notes)
    return found


def mention_ties(search: Search, found: Matches, notes: Notes) -> bool:
    """Two steps at one instant, in sequences where the second never comes strictly later."""
    log, (flow, conditions) = search.log, search.query
    if len(flow) < 2 or not len(found):
        return False
    times = log.times[found.places]
    is_tied = (times[1:] == times[:-1]) & (found.steps[1:] > found.steps[:-1])
    is_tied[found.lasts[:-1]] = False
    tied = np.flatnonzero(is_tied)
    counts = np.bincount(found.steps[tied + 1], minlength=len(flow))
    for step in np.argsort(-counts, kind="stable").tolist():
        if counts[step] < NOTABLE * len(found):
            break
        owners = found.sequences[np.searchsorted(found.lasts, tied[found.steps[tied + 1] == step])]
        before = [each for each in flow[:step] if each.is_needed][-1:]
        if not before or not flow[step].is_needed or before[0] == flow[step]:
            continue
        later = conditions[step]._replace(text=">0s", more_than=conditions[step].more_than or 0)
        strict = Query(flow, (*conditions[:step], later, *conditions[step + 1 :]))
        suspects = replace(search, query=strict, among=owners[np.diff(owners, prepend=-1) > 0])
        is_cleared = np.isin(owners, suspects.holders(Times(log.times, log.times)), kind="table")
        if (count := np.count_nonzero(~is_cleared)) >= NOTABLE * len(found):
            first, second = text_of_step(before[0]), text_of_step(flow[step])
            notes.warn(
                f"In {count:,} of {len(found):,} matches, {second} comes at the same instant as "
                f"{first}, so their order is only the stored one.",
                f"For a later time, write {first} >0s {second}",
            )
            return True
    return False


def mention_earlier_absent(search: Search, found: Matches, notes: Notes) -> None:
    """`cart !receipt` is also true of those who had their receipt before the cart."""
    flow, (*others, final) = search.query
    if not final.absent or final.is_timed or _overlap(search, final.absent, flow):
        return
    if any(set(final.absent) <= set(each.absent) for each in others):
        return
    count = len(_plain(search, serial([final.absent]), found.sequences).holders())
    if count and count >= _MANY * len(found):
        absent = text_of_choice(final.absent)
        notes.warn(
            f"{count:,} of the {len(found):,} with no {absent} after {text_of_step(flow[-1])} had "
            "it earlier.",
            f"To leave those out, pass --lacking {shlex.quote(absent)}",
        )


def mention_earlier_step(
    search: Search, step: int, dropped: Array, stops: Array, entered: int, notes: Notes
) -> bool:
    """Those `dropped` do not reach this step, from 0. Their matches end at the places `stops`."""
    flow = search.query.flow
    if not len(dropped) or _overlap(search, tuple(events_of(flow[step : step + 1])), flow[:step]):
        return False
    alone = _plain(search, flow[step : step + 1], dropped).matches(Notes())
    limits = stops[np.searchsorted(dropped, alone.sequences)]
    count = np.count_nonzero(alone.places[alone.lasts] < limits)
    if count < max(_MANY * len(dropped), _OF_ALL * entered):
        return False
    notes.warn(
        f"{count:,} of the {len(dropped):,} that drop out at step {step + 1} had "
        f"{text_of_step(flow[step])} earlier."
    )
    return True


def mention_other_ways(
    search: Search, dropped: Array, finished: int, entered: int, notes: Notes
) -> None:
    """Those `dropped` began the funnel, and were lost before its last step but one."""
    flow = search.query.flow
    if not flow[-1].is_needed or _overlap(search, tuple(events_of(flow[-1:])), flow[:-1]):
        return
    others = _plain(search, flow[-1:], dropped).holders()
    count = len(others)
    if search.is_timed or search.limits.gaps != NO_LIMIT or search.query != unconditional(flow):
        count -= len(_plain(search, flow, others).holders())
    if count and count >= max(_MANY * finished, _OF_ALL * entered):
        notes.warn(
            f"Besides the {finished:,} at step {len(flow)}, {counted(count, 'sequence')} of step 1 "
            f"had {text_of_step(flow[-1])} too, but with a step skipped or in another order."
        )


def mention_time_left(search: Search, unmatched: Array, notes: Notes) -> None:
    """Sequences that began the pattern, and whose time for its next step outlasts the log."""
    log, (flow, conditions), within = search.log, search.query, search.limits.microseconds
    waits = [c.more_than if c.at_most is None else c.at_most for c in conditions[:-1]]
    spans = [span for span in (*waits, within) if span is not None and span != NO_LIMIT]
    needed = [n for n, step in enumerate(flow) if step.is_needed]
    if not spans or not needed[1:]:
        return
    end, is_open = log.last_tick, np.zeros(len(log), bool)
    recent = unmatched[end - log.last_ticks[unmatched] < np.timedelta64(max(spans), "us")]
    for step in needed[1:]:
        wait, ahead = waits[step], conditions[step]
        if (wait is None and within == NO_LIMIT) or not len(recent):
            continue
        unbroken = Condition(ahead.text * bool(ahead.absent), absent=ahead.absent)
        begun = Query(flow[:step], (*conditions[:step], unbroken))
        found = replace(search, query=begun, among=recent).matches(Notes())
        since_first = (end - log.ticks[found.places[found.firsts]]).view(np.int64)
        since_last = (end - log.end_ticks[found.places[found.lasts]]).view(np.int64)
        has_time = (since_first < within) & (since_last < (NO_LIMIT if wait is None else wait))
        is_open[found.sequences[has_time]] = True
    if not (count := np.count_nonzero(is_open)):
        return
    first = replace(search, query=search.query.first(needed[0] + 1), among=unmatched)
    stopped, finished = len(first.holders()), len(search.among) - len(unmatched)
    if count >= max(NOTABLE * stopped, _OF_ALL * (stopped + finished)):
        notes.warn(
            f"{count:,} of the {stopped:,} that begin {search.text} and do not finish still had "
            f"time left when the log ended, at {log.last_time:%F %T}."
        )


def _plain(search: Search, flow: Flow[Term], among: Array) -> Search:
    return replace(search, query=unconditional(flow), among=among, limits=Limits())


def _overlap(search: Search, terms: tuple[Term, ...], flow: Flow[Term]) -> bool:
    return not search.symbols(terms).isdisjoint(search.symbols(events_of(flow)))

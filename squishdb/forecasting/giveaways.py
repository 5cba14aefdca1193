"""Columns that know the future: an export writes a case's end on each of its rows."""

from collections.abc import Mapping

import numpy as np

from squishdb.forecasting.attributes import Attribute
from squishdb.forecasting.history import History
from squishdb.forecasting.tuning import TUNED
from squishdb.model.data import Array
from squishdb.selecting.answer import Notes
from squishdb.selecting.clock import DAY

_RANGES = 16
_TERMS = 5
"""Deadlines are set by a few rules, so most lie one of a few numbers of days ahead."""


def giveaways(history: History, outcomes: Mapping[str, Array]) -> Notes:
    """`outcomes` have a number for each learned sequence, under words for what that tells."""
    notes, lasts = Notes(), history.lasts[: history.learned]
    firsts = history.firsts[lasts]
    outcomes = {**outcomes, "how many events it will have": _ranks(lasts - firsts)}
    if history.is_timed:
        seconds = history.reach[lasts] - history.ticks[firsts]
        outcomes = {"how long it will last": _ranks(seconds), **outcomes}
    older = firsts[: (len(firsts) + 1) // 2]  # of which more is known
    for each in history.attributes:
        values = each.values[older] - history.ticks[older] * (each.kind == "time")
        told = (w for w, outcome in outcomes.items() if _tells(values, outcome[: len(older)]))
        is_constant = np.mean(each.changes[lasts] > 0) < 0.05
        if is_constant and (what := next(told, None)):
            fault = f"at a sequence's first event, it already tells {what}"
        elif each.kind == "time" and history.is_timed and _is_hindsight(each, history, firsts):
            fault = "it holds times later than the events that carry it"
        else:
            continue
        notes.warn(
            f'The column "{each.name}" may give the answer away: {fault}. If it was filled in '
            "afterwards, and not planned ahead, the forecast will do worse than its test says.",
            f"If so, leave out --attribute {each.name}.",
        )
    return notes


def _tells(values: Array, outcome: Array) -> bool:
    """Whether the others with the same value, or in the same range, explain nearly all of it."""
    if len(values) < TUNED.fewest_alike or not outcome.var():
        return False
    ranges = np.where(np.isnan(values), _RANGES, _ranks(values) * _RANGES // 1)
    for labels in (values, ranges):
        groups = np.unique(labels, return_inverse=True)[1]
        others = np.bincount(groups)[groups] - 1
        total = np.bincount(groups, outcome)[groups] - outcome
        guess = np.where(others > 0, total / np.maximum(others, 1), outcome.mean())
        if np.mean((guess - outcome) ** 2) <= (1 - TUNED.giveaway) * outcome.var():
            return True
    return False


def _is_hindsight(attribute: Attribute, history: History, firsts: Array) -> bool:
    ahead = attribute.values[firsts] - history.ticks[firsts]
    ahead, known = ahead[~np.isnan(ahead)], attribute.values[firsts]
    if not len(ahead) or np.mean(ahead > 0) < 0.5:
        return False
    if np.mean(known == history.reach[history.lasts[: len(firsts)]]) > 0.5:
        return True
    terms = np.unique(ahead // DAY, return_counts=True)[1]
    return bool(np.sort(terms)[-_TERMS:].sum() < 0.5 * len(ahead))


def _ranks(values: Array) -> Array:
    """From 0 to under 1."""
    return np.searchsorted(np.sort(values), values) / max(len(values), 1)

"""`compare`: from a user's question to the table of findings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import polars as pl

from squishdb.errors import OptionError, check_at_least
from squishdb.jit.warm_up import warm_up
from squishdb.model.data import Array
from squishdb.model.flow import Flow, events_of, renamed
from squishdb.questions.contrast.attributes import scales_of
from squishdb.questions.contrast.beam_search import BeamSearch
from squishdb.questions.contrast.candidates import (
    Containment,
    Finding,
    Group,
    Penalty,
    plain,
    seeds_from,
)
from squishdb.questions.contrast.conditions import Condition
from squishdb.questions.contrast.fork import by_fork
from squishdb.questions.contrast.groups import Cut, values_by_key
from squishdb.questions.contrast.notes import caveats, left_out, look_equal, opening
from squishdb.questions.contrast.scorer import Scorer
from squishdb.questions.contrast.select import Chosen, Selector, Strength
from squishdb.questions.contrast.sides import Sides, by_outcome, by_selection, by_values, restates
from squishdb.questions.contrast.tuning import TUNED, Budget
from squishdb.selecting.answer import Note, Notes
from squishdb.selecting.log import Log, Sequences
from squishdb.selecting.patterns import run_patterns
from squishdb.selecting.selected import Selected

_COLUMNS = pl.Schema(
    {
        "group": pl.String,
        "pattern": pl.String,
        "sequences": pl.Int64,
        "rate": pl.Float64,
        "rate_without": pl.Float64,
        "p_value": pl.Float64,
        "adds": pl.Float64,
        "condition": pl.String,
    }
)
_MOST_SET_APART = 3


@dataclass(frozen=True)
class Question:
    by: str | None = None
    outcome: str | None = None
    groups: list[pl.Series] | None = None
    """The columns of a table of keys and groups."""
    cut: Cut | None = None
    ignore: str | Sequence[str] = ()
    top: int = 20
    attribute: str | Sequence[str] | None = None
    against: str | None = None
    selected: bool = False
    """Whether the groups are the selected sequences and the others."""
    fork: str | None = None


@dataclass(frozen=True)
class Comparison:
    question: Question
    is_filtered: bool
    log: Log
    numbers: Array
    """Of the sequences that have a group. The other fields know only those."""
    sequences: Sequences
    """Up to the outcome, if there is one."""
    stops: Sequence[int]
    """The symbols at which they are cut, if the outcomes are mere events."""
    findings: dict[Finding, Strength]
    table: pl.DataFrame
    """A row for each of the `findings`."""
    notes: Sequence[Note]


def compare(selected: Selected, question: Question) -> Comparison:
    _check(question)
    notes, remarks, log = selected.notes(may_be_empty=False), Notes(), selected.whole
    is_out = np.zeros(len(log.names), bool)
    is_out[[log.symbol_for("--ignore", event) for event in _listed(question.ignore)]] = True
    remarks += left_out("as asked", log, is_out)
    attributes = _listed(question.attribute) or ["all"] * question.selected
    # A short list is the start of the usual one, and does not blame length for what it leaves out.
    most, seeds, set_apart = max(question.top, Question.top), _seeds(selected), list[str]()
    while True:
        own = Notes()
        sides = _sides(selected, question, is_out, own)
        _compile()
        scales = scales_of(sides, attributes, own)
        counted = sides.groups[0].contains
        support = counted.data.support * counted.is_usable
        penalty = Penalty(support, max(len(sides.groups), 2), bool(scales))
        chosen = Selector(sides.groups, seeds, penalty, scales, sides.ways).select(most)
        flow = _restatement(sides, chosen) if len(set_apart) < _MOST_SET_APART else None
        if not flow:
            break
        set_apart.append(log.text(flow))
        is_out[events_of(flow)] = True
    if set_apart:
        own.tell(
            "Set apart with its events, since it picks out nearly the same sequences as the "
            f"selection or just the others: {'; '.join(set_apart)}."
        )
    chosen, table = _table(log, chosen, counted, question.top)
    notes.tell(opening(sides.subject, sides.groups))
    what = "pattern or column" if scales else "pattern"
    notes += [
        *remarks,
        *own,
        *caveats(chosen, table, question.top, what),
    ]
    table = table if attributes else table.drop("condition")
    compared = sides.selected.log, sides.numbers, sides.sequences, sides.stops
    return Comparison(question, bool(selected.filters), *compared, chosen.findings, table, notes)


def _listed(given: str | Sequence[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else list(given or ())


def _check(question: Question) -> None:
    check_at_least("--top", question.top, 1)
    has_values = question.by is not None or question.groups is not None
    if question.against is not None and question.outcome is None:
        raise OptionError("--against names the rival of an outcome, so it goes with --outcome.")
    if has_values + (question.outcome is not None) + question.selected + bool(question.fork) != 1:
        raise OptionError(
            "Say what to compare: pass one of --by, --outcome and --groups, or else --selected "
            "or --fork."
        )
    if question.cut is not None and not has_values:
        other = "--selected" if question.selected else "--fork" if question.fork else "--outcome"
        raise OptionError(f"--cut goes with --by or --groups, not with {other}.")


def _sides(selected: Selected, question: Question, is_out: Array, notes: Notes) -> Sides:
    if question.selected:
        return by_selection(selected, is_out, notes)
    if question.fork:
        return by_fork(selected, question.fork, is_out, notes)
    if question.outcome is not None:
        return by_outcome(selected, str(question.outcome), question.against, is_out, notes)
    if question.groups is None:
        values = selected.column(str(question.by))
    else:  # with all keys, so that unselected ones are not strange
        values = values_by_key(question.groups, selected.snapshot.log.keys, question.by, notes)
        values = values.gather(selected.log.numbers)
    return by_values(selected, values, question.cut, is_out, notes)


def _restatement(sides: Sides, chosen: Chosen) -> Flow[int] | None:
    """A first finding that is the selection in other words would leave nothing to explain."""
    first = next(iter(chosen.findings), None)
    if sides.kind != "selection" or not first or isinstance(first.sign, Condition):
        return None
    return first.sign if restates(first.containing, first.group.is_member) else None


def _seeds(selected: Selected) -> list[Flow[int]]:
    """From the run's patterns, as far as their events are still there."""
    known = selected.whole.symbol_of
    flows = [
        renamed(flow, known.__getitem__)
        for flow in run_patterns(selected.snapshot, selected.run).values()
        if known.keys() >= set(events_of(flow))
    ]
    return list(dict.fromkeys(seed for flow in flows for seed in seeds_from(flow)))[
        : TUNED.most_seeds
    ]


def _table(
    log: Log, chosen: Chosen, contains: Containment, top: int
) -> tuple[Chosen, pl.DataFrame]:
    """Without a finding whose rates look equal, and do so among like sequences too."""
    findings, rows, slight = dict[Finding, Strength](), list[tuple[object, ...]](), 0
    for finding, like in chosen.findings.items():
        group, sign = finding
        has = contains(sign)
        rates = group.is_member[has].mean(), group.is_member[~has].mean()
        if len(rows) == top:
            break
        if look_equal(*rates) and look_equal(like.rate, like.rate_without):
            slight += 1
            continue
        pattern, text = (None, sign.text) if isinstance(sign, Condition) else (log.text(sign), None)
        rows.append((group.name, pattern, has.sum(), *rates, like.p_value, like.adds, text))
        findings[finding] = like
    table = pl.DataFrame(rows, _COLUMNS, orient="row")
    return replace(chosen, findings=findings, slight=slight), table


@cache
def _compile() -> None:
    def call_each_entry() -> None:
        data = Sequences(np.array([1, 1]), np.array([0, 1], np.int32), 2)
        group = Group("", np.array([True, False]), Containment(data))
        scorer = Scorer(group, [], Penalty(np.ones(2), 2), by_length=True)
        scorer.candidates(BeamSearch(), Budget(1, 1, 1))
        scorer.evidence(plain([0]))

    warm_up("Compiling the comparison. This happens once, and takes some seconds.", call_each_entry)

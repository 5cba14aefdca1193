"""`compare`: from a user's question to the table of findings."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import polars as pl

from squishdb.errors import OptionError, check_at_least
from squishdb.jit.warm_up import warm_up
from squishdb.model.data import Array
from squishdb.model.flow import Flow, events_of, renamed
from squishdb.model.flow_text import label
from squishdb.questions.contrast.beam_search import BeamSearch, Budget
from squishdb.questions.contrast.candidates import Penalty, plain, seeds_from
from squishdb.questions.contrast.finding import Containment, Finding, Group
from squishdb.questions.contrast.group_table import values_by_key
from squishdb.questions.contrast.groups import (
    FEWEST,
    NO_GROUP,
    Cut,
    Grouping,
    groups_of,
)
from squishdb.questions.contrast.notes import caveats, left_out, opening
from squishdb.questions.contrast.outcome import before, endings, outcome_groups
from squishdb.questions.contrast.scorer import Scorer
from squishdb.questions.contrast.select import Chosen, select
from squishdb.selecting.answer import Note, Notes
from squishdb.selecting.columns import TIMES
from squishdb.selecting.log import Log, Sequences
from squishdb.selecting.patterns import run_patterns
from squishdb.selecting.selected import Selected

_MOST_SEEDS = 200
_PREFERRED = 1.25
"""For the group that a question is about: with the outcome, or slow, or late."""
_ENDINGS = "the events that never come before the outcome, since they would only give it away"
_COLUMNS = pl.Schema(
    {
        "group": pl.String,
        "pattern": pl.String,
        "sequences": pl.Int64,
        "rate": pl.Float64,
        "rate_without": pl.Float64,
        "p_value": pl.Float64,
        "adds": pl.Float64,
    }
)


@dataclass(frozen=True)
class Question:
    by: str | None = None
    outcome: str | None = None
    groups: list[pl.Series] | None = None
    """The columns of a table of keys and groups."""
    cut: Cut | None = None
    ignore: str | Sequence[str] = ()
    top: int = 20


@dataclass(frozen=True)
class Comparison:
    question: Question
    is_filtered: bool
    log: Log
    numbers: Array
    """Of the sequences that have a group. The other fields know only those."""
    sequences: Sequences
    """Up to the outcome, if there is one."""
    findings: list[Finding]
    table: pl.DataFrame
    """A row for each of the `findings`."""
    notes: Sequence[Note]


def compare(selected: Selected, question: Question) -> Comparison:
    check_at_least("--top", question.top, 1)
    if (question.outcome is None) == (question.by is None and question.groups is None):
        raise OptionError("Say what to compare: pass one of --by, --outcome and --groups.")
    if question.outcome is not None and question.cut is not None:
        raise OptionError("--cut goes with --by or --groups, not with --outcome.")
    notes, log = selected.notes(may_be_empty=False), selected.log
    values = _values(selected, question, notes)
    _compile()
    is_out = np.zeros(len(log.names), bool)
    ignored = [question.ignore] if isinstance(question.ignore, str) else question.ignore
    is_out[[log.symbol_for("--ignore", event) for event in ignored]] = True
    ignoring = list(left_out("as asked", log, is_out))
    if values is None:
        outcome = log.symbol_for("--outcome", str(question.outcome))
        subject = f"whether they have {label(log.names[outcome])}, on what comes before it"
        grouping, data = outcome_groups(log, outcome), before(log.sequences, outcome)
        is_ending = endings(data, grouping.numbers == 0) & ~is_out
        ignoring += left_out(_ENDINGS, log, is_ending)
        numbers = np.arange(len(data))
        groups = _with_and_without(log.sequences, data, grouping, is_out | is_ending)
    else:
        subject, grouping = values.name, groups_of(values, question.cut)
        numbers = np.flatnonzero(grouping.numbers != NO_GROUP)
        data = log.sequences.take(numbers) if len(numbers) < len(values) else log.sequences
        groups = _groups(grouping, numbers, Containment(_without(data, is_out), FEWEST))
    counted = groups[0].contains
    support = counted.data.support * counted.is_usable
    penalty = Penalty(support, max(len(groups), 2))
    # A short list is the start of the usual one, and does not blame length for what it leaves out.
    chosen = select(groups, _seeds(selected), penalty, max(question.top, Question.top))
    table = _table(log, chosen, counted).head(question.top)
    notes.tell(opening(subject, groups))
    for text in grouping.notes:
        notes.warn(text)
    notes += [*ignoring, *caveats(chosen, table, question.top)]
    findings = list(chosen.findings)[: len(table)]
    return Comparison(question, bool(selected.filters), log, numbers, data, findings, table, notes)


def _values(selected: Selected, question: Question, notes: Notes) -> pl.Series | None:
    """Each selected sequence's value, unless there is an outcome."""
    if question.groups is not None:  # with all keys, so that unselected ones are not strange
        values = values_by_key(question.groups, selected.snapshot.log.keys, question.by, notes)
        return values.gather(selected.log.numbers)
    return None if question.by is None else selected.column(question.by)


def _seeds(selected: Selected) -> list[Flow[int]]:
    """From the run's patterns, as far as their events are still there."""
    known = selected.whole.symbol_of
    flows = [
        renamed(flow, known.__getitem__)
        for flow in run_patterns(selected.snapshot, selected.run).values()
        if known.keys() >= set(events_of(flow))
    ]
    return list(dict.fromkeys(seed for flow in flows for seed in seeds_from(flow)))[:_MOST_SEEDS]


def _without(data: Sequences, is_out: Array) -> Sequences:
    """`is_out` flags symbols."""
    if not is_out.any():
        return data
    is_dropped = is_out[data.symbols]
    lengths = data.lengths - data.count(is_dropped)
    return Sequences(lengths, data.symbols[~is_dropped], data.alphabet)


def _with_and_without(
    whole: Sequences, cut: Sequences, grouping: Grouping, is_out: Array
) -> list[Group]:
    """What is only missing because a sequence was cut short is no sign against the outcome, so
    `without` reads on. The outcome, and events that only ever follow it, add to no length."""
    leading = Containment(_without(cut, is_out), FEWEST)
    uncut = _without(whole, np.diff(leading.data.holders[0]) == 0)
    is_same = len(uncut.symbols) == len(leading.data.symbols)
    return [
        Group("with", grouping.numbers == 0, leading, _PREFERRED),
        Group("without", grouping.numbers == 1, leading if is_same else Containment(uncut, FEWEST)),
    ]


def _groups(grouping: Grouping, numbers: Array, contains: Containment) -> list[Group]:
    """The smallest first, which so gets a finding that could be put either way."""
    own, highest = grouping.numbers[numbers], tuple(f"{time} > " for time in TIMES)
    return [
        Group(name, own == n, contains, _PREFERRED if name.startswith(highest) else 1.0)
        for n, name in enumerate(grouping.names)
    ][::-1]


def _table(log: Log, chosen: Chosen, contains: Containment) -> pl.DataFrame:
    rows = []
    for (group, flow), strength in chosen.findings.items():
        has = contains(flow)
        rates = group.is_member[has].mean(), group.is_member[~has].mean()
        rows.append((group.name, log.text(flow), has.sum(), *rates, *strength))
    return pl.DataFrame(rows, _COLUMNS, orient="row")


@cache
def _compile() -> None:
    def call_each_entry() -> None:
        data = Sequences(np.array([1, 1]), np.array([0, 1], np.int32), 2)
        group = Group("", np.array([True, False]), Containment(data, 1))
        scorer = Scorer(group, [], Penalty(np.ones(2), 2), by_length=True)
        scorer.candidates(BeamSearch(), Budget(1, 1, 1))
        scorer.score(plain([0]))

    warm_up("Compiling the comparison. This happens once, and takes some seconds.", call_each_entry)

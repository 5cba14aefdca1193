"""`compare`: from a user's question to the table of findings."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import polars as pl

from squishdb.engine import fetch
from squishdb.errors import OptionError, check_at_least
from squishdb.interrupts import interruptible
from squishdb.jit.warm_up import warm_up
from squishdb.model.data import Array
from squishdb.model.flow import Flow, renamed
from squishdb.model.flow_text import label
from squishdb.questions.contrast.beam_search import BeamSearch, Budget
from squishdb.questions.contrast.candidates import Penalty, plain, seeds_from
from squishdb.questions.contrast.columns import TIMES, column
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
from squishdb.questions.contrast.outcome import before, endings, outcome_groups, symbol_for
from squishdb.questions.contrast.scorer import Scorer
from squishdb.questions.contrast.select import Selection, select
from squishdb.questions.filters import Filters, load_selected
from squishdb.questions.log import Log, Sequences
from squishdb.questions.patterns import run_patterns
from squishdb.store.file import Store

logger = logging.getLogger("squishdb")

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
    filters: Filters = field(default_factory=Filters)


@dataclass(frozen=True)
class Comparison:
    log: Log
    numbers: Array
    """Of the sequences that have a group. The other fields know only those."""
    sequences: Sequences
    """Up to the outcome, if there is one."""
    findings: list[Finding]
    table: pl.DataFrame
    """A row for each of the `findings`."""
    notes: list[str]


def compare(store: Store, question: Question, run: int | None) -> Comparison:
    log, selected, values, patterns = _read(store, question, run)
    _compile()
    is_out = np.zeros(len(log.names), bool)
    ignored = [question.ignore] if isinstance(question.ignore, str) else question.ignore
    is_out[[symbol_for(log, "--ignore", event) for event in ignored]] = True
    notes = list(left_out("as asked", log, is_out))
    if values is None:
        outcome = symbol_for(log, "--outcome", str(question.outcome))
        subject = f"whether they have {label(log.names[outcome])}, on what comes before it"
        grouping, data = outcome_groups(log, outcome), before(log.sequences, outcome)
        is_ending = endings(data, grouping.numbers == 0) & ~is_out
        notes += left_out(_ENDINGS, log, is_ending)
        numbers = np.arange(len(data))
        groups = _with_and_without(log.sequences, data, grouping, is_out | is_ending)
    else:
        subject, grouping = values.name, groups_of(values, question.cut)
        numbers = np.flatnonzero(grouping.numbers != NO_GROUP)
        data = log.sequences.take(numbers) if len(numbers) < len(values) else log.sequences
        groups = _groups(grouping, numbers, Containment(_without(data, is_out), FEWEST))
    counted = groups[0].contains
    seeds = dict.fromkeys(seed for flow in patterns for seed in seeds_from(flow))
    support = np.bincount(counted.data.symbols, minlength=len(log.names)) * counted.is_usable
    penalty = Penalty(support, max(len(groups), 2))
    # A short list is the start of the usual one, and does not blame length for what it leaves out.
    selection = select(groups, list(seeds)[:_MOST_SEEDS], penalty, max(question.top, Question.top))
    table = _table(log, selection, counted).head(question.top)
    notes = [
        opening(subject, groups),
        *grouping.notes,
        *notes,
        *caveats(selection, table, question.top),
    ]
    for note in notes:
        logger.log(logging.WARNING if note in grouping.notes else logging.INFO, note)
    findings = list(selection.findings)[: len(table)]
    return Comparison(log, numbers, data, findings, table, [*filter(None, [selected]), *notes])


def _read(
    store: Store, question: Question, run: int | None
) -> tuple[Log, str, pl.Series | None, list[Flow[int]]]:
    """The selected sequences, a note on the filters, each sequence's value unless there is an
    outcome, and the run's patterns."""
    check_at_least("--top", question.top, 1)
    if (question.outcome is None) == (question.by is None and question.groups is None):
        raise OptionError("Say what to compare: pass one of --by, --outcome and --groups.")
    if question.outcome is not None and question.cut is not None:
        raise OptionError("--cut goes with --by or --groups, not with --outcome.")
    with store.read(run) as connection, interruptible(connection):
        (log, selected), values = load_selected(connection, question.filters), None
        if question.groups is not None:  # with all keys, so that unselected ones are not strange
            keys = fetch(connection, "SELECT sequence_id FROM squish_sequences ORDER BY sequence")
            values = values_by_key(question.groups, keys.to_series(), question.by)
        elif question.by is not None:
            values = column(connection, question.by)
        patterns = run_patterns(connection).values()
    values = None if values is None else values.gather(selected.numbers)
    flows = [renamed(flow, log.symbol_of.__getitem__) for flow in patterns]
    return log, selected.note, values, flows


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


def _table(log: Log, selection: Selection, contains: Containment) -> pl.DataFrame:
    rows = []
    for (group, flow), strength in selection.findings.items():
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

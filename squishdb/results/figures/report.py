"""All that a report holds."""

from __future__ import annotations

import json
from dataclasses import dataclass
from datetime import date
from string import Template
from typing import TYPE_CHECKING, Any, NamedTuple

import polars as pl

from squishdb.engine import Connection, query, register
from squishdb.model.run import Run
from squishdb.results.figures.explanations import explained
from squishdb.results.figures.flow import FlowFigures, read_flows
from squishdb.results.figures.tally import Tally
from squishdb.results.figures.usage import Usage, read_usage
from squishdb.results.rearrangements import advice
from squishdb.results.tables import read_run
from squishdb.store.file import Store
from squishdb.store.views import PRICE_VIEWS, materialise

if TYPE_CHECKING:
    from squishdb.questions.compare import Comparison

PATTERN_BYTES = 1_600_000
PAGE_BYTES = 2_400_000
"""What the patterns and the sequences may weigh, so that the report fits in an e-mail."""
_VARIANTS = 12
_PAGE_SIZE = 250
_STRANGEST = 25


class Summary(NamedTuple):
    """The row of report_summary.sql."""

    sequences: int
    events: int
    symbols: int
    first_day: date | None
    last_day: date | None
    covered: int
    sources: list[str]
    model: str | None


@dataclass(frozen=True)
class Report:
    run: Run
    summary: Summary
    advice: str
    history: list[tuple[Any, ...]]
    """Each iteration with its seconds, patterns and gain."""
    usage: dict[int, Usage]
    flows: dict[int, FlowFigures]
    patterns: list[dict[str, Any]]
    """Of a run in another mode, as in report_patterns.sql."""
    pages: list[dict[str, Any]]
    """As in report_pages.sql."""
    comparison: dict[str, Any] | None


def read_report(store: Store, compared: Comparison | None, run_id: int | None) -> Report:
    with read_run(store, run_id) as (connection, run):
        materialise(connection, *PRICE_VIEWS, "patterns")
        summary = Summary(*connection.execute(query("report_summary")).fetchall()[0])
        tally = Tally(connection, is_flow=run.mode == "flow", has_times=bool(summary.first_day))
        history = connection.execute(
            "SELECT iteration, seconds, patterns, ? - total_bits FROM iterations WHERE run_id = ?",
            [run.baseline_bits, run.run_id],
        ).fetchall()
        flows, patterns = dict[int, FlowFigures](), list[dict[str, Any]]()
        if run.mode == "flow":
            flows = read_flows(connection)
        else:
            _show_instead(connection, "pattern_steps", tally.pattern_steps())
            sizes = {"bytes": PATTERN_BYTES, "variants": _VARIANTS}
            found = connection.execute(query("report_patterns"), sizes).fetchall()
            patterns = [json.loads(text) for (text,) in found]
        containing = None if flows else tally.containment.counts()
        usage = read_usage(connection, 1, len(flows or patterns), containing)
        _show_instead(connection, "squish_sequence_bits", tally.sequence_bits())
        del tally
        pages = explained(connection, _pages(connection, len(usage)))
        words = advice(connection, run)
    comparison = _comparison(compared)
    return Report(run, summary, words, history, usage, flows, patterns, pages, comparison)


def _show_instead(connection: Connection, view: str, rows: pl.DataFrame) -> None:
    register(connection, tallied=rows)
    materialise(connection, **{view: "FROM tallied"})


def _pages(connection: Connection, patterns: int) -> list[dict[str, Any]]:
    """From here on, the views show only the sequences that pages may be taken from."""
    sizes = {"bytes": PAGE_BYTES, "page_size": _PAGE_SIZE, "strangest": _STRANGEST}
    connection.execute(Template(query("report_candidates")).substitute(sizes, patterns=patterns))
    views = "squish_cover", "squish_run_events"
    materialise(connection, **{v: f"FROM {v} SEMI JOIN candidates USING (sequence)" for v in views})
    found = connection.execute(Template(query("report_pages")).substitute(sizes)).fetchall()
    return [json.loads(text) for (text,) in found]


def _comparison(compared: Comparison | None) -> dict[str, Any] | None:
    if compared is None:
        return None
    from squishdb.results.figures.findings import read_findings  # which loads the compiler

    return read_findings(compared)

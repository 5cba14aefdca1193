"""All that a report holds."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, Any, NamedTuple

from squishdb.engine import query
from squishdb.model.run import Run
from squishdb.results.figures.explanations import explained
from squishdb.results.figures.flow import FlowFigures, read_flows
from squishdb.results.figures.usage import Usage, read_usage
from squishdb.results.rearrangements import advice
from squishdb.results.tables import read_run
from squishdb.store.file import Store

if TYPE_CHECKING:
    from squishdb.questions.compare import Question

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


def read_report(store: Store, question: Question | None, run_id: int | None) -> Report:
    with read_run(store, run_id) as (connection, run):
        summary = Summary(*connection.execute(query("report_summary")).fetchall()[0])
        history = connection.execute(
            "SELECT iteration, seconds, patterns, ? - total_bits FROM iterations WHERE run_id = ?",
            [run.baseline_bits, run.run_id],
        ).fetchall()
        flows, patterns = dict[int, FlowFigures](), list[dict[str, Any]]()
        if run.mode == "flow":
            flows = read_flows(connection)
        else:
            sizes = {"bytes": PATTERN_BYTES, "variants": _VARIANTS}
            found = connection.execute(query("report_patterns"), sizes).fetchall()
            patterns = [json.loads(text) for (text,) in found]
        usage = read_usage(connection, 1, len(flows or patterns))
        sizes = {"bytes": PAGE_BYTES, "page_size": _PAGE_SIZE, "strangest": _STRANGEST}
        sampling = re.sub(r"/\* (\S+) \*/", lambda name: query(name[1]), query("report_pages"))
        found = connection.execute(sampling, sizes | {"patterns": len(usage)}).fetchall()
        pages = explained(connection, [json.loads(text) for (text,) in found])
        words = advice(connection, run)
    comparison = _comparison(store, question, run)
    return Report(run, summary, words, history, usage, flows, patterns, pages, comparison)


def _comparison(store: Store, question: Question | None, run: Run) -> dict[str, Any] | None:
    if question is None:
        return None
    from squishdb.results.figures.findings import read_findings  # which loads the compiler

    return read_findings(store, question, run.run_id)

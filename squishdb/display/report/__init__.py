"""The HTML report. Python writes its summary and its data, and the scripts draw the rest."""

from __future__ import annotations

import json
from datetime import date
from pathlib import PureWindowsPath
from string import Template
from typing import TYPE_CHECKING, NamedTuple

from squishdb.display.page import asset, html_text, page
from squishdb.display.report.explanations import explained
from squishdb.display.report.flows import flows_as_json
from squishdb.engine import Connection, query
from squishdb.model.run import Run
from squishdb.results.rearrangements import advice
from squishdb.results.tables import read_run
from squishdb.results.target import Target
from squishdb.store.file import Store
from squishdb.text import counted, duration

if TYPE_CHECKING:
    from squishdb.questions.compare import Question

PATTERN_BYTES = 1_600_000
PAGE_BYTES = 2_400_000
"""What the patterns and the sequences may weigh, so that the report fits in an e-mail."""
_VARIANTS = 12
_PAGE_SIZE = 250
_STRANGEST = 25
_ASSETS = (
    *("report.css", "flows.css", "findings.css", "data.js", "history.js", "patterns.js"),
    *("detail.js", "diagram.js", "flows.js", "sequences.js", "findings.js", "start.js"),
)


class _Summary(NamedTuple):
    """The row of report_summary.sql."""

    sequences: int
    events: int
    symbols: int
    first_day: date | None
    last_day: date | None
    covered: int
    sources: list[str]
    model: str | None


def report(store: Store, target: Target, question: Question | None, run_id: int | None) -> None:
    target.check()
    with read_run(store, run_id) as (connection, run):
        summary = _Summary(*connection.execute(query("report_summary")).fetchall()[0])
        history = connection.execute(
            "SELECT iteration, seconds, patterns, ? - total_bits FROM iterations WHERE run_id = ?",
            [run.baseline_bits, run.run_id],
        ).fetchall()
        patterns = _patterns(connection, run)
        words = _words(summary, run) | {"advice": advice(connection, run).replace("`", "")}
        sizes = {"bytes": PAGE_BYTES, "page_size": _PAGE_SIZE, "strangest": _STRANGEST}
        pages = connection.execute(
            query("report_pages"), sizes | {"patterns": len(patterns)}
        ).fetchall()
        texts = explained(connection, [text for _, text in pages])
    data = {
        "history": [] if summary.model else history,
        "duration": duration(history[-1][1] if history else None),
        "flows": run.mode == "flow",
        "comparison": json.loads(_comparison(store, question, run)),
        "patterns": list(map(json.loads, patterns)),
        "pages": list(map(json.loads, texts)),
    }
    words["sampled"] = _sampled(summary, run, len(patterns), sum(events for events, _ in pages))
    body = Template(asset("report/report.html")).substitute(
        {name: html_text(text) for name, text in words.items()}
    )
    assets = [f"report/{name}" for name in _ASSETS]
    with target.open() as file:
        file.write(page(words["title"], body, data=data, assets=assets).encode())


def _comparison(store: Store, question: Question | None, run: Run) -> str:
    if question is None:
        return "null"
    from squishdb.display.report.findings import findings_as_json  # which loads the compiler

    return findings_as_json(store, question, run.run_id)


def _patterns(connection: Connection, run: Run) -> list[str]:
    if run.mode == "flow":
        return list(flows_as_json(connection, PATTERN_BYTES))
    sizes = {"bytes": PATTERN_BYTES, "variants": _VARIANTS}
    found = connection.execute(query("report_patterns"), sizes).fetchall()
    return [_with_delays_in_words(text) for (text,) in found]


def _with_delays_in_words(text: str) -> str:
    """A row of report_patterns.sql."""
    pattern = json.loads(text)
    pattern["steps"] = [[*step[:2], *map(duration, step[2:])] for step in pattern["steps"]]
    return json.dumps(pattern, ensure_ascii=False, separators=(",", ":"))


def _source(sources: list[str]) -> str:
    """What to call the data. Whoever is sent the report has no business with the full paths."""
    paths = [PureWindowsPath(source) for source in sources]  # it splits at either slash
    if len(paths) <= 3:
        return ", ".join(path.name for path in paths)
    folders = {path.parent.name for path in paths}
    shared = folders.pop() if len(folders) == 1 else ""
    return shared or f"{paths[0].name} and {len(paths) - 1:,} more files"


def _words(summary: _Summary, run: Run) -> dict[str, str]:
    days = f", from {summary.first_day} to {summary.last_day}" if summary.first_day else ""
    covered, saved = summary.covered / summary.events, run.gain_bits / run.baseline_bits
    noun = "flow" if run.mode == "flow" else "pattern"
    found = (
        f"Occurrences of {counted(run.patterns, noun)} cover "
        f"{covered:.0%} of the events. Written with {noun}s, the data take {abs(saved):.1%} "
        f"{'more' if saved < 0 else 'less'} space than event by event: {run.total_bits:,.0f} bits "
        f"against {run.baseline_bits:,.0f}."
    )
    return {
        "title": f"Patterns in {_source(summary.sources)}",
        "data_words": f"The data are {counted(summary.sequences, 'sequence')} with "
        f"{counted(summary.events, 'event')} of {counted(summary.symbols, 'kind')}{days}.",
        "found_words": found if run.patterns else "No pattern was found that shortens them.",
        "run_words": _how(summary, run),
        "sequences": f"{summary.sequences:,}",
        "patterns": f"{run.patterns:,}",
        "covered": f"{covered:.0%}",
        "saved": f"{saved:.1%}",
    }


def _how(summary: _Summary, run: Run) -> str:
    if summary.model:
        how = f"Run {run.run_id} applied the patterns of {summary.model}."
    else:
        how = f"Run {run.run_id} mined for {duration(run.seconds)} in {run.mode} mode."
    return how + {
        "converged": " It converged.",
        "applied": "",
        "stale": " Data that were added since are not in this report.",
    }.get(run.status, " It has not finished, so more mining may explain more.")


def _sampled(summary: _Summary, run: Run, patterns: int, events: int) -> str:
    notes = []
    if patterns < run.patterns:
        notes.append(f"the {patterns:,} of {run.patterns:,} patterns with the largest gain")
    if events < summary.events:
        notes.append(
            f"a sample of {events:,} of the {summary.events:,} events: the strangest sequences, "
            "then examples of the patterns from the top, then others at random"
        )
    if not notes:
        return "This page holds every pattern and every sequence."
    return f"To stay small, this page holds {', and '.join(notes)}. All figures are of the whole."

"""The HTML report. Python writes its summary and its data, and the scripts draw the rest."""

from __future__ import annotations

import base64
import hashlib
import json
from datetime import date
from html import escape
from importlib import resources
from pathlib import PureWindowsPath
from string import Template
from typing import TYPE_CHECKING, NamedTuple

from squishdb.engine import Connection, query
from squishdb.model.run import Run
from squishdb.results.rearrangements import advice
from squishdb.results.report.explanations import explained
from squishdb.results.report.flows import flows_as_json
from squishdb.results.tables import read_run
from squishdb.results.target import Target
from squishdb.store.file import Store
from squishdb.text import ESCAPES, counted, duration, printable

if TYPE_CHECKING:
    from squishdb.questions.compare import Question

PATTERN_BYTES = 1_600_000
PAGE_BYTES = 2_400_000
"""What the patterns and the sequences may weigh, so that the report fits in an e-mail."""
_VARIANTS = 12
_PAGE_SIZE = 250
_STRANGEST = 25
_SCRIPTS = (
    *("elements", "data", "history", "patterns", "detail"),
    *("diagram", "flows", "sequences", "findings", "start"),
)
"""They are joined in this order, and share one scope."""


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
    # The page gets its durations and escapes from here, so that it words them as the terminal does.
    data = (
        f'{{"history":{json.dumps([] if summary.model else history)},'
        f'"duration":{json.dumps(duration(history[-1][1] if history else None))},'
        f'"escapes":{json.dumps(ESCAPES)},'
        f'"flows":{json.dumps(run.mode == "flow")},'
        f'"comparison":{_comparison(store, question, run)},'
        f'"patterns":[{",".join(patterns)}],'
        f'"pages":[{",".join(texts)}]}}'
    )
    script = "\n".join(['"use strict";', *(_asset(f"{name}.js") for name in _SCRIPTS)])
    page = Template(_asset("report.html")).substitute(
        {name: escape(printable(text)) for name, text in words.items()},
        sampled=_sampled(summary, run, len(patterns), sum(events for events, _ in pages)),
        # Only these two could end the element or start a comment in it.
        data=data.replace("</", "<\\/").replace("<!", "\\u003c!"),
        style=_asset("report.css") + _asset("flows.css") + _asset("findings.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    with target.open() as file:
        file.write(page.encode())


def _asset(name: str) -> str:
    return resources.files("squishdb.results.report").joinpath(name).read_text("utf-8")


def _comparison(store: Store, question: Question | None, run: Run) -> str:
    if question is None:
        return "null"
    from squishdb.results.report.findings import findings_as_json  # which loads the compiler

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

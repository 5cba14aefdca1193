"""The HTML report. Python writes its summary and its data, and the scripts draw the rest."""

from string import Template
from typing import Any

from squishdb.display.maps import section as maps
from squishdb.display.page import asset, html_text, page
from squishdb.display.report.flows import flow_data
from squishdb.model.run import Run
from squishdb.results.figures.report import PATTERN_BYTES, Report, Summary
from squishdb.results.figures.usage import Usage
from squishdb.results.maps.figures import MapFigures
from squishdb.text import counted, data_name, duration, percent

_ASSETS = (
    *("report.css", "flows.css", "findings.css", "data.js", "history.js", "patterns.js"),
    *("detail.js", "diagram.js", "flows.js", "sequences.js", "findings.js", "start.js"),
)


def report_page(report: Report, drawn: MapFigures | None = None) -> str:
    """It opens with the map, unless a comparison was asked for. The map then comes last."""
    run, summary, history = report.run, report.summary, report.history
    if run.mode == "flow":
        patterns = list(flow_data(report.flows, report.usage, PATTERN_BYTES))
    else:
        patterns = [_serial_data(each, report.usage[each["id"]]) for each in report.patterns]
    # The page gets its figures worded from here, so that they are as in the terminal.
    data = {
        "history": [] if summary.model else history,
        "duration": duration(history[-1][1] if history else None),
        "flows": run.mode == "flow",
        "comparison": report.comparison,
        "patterns": patterns,
        "pages": report.pages,
    }
    events = sum(len(each["events"]) for each in report.pages)
    words = _words(summary, run) | {
        "advice": report.advice.replace("`", ""),
        "sampled": _sampled(summary, run, len(patterns), events),
    }
    body = Template(asset("report/report.html")).substitute(
        {name: html_text(text) for name, text in words.items()}
    )
    assets = [f"report/{name}" for name in _ASSETS]
    if drawn:
        body = body + maps.section(drawn) if report.comparison else maps.section(drawn) + body
        assets += maps.ASSETS
    return page(words["title"], body, data=data, assets=assets)


def _serial_data(pattern: dict[str, Any], usage: Usage) -> dict[str, Any]:
    steps = [[*step[:2], *map(duration, step[2:])] for step in pattern["steps"]]
    return (
        pattern | {"steps": steps} | ({"containing": usage.containing} if usage.containing else {})
    )


def _words(summary: Summary, run: Run) -> dict[str, str]:
    days = f", from {summary.first_day} to {summary.last_day}" if summary.first_day else ""
    covered, saved = summary.covered / summary.events, run.gain_bits / run.baseline_bits
    noun = "flow" if run.mode == "flow" else "pattern"
    found = (
        f"Occurrences of {counted(run.patterns, noun)} cover "
        f"{percent(covered)} of the events. Written with {noun}s, the data take {abs(saved):.1%} "
        f"{'more' if saved < 0 else 'less'} space than event by event: {run.total_bits:,.0f} bits "
        f"against {run.baseline_bits:,.0f}."
    )
    return {
        "title": f"Patterns in {data_name(summary.sources)}",
        "data_words": f"The data are {counted(summary.sequences, 'sequence')} with "
        f"{counted(summary.events, 'event')} of {counted(summary.symbols, 'kind')}{days}.",
        "found_words": found if run.patterns else "No pattern was found that shortens them.",
        "run_words": _how(summary, run),
        "sequences": f"{summary.sequences:,}",
        "patterns": f"{run.patterns:,}",
        "covered": percent(covered),
        "saved": f"{saved:.1%}",
    }


def _how(summary: Summary, run: Run) -> str:
    if summary.model:
        how = f"Run {run.run_id} applied the patterns of {summary.model}."
    else:
        how = f"Run {run.run_id} mined for {duration(run.seconds)} in {run.mode} mode."
    return how + {
        "converged": " It converged.",
        "applied": "",
        "stale": " Data that were added since are not in this report.",
    }.get(run.status, " It has not finished, so more mining may explain more.")


def _sampled(summary: Summary, run: Run, patterns: int, events: int) -> str:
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

"""The HTML report. Its scripts draw the serial patterns and the sequences, which are too many to
write out as markup."""

import math
from collections.abc import Iterator
from typing import Any

from markupsafe import Markup

from squishdb.display import maps, wording
from squishdb.display.page import environment, page, render
from squishdb.display.picture import findings_picture
from squishdb.results.figures.report import PATTERN_BYTES, Report
from squishdb.results.figures.usage import Usage
from squishdb.results.maps.figures import MapFigures
from squishdb.text import ESCAPES, data_name, duration

_ASSETS = ("drawings.css", "flows.css", "flows.js", "report.css", "patterns.js", "sequences.js")


def report_page(report: Report, drawn: MapFigures | None = None) -> str:
    """It opens with the map, unless a comparison was asked for. The map then comes last."""
    title, flows = f"Patterns in {data_name(report.summary.sources)}", list(_flows(report))
    patterns = [_serial_data(each, report.usage[each["id"]]) for each in report.patterns]
    patterns += [{"id": number} for number in range(1, len(flows) + 1)]
    body = render(
        "report.html",
        title=title,
        report=report,
        flows=flows,
        patterns=len(patterns),
        events=sum(len(each["events"]) for each in report.pages),
        axes=None if report.summary.model else gain_axes(report.history),
        findings=report.comparison and findings_picture(report.comparison),
        map=drawn and maps.fragment(drawn),
    )
    data = {"patterns": patterns, "pages": report.pages, "escapes": ESCAPES}
    return page(title, body, data=data, assets=_ASSETS + (maps.ASSETS if drawn else ()))


def flow_macros() -> Any:
    """`diagram(id, flow)`, `glance(id, flow, usage)` and `card(id, flow, usage)`. They need
    flows.css and flows.js."""
    return environment().get_template("flow.html").make_module({"wording": wording})


def _flows(report: Report) -> Iterator[tuple[Markup, Markup]]:
    """Each of the best flows that fit, at a glance and as a card. The first is always there."""
    room, macros = PATTERN_BYTES, flow_macros()
    for number, flow in report.flows.items():
        both = [draw(number, flow, report.usage[number]) for draw in (macros.glance, macros.card)]
        room -= sum(len(each.encode(errors="replace")) for each in both)
        if room < 0 and number > 1:
            return
        yield both[0], both[1]


def _serial_data(pattern: dict[str, Any], usage: Usage) -> dict[str, Any]:
    steps = [[*step[:2], *map(duration, step[2:])] for step in pattern["steps"]]
    return (
        pattern | {"steps": steps} | ({"containing": usage.containing} if usage.containing else {})
    )


def gain_axes(history: list[tuple[Any, ...]]) -> tuple[str, int, list[float], list[float]] | None:
    """For the gain over time: the unit of time and its seconds, then the ticks of both axes."""

    def ticks(most: float) -> list[float]:
        power = 10 ** math.floor(math.log10(most / 4))
        step = next(factor * power for factor in (1, 2, 5, 10) if factor * power * 4 >= most)
        return [number * step for number in range(math.ceil(most / step) + 1)]

    if not history or history[-1][3] < 1:
        return None
    seconds = max(history[-1][1], 0.001)
    unit, size = ("h", 3600) if seconds > 7200 else ("min", 60) if seconds > 180 else ("s", 1)
    return unit, size, ticks(seconds / size), ticks(max(row[3] for row in history))

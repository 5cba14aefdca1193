"""A card for each alert, with a chart by day and its sequences."""

from __future__ import annotations

from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

from squishdb.display.cells import in_zone
from squishdb.display.changes import SHARE_TOPS, WAIT_TOPS
from squishdb.display.page import render
from squishdb.display.picture import Picture
from squishdb.text import duration, durations_in_hours, percent

if TYPE_CHECKING:
    from squishdb.store.alerts import Chart
    from squishdb.watching.alerts import Alerts

_MOST_CARDS = 100
_TOP, _BOTTOM = 8, 88
_TOPS = {
    "count": [each * 10**power for power in range(10) for each in (2, 4, 6, 10)],
    "share": SHARE_TOPS,
    "seconds": WAIT_TOPS,
}


def alerts_picture(found: Alerts) -> Picture:
    """Its cards are the `table`, for they need the whole page."""

    def local(time: datetime) -> datetime:
        return in_zone(time, found.zone) if found.zone else time

    shown = found.alerts[:_MOST_CARDS]
    charts = [each.chart and _drawn(each.chart, local(each.since).date()) for each in shown]
    cards = render(
        "alerts.html",
        cards=list(zip(shown, charts, strict=True)),
        total=len(found.alerts),
        when=lambda time: f"{local(time):%a %F %H:%M}".removesuffix(" 00:00"),
        BOTTOM=_BOTTOM,
    )
    return Picture(f"Alerts on {found.name}", found.notes, Markup(), table=cards)


def _drawn(chart: Chart, since: date) -> dict[str, Any]:
    """Its x is in percent, to fit any width."""
    highest = max((each or 0 for each in (*chart.values, *chart.usual)), default=0)
    top = next((each for each in _TOPS[chart.unit] if each >= highest), highest)
    first, size = date.fromisoformat(chart.first), max(len(chart.values), 1)

    def text(value: float) -> str:
        if chart.unit != "seconds":
            return percent(value) if chart.unit == "share" else f"{value:,.0f}"
        with durations_in_hours(chart.in_hours):
            return duration(value)

    def y(value: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * value / top, 1)

    days = [
        {"date": first + timedelta(day), "value": value, "usual": usual}
        | {"x": [f"{(day + part) / size:.2%}" for part in (0, 0.1, 1)]}
        for day, (value, usual) in enumerate(zip(chart.values, [*chart.usual, *[None] * size]))  # noqa: B905
    ]
    return {
        "title": chart.title,
        "days": days,
        "since": since,
        "marks": (0, top / 2, top),
        "has_usual": any(each is not None for each in chart.usual),
        "width": f"{0.8 / size:.2%}",
        "text": text,
        "y": y,
    }

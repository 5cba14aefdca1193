"""What a report's pages say of their costly events: steps that are off, and the log's lines."""

import json
from itertools import pairwise
from pathlib import PureWindowsPath
from typing import Any

from squishdb.engine import Connection
from squishdb.results.departures import Expectations, Seen
from squishdb.results.log_lines import log_lines

_BYTES = 600_000
"""What all explanations may weigh. The strangest pages come first."""
_CHOICES = 5
_ESCAPED = "<>&'"
"""In a page, each takes six bytes."""


def explained(connection: Connection, pages: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The pages of report_pages.sql, with `missing`, `swaps` and `lines` where there are any, and
    the strangest with what is most `unusual`."""
    if odd := [page for page in pages if page["costly"]]:
        _add_departures(connection, odd)
    return [page | {"unusual": _most_unusual(page)} if page["strange"] else page for page in pages]


def _add_departures(connection: Connection, odd: list[dict[str, Any]]) -> None:
    expectations = Expectations(connection)
    lines = log_lines(connection, [(p["key"], pos) for p in odd for pos in p["costly"]])
    room = _BYTES
    for page in sorted(odd, key=lambda page: -page["anomaly"]):
        departures = expectations.departures(_stretch(page), page["length"])
        own = {
            pos: lines[page["key"], pos] for pos in page["costly"] if (page["key"], pos) in lines
        }
        added = {
            "missing": [(after, events[:_CHOICES]) for after, events in departures.missing],
            "swaps": departures.swaps,
            "lines": {
                pos: (f"{PureWindowsPath(line.file).name}:{line.number}", line.text)
                for pos, line in own.items()
            },
        }
        if added := {name: each for name, each in added.items() if each}:
            text = json.dumps(added, ensure_ascii=False, separators=(",", ":"))
            if (growth := len(text.encode()) + 5 * sum(map(text.count, _ESCAPED))) <= room:
                page |= added
                room -= growth


def _most_unusual(page: dict[str, Any]) -> list[Any]:
    """A position, then pairs of a word and an event, of which one may be absent.

    An event pays for the gaps before it, so the costliest may only follow the odd one."""
    events, costs = (dict(enumerate(page[name], page["from"])) for name in ("events", "costs"))
    peak = max(costs, key=costs.__getitem__)
    if peak in (page["unseen"] or ()):
        return [peak, ("", events[peak])]
    if "swaps" in page:
        return [page["swaps"][0].early, ("early", events[page["swaps"][0].early])]
    if len(page.get("missing", ())) == 1:
        return [peak, ("lacks", page["missing"][0][1][0])]
    if page["oddLength"]:
        return [peak, ("its length", None)]
    steps = (step for _, _, _, *own in page["occurrences"] or [] for step in pairwise(own))
    if gaps := next((range(last + 1, pos) for last, pos in steps if pos == peak), None):
        odd = max(gaps, key=costs.__getitem__)
        return [odd, ("", events[odd]), ("before", events[peak])]
    return [peak, ("", events[peak])]


def _stretch(page: dict[str, Any]) -> list[Seen]:
    starts = {pos: start for _, start, _, *own in page["occurrences"] or [] for pos in own}
    costly = set(page["costly"])
    return [
        Seen(pos, event, pos in costly, starts.get(pos))
        for pos, event in enumerate(page["events"], page["from"])
    ]

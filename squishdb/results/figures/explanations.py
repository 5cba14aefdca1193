"""What a report's pages say of their costly events: steps that are off, and the log's lines."""

import json
from pathlib import PureWindowsPath
from typing import Any

from squishdb.engine import Connection
from squishdb.results.departures import Expectations, Seen
from squishdb.results.log_lines import log_lines

_BYTES = 600_000
"""What all explanations may weigh. The strangest pages come first."""
_CHOICES = 5


def explained(connection: Connection, pages: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The pages of report_pages.sql, with `missing`, `swaps` and `lines` where there are any."""
    odd = [page for page in pages if page["costly"]]
    if not odd:
        return pages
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
            if (growth := len(text.encode())) <= room:
                page |= added
                room -= growth
    return pages


def _stretch(page: dict[str, Any]) -> list[Seen]:
    starts = {pos: start for _, start, _, *own in page["occurrences"] or [] for pos in own}
    costly = set(page["costly"])
    return [
        Seen(pos, event, pos in costly, starts.get(pos))
        for pos, event in enumerate(page["events"], page["from"])
    ]

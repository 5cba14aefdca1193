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


def explained(connection: Connection, texts: list[str]) -> list[str]:
    """The pages of report_pages.sql, with `missing`, `swaps` and `lines` where there are any."""
    pages = {i: page for i, page in enumerate(map(json.loads, texts)) if page["costly"]}
    if not pages:
        return texts
    expectations = Expectations(connection)
    lines = log_lines(connection, [(p["key"], pos) for p in pages.values() for pos in p["costly"]])
    texts, room = list(texts), _BYTES
    for i, page in sorted(pages.items(), key=lambda item: -item[1]["anomaly"]):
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
            text = json.dumps(page | added, ensure_ascii=False, separators=(",", ":"))
            if (growth := len(text.encode()) - len(texts[i].encode())) <= room:
                texts[i], room = text, room - growth
    return texts


def _stretch(page: dict[str, Any]) -> list[Seen]:
    starts = {pos: start for _, start, _, *own in page["occurrences"] or [] for pos in own}
    costly = set(page["costly"])
    return [
        Seen(pos, event, pos in costly, starts.get(pos))
        for pos, event in enumerate(page["events"], page["from"])
    ]

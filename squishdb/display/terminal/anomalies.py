"""Flagged sequences, grouped by what is wrong with them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from squishdb.text import counted, printable, wrapped

if TYPE_CHECKING:
    import polars as pl

_FINDING = re.compile(r'((?:"(?:\\.|[^"\\])*"|[^" ]|(?<!;) )*); (.*)', re.DOTALL)
"""A reason is a finding, a semicolon and the evidence. A name with a space is in quotes."""
_GROUPS, _EXAMPLES = 20, 5


def anomaly_lines(flagged: pl.DataFrame, width: int | None) -> Iterator[str]:
    """The largest group comes first. A screen of some `width` gets only the first few of all."""
    groups: dict[str, list[tuple[str, str]]] = {}
    for key, pos, reason in flagged.select("sequence_id", "pos", "reason").iter_rows():
        [(finding, evidence)] = _FINDING.findall(reason)
        groups.setdefault(finding, []).append((f"{key} (pos {pos})", evidence))

    def lines(text: str, indent: str = "") -> list[str]:
        return wrapped(text, width, indent) if width else [indent + printable(text)]

    ranked = sorted(groups.items(), key=lambda group: -len(group[1]))
    for number, (finding, members) in enumerate(ranked[: width and _GROUPS]):
        shown = [place for place, _ in members[: width and _EXAMPLES]]
        more = f" and {len(members) - len(shown):,} more" * (len(shown) < len(members))
        first, evidence = members[0]
        is_shared = all(each == evidence for _, each in members)
        yield from [""] * (number > 0)
        yield from lines(f"{counted(len(members), 'sequence')}: {finding}")
        yield from lines(", ".join(shown) + more, "  ")
        yield from lines(
            evidence[0].upper() + evidence[1:] if is_shared else f"For {first}: {evidence}", "  "
        )
    if width and (rest := sum(len(members) for _, members in ranked[_GROUPS:])):
        others = counted(len(ranked) - _GROUPS, "other reason")
        yield ""
        yield from lines(f"And {counted(rest, 'sequence')} for {others}. --csv lists them all.")

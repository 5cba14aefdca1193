"""Each change as a heading that says when, over sentences that say what."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from squishdb.text import counted, printable, wrapped

if TYPE_CHECKING:
    import polars as pl

_MOST_LINES = 8


def changes_text(table: pl.DataFrame, width: int) -> str:
    lines = []
    for rows in table.partition_by("change"):
        lines += ["", printable(heading(rows.row(0, named=True)))]
        told = list(sentences(rows))
        if len(told) > _MOST_LINES + 1:
            told[_MOST_LINES:] = [f"and {counted(len(told) - _MOST_LINES, 'weaker one')}"]
        for sentence in told:
            first, *rest = wrapped(sentence, max(width, 24), "    ")
            lines += [f"  - {first[4:]}", *rest]
    return "\n".join(lines)


def heading(row: dict[str, Any]) -> str:
    place = f"position {row['position']:,} (sequence {row['sequence_id']})"
    when = f"{row['time']:%a %Y-%m-%d %H:%M}, {place}" if row["time"] else place
    return f"Change {row['change']}: {'gradually, around ' * row['gradual']}{when}"


def sentences(rows: pl.DataFrame) -> Iterator[str]:
    """Of one change. Steps with the same figures, such as those of one branch, share a sentence."""
    subjects: dict[str, list[str]] = {}
    for pattern, description in rows.select("pattern", "description").iter_rows():
        is_step = description.startswith(f"{pattern} ")
        said = description.removeprefix(pattern) if is_step else description
        subjects.setdefault(said, []).append(pattern if is_step else "")
    for said, (*others, last) in subjects.items():
        yield (f"{', '.join(others)} and " if others else "") + last + said

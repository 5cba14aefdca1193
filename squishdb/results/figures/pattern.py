"""One pattern's usage, its variants, the pace of its steps, and examples."""

from dataclasses import dataclass
from typing import NamedTuple

from squishdb.engine import Connection, query
from squishdb.errors import DatabaseError
from squishdb.model.run import Run
from squishdb.results.figures.flow import FlowFigures, read_flows
from squishdb.results.figures.usage import Usage, read_usage

_CONTEXT = 3
"""Events shown on each side of an example."""
_LONGEST_EXAMPLE = 60


class Variant(NamedTuple):
    usage: int
    share: float
    """Of the pattern's uses."""
    events: list[str]


class Pace(NamedTuple):
    """Since the occurrence's event before."""

    median_gaps: float
    p90_gaps: float
    median_seconds: float | None
    p90_seconds: float | None


class Example(NamedTuple):
    """A row of show_examples.sql."""

    sequence_id: str
    start_pos: int
    end_pos: int
    start_time: str | None
    seconds: float | None
    text: str


@dataclass(frozen=True)
class PatternFigures:
    pattern_id: int
    text: str
    slots: list[list[str]]
    usage: Usage
    flow: FlowFigures | None
    variants: list[Variant]
    paces: dict[int, Pace]
    """By slot, from 1."""
    examples: list[Example]


def read_pattern(connection: Connection, run: Run, pattern_id: int) -> PatternFigures:
    found = connection.execute(
        "SELECT pattern, slots FROM patterns WHERE pattern_id = ?", [pattern_id]
    ).fetchall()
    if not found:
        known = f"patterns 1 to {run.patterns}" if run.patterns else "no patterns"
        raise DatabaseError(f"There is no pattern {pattern_id}. Run {run.run_id} has {known}.")
    [(text, slots)] = found
    variants = connection.execute(
        """
        SELECT usage, usage / sum(usage) OVER (), events FROM code_table
        WHERE pattern_id = ? ORDER BY usage DESC, events
        """,
        [pattern_id],
    ).fetchall()
    paces = connection.execute(
        f"SELECT slot, {', '.join(Pace._fields)} FROM pattern_steps WHERE pattern_id = ?",
        [pattern_id],
    ).fetchall()
    examples = connection.execute(
        query("show_examples"),
        {"pattern": pattern_id, "context": _CONTEXT, "longest": _LONGEST_EXAMPLE},
    ).fetchall()
    return PatternFigures(
        pattern_id,
        text,
        slots,
        read_usage(connection, pattern_id, pattern_id)[pattern_id],
        read_flows(connection, pattern_id)[pattern_id] if run.mode == "flow" else None,
        list(map(Variant._make, variants)),
        {slot: Pace(*pace) for slot, *pace in paces},
        list(map(Example._make, examples)),
    )

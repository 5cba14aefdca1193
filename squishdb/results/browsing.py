"""What was mined, as the explorer shows it beside a selection."""

from typing import Any, NamedTuple

import polars as pl

from squishdb.engine import fetch, register
from squishdb.model.run import Run
from squishdb.selecting.selected import Selected

_USES, _AROUND, _LONGEST = 20, 3, 60


class Mined(NamedTuple):
    run: Run
    history: list[tuple[Any, ...]]
    """Each iteration with its seconds, patterns and gain."""


class Use(NamedTuple):
    sequence_id: str
    start_pos: int
    events: list[tuple[str, bool] | None]
    """Each with whether it is the pattern's own. None is for some that are left out."""


def mined(selected: Selected) -> Mined | None:
    if (run := selected.snapshot.focus(selected.run)) is None:
        return None
    with selected.snapshot.read() as connection:
        history = connection.execute(
            f"SELECT iteration, seconds, patterns, {run.baseline_bits!r}::DOUBLE - total_bits "
            f"FROM iterations WHERE run_id = {run.run_id:d}"
        )
        return Mined(run, history.fetchall())


def occurrences(selected: Selected, pattern_id: int) -> tuple[int, list[Use]]:
    """How many of the selected sequences use a pattern, and a use in each of the first."""
    keys = selected.whole.keys.gather(selected.numbers).to_frame()
    with selected.snapshot.read(selected.run) as connection:
        uses = fetch(
            connection,
            "SELECT sequence_id, arg_min(positions, start_pos) AS positions FROM occurrences "
            f"WHERE pattern_id = {pattern_id:d} GROUP BY sequence_id",
        )
        uses = keys.join(uses, "sequence_id", maintain_order="left")
        register(connection, squish_shown_uses=uses.head(_USES))
        events = fetch(
            connection,
            f"""
            SELECT sequence_id, pos, event, list_contains(positions, pos) AS is_own, length
            FROM squish_shown_uses JOIN squish_sequences USING (sequence_id)
            JOIN squish_run_events USING (sequence) JOIN squish_symbols USING (symbol)
            WHERE pos BETWEEN positions[1] - {_AROUND}
                AND least(positions[-1] + {_AROUND}, positions[1] + {_LONGEST})
            ORDER BY sequence, pos
            """,
        )
    shown = []
    for rows in events.partition_by("sequence_id"):
        before, after = (
            [None] * (rows["pos"][0] > 1),
            [None] * (rows["pos"][-1] < rows["length"][0]),
        )
        marked = [*before, *rows["event", "is_own"].rows(), *after]
        shown.append(Use(rows["sequence_id"][0], rows["pos"][0], marked))
    return len(uses), shown


def patterns_in(selected: Selected, key: str) -> dict[int, tuple[int, str]]:
    """By position, the id and the text of the pattern that covers an event. Empty if the run is
    of earlier data, whose positions may have moved."""
    run = selected.snapshot.focus(selected.run)
    if run is None or run.status == "stale":
        return {}
    with selected.snapshot.read(run.run_id) as connection:
        register(connection, squish_key=pl.DataFrame({"sequence_id": [key]}))
        found = connection.execute(
            "SELECT unnest(positions), pattern_id, left(pattern, 300) FROM occurrences "
            "SEMI JOIN squish_key USING (sequence_id) JOIN patterns USING (pattern_id)"
        )
        return {pos: (number, text) for pos, number, text in found.fetchall()}

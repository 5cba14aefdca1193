"""The figures of a map that need no times, counted on its distinct walks."""

from functools import cached_property

import polars as pl

from squishdb.engine import Connection, fetch, query, register
from squishdb.model.flow import letters_of
from squishdb.model.map import OUTSIDE, Map

_WALKS = "SELECT walk, count(*) AS sequences, min(sequence) AS sequence FROM selected GROUP BY walk"
_STEPS = """
    SELECT walk, pos, event, stage_id, visit, slot, round, sequence, event_time
    FROM (FROM squish_map_events SEMI JOIN walks USING (sequence))
    JOIN (FROM squish_map_walks SEMI JOIN squish_map_focus USING (run_id)) USING (walk, pos)
    JOIN squish_symbols USING (symbol)
    ORDER BY walk, pos
"""
_EXAMPLES = 3


class Walks:
    """Of the `selected` sequences, which the connection knows by that name."""

    def __init__(self, connection: Connection, found: Map[str]) -> None:
        self._connection, self._map = connection, found
        register(connection, walks=fetch(connection, _WALKS))
        named = "SELECT walks.*, sequence_id FROM walks JOIN squish_sequences USING (sequence)"
        self.walks = fetch(connection, named).sort(
            "sequences", "sequence", descending=[True, False]
        )
        """`walk`, its `sequences`, and the first of them; the commonest first."""
        self.steps = fetch(connection, _STEPS)
        """The events of each walk's first sequence."""

    @cached_property
    def letters(self) -> pl.DataFrame:
        rows = [
            {"stage_id": number, **letter._asdict()}
            for number, stage in enumerate(self._map.stages, 1)
            for letter in letters_of(stage)
        ]
        return pl.DataFrame(rows, infer_schema_length=None).cast(
            {"stage_id": pl.Int32, "slot": pl.Int32}
        )

    @cached_property
    def visits(self) -> pl.DataFrame:
        """`walk` and `stage_id`, in order."""
        on_map = self.steps.drop_nulls("stage_id")
        return on_map.unique(["walk", "visit"], maintain_order=True).select("walk", "stage_id")

    @cached_property
    def ways(self) -> pl.DataFrame:
        """`walk`, `source`, `target` and `drawn`, for each use of a link or a jump."""
        ends = self.walks.select("walk", stage_id=pl.lit(None, pl.Int32))
        target = pl.col("stage_id")
        ways = pl.concat([self.visits, ends]).select(
            "walk", source=target.shift().over("walk"), target=target
        )
        count = len(self._map.stages) + 1
        code = pl.col("source").fill_null(OUTSIDE) * count + pl.col("target").fill_null(OUTSIDE)
        return ways.with_columns(drawn=code.is_in([a * count + b for a, b in self._map.links]))

    @cached_property
    def deviations(self) -> pl.DataFrame:
        slots = self.letters.unique(["stage_id", "slot"]).select(
            *("stage_id", "slot", "step", "step_mark", "mark"),
            first_slot=pl.col("slot").min().over("stage_id", "step"),
        )
        register(self._connection, steps=self.steps, slots=slots, ways=self.ways)
        return fetch(self._connection, query("maps/deviations"))

    def count(self, rows: pl.DataFrame, *keys: str) -> pl.DataFrame:
        """For each value of the keys among rows of walks: its `sequences`, and `examples`."""
        own = rows.select("walk", *keys).unique()
        return (
            self.walks.join(own, on="walk", maintain_order="left")
            .group_by(keys, maintain_order=True)
            .agg(pl.sum("sequences"), examples=pl.col("sequence_id").head(_EXAMPLES))
        )

    def slot_counts(self) -> pl.DataFrame:
        """`stage_id`, `slot`, `visits`, `uses` and `event_uses`."""
        keys, times = ["stage_id", "slot"], pl.sum("sequences")
        steps = self.steps.join(self.walks.select("walk", "sequences"), on="walk")
        used = steps.group_by(*keys, "event").agg(uses=times)
        visits = steps.unique(["walk", "visit", "slot"]).group_by(keys).agg(visits=times)
        return (
            self.letters.join(used, on=[*keys, "event"], how="left", maintain_order="left")
            .with_columns(pl.col("uses").fill_null(0))
            .group_by(keys, maintain_order=True)
            .agg(pl.sum("uses"), event_uses="uses")
            .join(visits, on=keys, how="left", maintain_order="left")
            .select(*keys, pl.col("visits").fill_null(0), "uses", "event_uses")
        )

"""All that a picture of a map shows."""

from dataclasses import dataclass

import polars as pl

from squishdb.model.map import Map
from squishdb.selecting.answer import Note


@dataclass(frozen=True)
class MapFigures:
    """Of the selected sequences. Seconds are null where the data have no times.

    In the frames, a null `source` is the start and a null `target` the end. `examples` holds the
    ids of up to three sequences that show the row's subject.
    """

    name: str
    """Of the data."""
    map: Map[str]
    sequences: int
    all_sequences: int
    """In the data that the map was mined on."""
    exact_sequences: int
    """Those with no detour, jump or slip."""
    events: int
    median_seconds: float | None
    """Of a sequence, from its first event to its last."""
    total_seconds: float | None
    stages: pl.DataFrame
    """As the view `map_stages`, and `examples`."""
    links: pl.DataFrame
    """As the view `map_links`, and `examples`."""
    slots: pl.DataFrame
    """A row for each slot of each stage: `stage_id`, `slot` (from 1 in its stage, as written),
    `visits` (that have it), `uses` (its events), `event_uses` (a list, for each of its choices),
    and the `median_seconds` and `total_seconds` of the waits for it since the visit's event before.
    The totals of a stage's slots add up to the stage's."""
    waits: pl.DataFrame
    """Where the time goes, largest total first: each link, jump and slot with any. `source`,
    `target`, `slot` (null for a link; for a slot, `source` and `target` are both its stage),
    `sequences`, `uses`, `median_seconds`, `total_seconds`, `share` (of all the time)."""
    routes: pl.DataFrame
    """The commonest lists of stages from start to end: `stages`, `sequences`, `share` (of the
    sequences), `median_seconds`, `examples`."""
    deviations: pl.DataFrame
    """The commonest ways off the map: `kind`, `source`, `target`, `slot`, `event`, `sequences`,
    `share` (of the sequences), `examples`. A "jump" has a source and a target. A "slip" has its
    stage as both, and the slot that is absent. A "detour" has its `event`, and the stages of the
    nearest events before and after it that are on the map."""
    examples: pl.DataFrame
    """The first events of the sequences named above: `sequence_id`, `pos`, `event`, `stage_id`
    (null for a detour), `visit`, `seconds` (since the sequence's first event), `length`."""
    notes: tuple[Note, ...]
    """Sentences that a reader should see with the map, such as that it misses much of the log."""

    @property
    def table(self) -> pl.DataFrame:
        """The view `map_links`."""
        return self.links.drop("examples")

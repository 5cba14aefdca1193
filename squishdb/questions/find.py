"""`find`: the sequences that contain a pattern, and where."""

import numpy as np
import polars as pl

from squishdb.durations import Duration
from squishdb.selecting.answer import Listing
from squishdb.selecting.log import Log
from squishdb.selecting.matches import Matches
from squishdb.selecting.selected import Selected


def find(
    selected: Selected,
    pattern: str | int,
    within: Duration | None = None,
    max_gap: int | None = None,
) -> Listing:
    notes = selected.notes()
    search = selected.search(pattern, notes, within, max_gap)
    found = search.matches(notes)
    if len(selected):
        count = len(found.sequences)
        share = count / len(selected)
        notes.tell(f"{count:,} of {selected.counted} ({share:.1%}) contain {search.text}")
    return Listing(
        f"Sequences with {search.text}", _table(search.log, found), notes, search.log.zone
    )


def _table(log: Log, found: Matches) -> pl.DataFrame:
    owner = np.repeat(found.sequences, found.sizes)
    positions = log.positions(found.places, owner)
    events = pl.DataFrame({"owner": owner, "pos": positions}).set_sorted("owner")
    return pl.DataFrame(
        {
            "sequence_id": log.keys.gather(found.sequences),
            "start_pos": positions[found.firsts],
            "end_pos": positions[found.lasts],
            "positions": events.group_by("owner", maintain_order=True).agg("pos")["pos"],
            "start_time": log.times[found.places[found.firsts]],
            "end_time": log.ends[found.places[found.lasts]],
        }
    )

"""`find`: the sequences that contain a pattern, and where."""

import numpy as np
import polars as pl

from squishdb.durations import Duration
from squishdb.model.lists import cut_into_lists
from squishdb.selecting.answer import Listing, Notes
from squishdb.selecting.caveats import checked_matches
from squishdb.selecting.log import Log
from squishdb.selecting.matches import Matches
from squishdb.selecting.selected import Selected
from squishdb.text import counted


def find(
    selected: Selected,
    pattern: str | int,
    within: Duration | None = None,
    max_gap: int | None = None,
    each: bool = False,
) -> Listing:
    notes = selected.notes()
    search = selected.search(pattern, notes, within, max_gap)
    doubts = Notes()
    found = checked_matches(search, doubts, each=each)
    if len(selected):
        count = np.count_nonzero(np.diff(found.sequences, prepend=-1))
        share = count / len(selected)
        times = f", {counted(len(found), 'time')} in all" if each and count else ""
        notes.tell(f"{count:,} of {selected.counted} ({share:.1%}) contain {search.text}{times}")
    notes.extend(note for note in doubts if note not in notes)
    return Listing(
        f"Sequences with {search.text}", _table(search.log, found), notes, search.log.zone
    )


def _table(log: Log, found: Matches) -> pl.DataFrame:
    owner = np.repeat(found.sequences, found.sizes)
    positions = log.positions(found.places, owner)
    return pl.DataFrame(
        {
            "sequence_id": log.keys.gather(found.sequences),
            "start_pos": positions[found.firsts],
            "end_pos": positions[found.lasts],
            "positions": cut_into_lists(pl.Series(positions), found.sizes),
            "start_time": log.times[found.places[found.firsts]],
            "end_time": found.end_times(log, log.ends),
        }
    )

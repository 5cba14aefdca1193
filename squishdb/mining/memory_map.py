"""The map of events that are renamed or hidden. It is mined in memory, and nothing is stored."""

import logging
import time
from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial

from squishdb.cancelling import check_cancelled
from squishdb.mining import Progress
from squishdb.mining.memory import explaining_memory
from squishdb.mining.plan import Request, plan_run
from squishdb.mining.progress import progress_display
from squishdb.model.outcomes import Outcomes
from squishdb.model.run import Position
from squishdb.model.score import baseline_bits
from squishdb.results.maps.figures import MapFigures, Mined, figures_of
from squishdb.selecting.answer import Note
from squishdb.selecting.clock import Clock
from squishdb.selecting.log import Log
from squishdb.selecting.maps.walks import Walks, for_a_map
from squishdb.selecting.selected import Selected

_NOT_STORED = Note(
    "This map was mined for these events alone, and is not stored.",
    "So --via does not mean its stages. To keep it, `ingest` this file into another with the "
    "same --rename, --only and --hide.",
)


def memory_map(
    selected: Selected, size: int | None, progress: bool | Callable[[Progress], None] = False
) -> MapFigures:
    """It is of all sequences, so that selections and clocks share it."""
    selected.notes(may_be_empty=False)
    plan_run(Request(mode="map", size=size), [])  # which checks the size
    snapshot, outcomes = selected.snapshot, selected.outcomes
    changes = tuple(each for each in selected.changes if not isinstance(each, Clock))
    mine = partial(_mine, snapshot.name, selected.whole, outcomes, size, progress)
    walks, mined = for_a_map(snapshot.log, "maps in memory", (changes, outcomes, size), mine)
    return figures_of(selected, walks, mined)


def _mine(
    name: str,
    log: Log,
    outcomes: Outcomes,
    size: int | None,
    progress: bool | Callable[[Progress], None],
) -> tuple[Walks, Mined]:
    from squishdb.maps.driver import mine_in_memory

    logging.getLogger("squishdb").info("Mining a map of these events, which is not stored.")
    data, started = log.sequences, time.monotonic()
    display = progress_display("") if progress is True else nullcontext(progress)
    with display as show, explaining_memory():

        def report(position: Position) -> None:
            check_cancelled()
            if show:
                show(Progress(time.monotonic() - started, None, position.iteration, 0, 0))

        found = mine_in_memory(
            data.lengths, data.symbols, log.names, log.times, outcomes, size, report
        )
    baseline = baseline_bits(Counter(data.lengths.tolist()), data.support)
    mined = Mined(size or found.map.size, 1 - found.total_bits / baseline, (_NOT_STORED,), False)
    return Walks.of(name, found.map, log, found.walks, found.walk_of), mined

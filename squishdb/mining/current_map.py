"""Which map `map` draws. It mines one if it must, and finishes one that was interrupted."""

import logging
from collections.abc import Callable
from contextlib import suppress

from squishdb.engine import Connection
from squishdb.errors import BusyError, DatabaseError, OptionError
from squishdb.mining.plan import check_count
from squishdb.model.run import Run
from squishdb.store.checkpoints import load_json_checkpoint
from squishdb.store.file import Store
from squishdb.store.runs import list_runs

log = logging.getLogger("squishdb")


def current_map(store: Store, size: int | None, run_id: int | None, mine: Callable[[], Run]) -> Run:
    """The run named, or else the newest map of today's data, and of this size if one is given."""
    check_count("--size", size, 1)
    if size is not None and run_id is not None:
        raise OptionError("Pass --size or --run, not both.")
    with store.read(run_id) as connection:
        maps = [run for run in list_runs(connection) if run.mode == "map" and run.iterations]
        if run_id is None:
            maps = [run for run in maps if run.status != "stale" and size in (None, run.size)]
        elif not (maps := [run for run in maps if run.run_id == run_id]):
            raise DatabaseError(f"Run {run_id} has no map. `squishdb runs` lists the runs.")
        resumes = bool(maps) and run_id is None and _is_cut_short(connection, maps[-1])
    if not maps:
        return mine()
    if resumes and store.is_writable():
        with suppress(BusyError):  # it is being mined just now
            return mine()
    if (run := maps[-1]).status in ("running", "paused"):
        log.warning(
            "This map is unfinished: it is iteration %d of run %d. `squishdb mine --mode map` "
            "goes on with the newest map.",
            run.iterations,
            run.run_id,
        )
    return run


def _is_cut_short(connection: Connection, run: Run) -> bool:
    """A limit that the user set is kept, unless the search had yet to leave its start."""
    saved = load_json_checkpoint(connection, run.run_id)
    return saved is not None and (run.iterations == 1 or not saved.position.met_limit)

"""Which map `map` draws. It mines one if it must, and finishes one that was interrupted."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from squishdb.errors import BusyError, DatabaseError, OptionError
from squishdb.mining.plan import check_count
from squishdb.model.run import Run
from squishdb.selecting.snapshot import Snapshot
from squishdb.store.checkpoints import load_json_checkpoint
from squishdb.store.file import Store
from squishdb.store.settings import read_outcomes, save_outcomes

log = logging.getLogger("squishdb")


def current_map(
    snapshot: Snapshot, size: int | None, run_id: int | None, mine: Callable[[], Run]
) -> Run:
    """The run named, or else the newest map of today's data and outcomes, and of this size if one
    is given."""
    check_count("--size", size, 1)
    if size is not None and run_id is not None:
        raise OptionError("Pass --size or --run, not both.")
    store = snapshot.store
    maps = [run for run in snapshot.runs if run.mode == "map" and run.iterations]
    if run_id is None:
        maps = [run for run in maps if run.status != "stale" and size in (None, run.size)]
        maps = [run for run in maps if run.run_id in snapshot.for_outcomes]
    elif not (maps := [run for run in maps if run.run_id == run_id]):
        raise DatabaseError(f"Run {run_id} has no map. `squishdb runs` lists the runs.")
    if not maps:
        return mine()
    is_cut_short = partial(_is_cut_short, store, maps[-1])
    if run_id is None and snapshot.parts(("cut short", size), is_cut_short) and store.is_writable():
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


def name_outcomes(store: Store, events: list[str], name_of: Callable[[str], str]) -> None:
    """Keep them for every command. `name_of` gives an event's name, or an error. Unless an event is
    called so, "none" alone says that there are none, and "auto" leaves them to the guess again."""
    named: list[str] | None
    try:
        named = list(dict.fromkeys(map(name_of, events)))
    except OptionError:
        if events not in (["none"], ["auto"]):
            raise
        named = [] if "none" in events else None
    with store.read() as connection:
        if read_outcomes(connection) == named:
            return
    with store.lock(), store.write() as connection:
        save_outcomes(connection, named)


def _is_cut_short(store: Store, run: Run) -> bool:
    """A limit that the user set is kept, unless the search had yet to leave its start."""
    if run.status == "converged":
        return False
    with store.read() as connection:
        saved = load_json_checkpoint(connection, run.run_id)
    return saved is not None and (run.iterations == 1 or not saved.position.met_limit)

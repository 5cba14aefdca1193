"""Which map `map` draws. It mines one if it must."""

from collections.abc import Callable

from squishdb.errors import DatabaseError, OptionError
from squishdb.mining.plan import check_count
from squishdb.model.run import Run
from squishdb.store.file import Store
from squishdb.store.runs import list_runs


def current_map(store: Store, size: int | None, run_id: int | None, mine: Callable[[], Run]) -> Run:
    """The run named, or else the newest map of today's data, and of this size if one is given."""
    check_count("--size", size, 1)
    if size is not None and run_id is not None:
        raise OptionError("Pass --size or --run, not both.")
    with store.read(run_id) as connection:
        maps = [run for run in list_runs(connection) if run.mode == "map" and run.iterations]
    if run_id is not None:
        maps = [run for run in maps if run.run_id == run_id]
        if not maps:
            raise DatabaseError(f"Run {run_id} has no map. `squishdb runs` lists the runs.")
        return maps[0]
    fitting = [run for run in maps if run.status != "stale" and size in (None, run.size)]
    return fitting[-1] if fitting else mine()

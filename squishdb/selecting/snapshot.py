"""A database at one moment, in memory. It is loaded again only when the file has changed."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from squishdb.cancelling import cancellable
from squishdb.engine import Connection
from squishdb.interrupts import interruptible
from squishdb.model.map import has_outcomes
from squishdb.model.run import Run
from squishdb.selecting.log import Log, load_log
from squishdb.selecting.memo import Memo
from squishdb.store import attributes
from squishdb.store.file import Store
from squishdb.store.maps import load_brief
from squishdb.store.runs import list_runs
from squishdb.store.settings import read_data_version, read_outcomes
from squishdb.text import data_name

_PARTS, _LOGS = 16, 3


class ChangedError(Exception):
    """The file no longer holds a snapshot's data. Whoever asked starts again."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """It holds no lock. What few questions need, such as a kept column, is read when they do."""

    store: Store
    untouched: bool
    version: object
    """Equal for the same data."""
    name: str
    """Of the data, for people."""
    log: Log
    kept: list[attributes.Column]
    runs: list[Run]
    logs: Memo
    """The log with other events or another clock. They are large, so few are kept."""
    parts: Memo
    """What was read of the runs."""
    named_outcomes: tuple[str, ...] | None = None
    """None leaves them to a guess."""
    for_outcomes: frozenset[int] = frozenset()
    """The maps that were mined for those."""

    @contextmanager
    def read(self, run: int | None = None) -> Iterator[Connection]:
        with _reading(self.store, run, self.untouched) as connection:
            if _version(connection) != self.version:
                raise ChangedError
            yield connection

    def focus(self, run: int | None, *, of_maps: bool = False) -> Run | None:
        """The run that the views of patterns, or of maps, show when `run` is asked for."""
        runs = {each.run_id: each for each in self.runs if (each.mode == "map") == of_maps}
        return runs.get(run if run in runs else max(runs, default=0))


class Loader:
    def __init__(self, store: Store, *, untouched: bool = False) -> None:
        """An older file that is to stay `untouched` is not migrated."""
        self._store, self._untouched = store, untouched
        self._lock = threading.Lock()
        self._stamp: object = None
        self._snapshot: Snapshot | None = None

    def current(self, *, looking: bool = False) -> Snapshot:
        """`looking` opens the file even if it seems to be as it was."""
        with self._lock:
            stamp = self._store.stamp()
            if self._snapshot is None or looking or stamp != self._stamp:
                with _reading(self._store, None, self._untouched) as connection:
                    self._snapshot, self._stamp = self._load(connection), stamp
            return self._snapshot

    def _load(self, connection: Connection) -> Snapshot:
        """Mining writes every few seconds, and leaves the events as they are."""
        version, runs, old = _version(connection), list_runs(connection), self._snapshot
        named = None if (events := read_outcomes(connection)) is None else tuple(events)
        if old and old.version == version and (old.runs, old.named_outcomes) != (runs, named):
            log, logs = old.log, old.logs
        else:
            self._snapshot = old = None  # so that memory never holds both
            log, logs = load_log(connection), Memo(_LOGS)
        sources = connection.execute("SELECT name FROM squish_sources").fetchall()
        name, kept = data_name([each for (each,) in sources]), attributes.columns(connection)
        own = self._store, self._untouched, version
        maps = (run.run_id for run in runs if run.mode == "map")
        fitting = frozenset(n for n in maps if has_outcomes(load_brief(connection, n), named))
        return Snapshot(*own, name, log, kept, runs, logs, Memo(_PARTS), named, fitting)


@contextmanager
def _reading(store: Store, run: int | None, untouched: bool) -> Iterator[Connection]:
    with (
        store.read(run, untouched=untouched) as connection,
        interruptible(connection),
        cancellable(connection),
    ):
        yield connection


def _version(connection: Connection) -> object:
    """A file that was last filled in an older format has no token."""
    sources = connection.execute("FROM squish_sources").fetchall()
    size = connection.execute("SELECT count(*), sum(length) FROM squish_sequences").fetchall()
    return read_data_version(connection), sources, size

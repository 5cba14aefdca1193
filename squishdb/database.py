"""The `Database` class. Its methods import what they need, so that opening one is quick."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Self, Unpack

from squishdb.asking import Scope
from squishdb.durations import to_seconds
from squishdb.errors import OptionError
from squishdb.ingest import Ingested, IngestOptions, Source
from squishdb.interrupts import prompt_interrupts
from squishdb.mining import Progress
from squishdb.mining.plan import Request
from squishdb.mining.start import start
from squishdb.model.run import Mode, Run, SearchName
from squishdb.results import tables
from squishdb.selection import Questions
from squishdb.store.file import Store
from squishdb.store.runs import delete_run

if TYPE_CHECKING:
    import polars as pl
    from distributed import Client


def open(path: str | os.PathLike[str] | None = None) -> Database:
    """Open a database file, which the first ingest creates, or without a path one in memory."""
    return Database(path)


class Database(Questions):
    """One data set and all its runs. The file is held open only while a method runs."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        self._store = Store(None if path in (None, ":memory:") else Path(path or ""))
        super().__init__(Scope(self._store))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Free the events that questions have loaded, and a database in memory."""
        self._scope = Scope(self._store)
        self._store.close()

    def ingest(self, source: Source, **options: Unpack[IngestOptions]) -> Ingested:
        """Load event sequences, all or nothing. The options are those of `squishdb ingest`."""
        from squishdb.ingest.load import ingest

        with prompt_interrupts():
            return ingest(self._store, source, options)

    def mine(
        self,
        *,
        budget: str | float | timedelta | None = None,
        iterations: int | None = None,
        mode: Mode | None = None,
        search: SearchName | None = None,
        max_gap: int | None = None,
        size: int | None = None,
        new: bool = False,
        workers: int | None = None,
        scheduler: str | None = None,
        client: Client | None = None,
        progress: Callable[[Progress], object] | bool | None = None,
    ) -> Run:
        """Mine until converged, or for a `budget` such as "10m", or for `iterations` more.

        This continues the newest run, unless `new` is set or a setting contradicts that run's.
        `progress` is called a few times a second; True shows it in a notebook or a terminal. On
        KeyboardInterrupt, or an exception from `progress`, the run is saved and can be continued.

        `workers` alone mines on a new local Dask cluster. A `scheduler` address or a Dask `client`
        mines on yours: on all its workers, or on `workers` of them.
        """
        if scheduler is not None and client is not None:
            raise OptionError("Pass a scheduler or a client, not both.")
        seconds = None if budget is None else to_seconds(budget, "--budget")
        cluster = scheduler if client is None else client
        request = Request(seconds, iterations, mode, search, max_gap, size, new, workers, cluster)
        return start(self._store, request, progress)

    def patterns(
        self, *, top: int | None = None, containing: str | None = None, run: int | None = None
    ) -> pl.DataFrame:
        """The view `patterns`, largest gain first."""
        return tables.frame(self._store, tables.patterns(top, containing, run))

    def occurrences(self, *, pattern: int | None = None, run: int | None = None) -> pl.DataFrame:
        """The view `occurrences`, of all patterns or of one."""
        return tables.frame(self._store, tables.occurrences(pattern, run))

    def runs(self) -> pl.DataFrame:
        """The view `runs`."""
        return tables.frame(self._store, tables.runs())

    def sql(
        self,
        query: str,
        parameters: Sequence[object] | Mapping[str, object] | None = None,
        *,
        run: int | None = None,
    ) -> pl.DataFrame:
        """Run a read-only query. `parameters` fill its `?` or `$name` marks."""
        return tables.frame(self._store, tables.Query(query, parameters, run))

    def show(
        self,
        pattern: int | None = None,
        *,
        sequence: str | int | None = None,
        start: int = 1,
        limit: int = 100,
        width: int = 100,
        run: int | None = None,
    ) -> str:
        """Explain a pattern, or draw a sequence from position `start`, as text to print.

        No table has more than `limit` rows, and no line is wider than `width`.
        """
        from squishdb.display.terminal.show import show
        from squishdb.results.figures.subject import read_subject

        key = None if sequence is None else str(sequence)
        return show(read_subject(self._store, pattern, key, start, limit, run), limit, width)

    def apply(self, model: Database | str | os.PathLike[str], *, run: int | None = None) -> Run:
        """Cover and score this database's data with the patterns of `model`, as a new run.

        `run` names one of the model's runs. The model is only read.
        """
        from squishdb.applying import apply

        source = model if isinstance(model, Database) else Database(model)
        with prompt_interrupts():
            return apply(self._store, source._store, run)

    def delete_run(self, run: int) -> None:
        """Delete a run with its history, and shrink the file."""
        delete_run(self._store, run)

    def verify(self, *, run: int | None = None) -> float:
        """Encode the data with a run's code table, decode it and compare. Returns the bits used.

        Raises VerificationError, naming the place, on any difference.
        """
        from squishdb.results.verify import verify

        with prompt_interrupts():
            return verify(self._store, run)

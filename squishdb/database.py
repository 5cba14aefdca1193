"""The `Database` class. Its methods import what they need, so that opening one is quick."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, Unpack

from squishdb.durations import to_seconds
from squishdb.errors import OptionError
from squishdb.ingest import Ingested, IngestOptions, Source
from squishdb.interrupts import prompt_interrupts
from squishdb.mining import Progress
from squishdb.mining.plan import Request
from squishdb.mining.progress import progress_display
from squishdb.model.run import Mode, Run, SearchName
from squishdb.results import tables
from squishdb.results.target import Target, free_target
from squishdb.store.file import Store
from squishdb.store.runs import delete_run

if TYPE_CHECKING:
    import polars as pl
    from distributed import Client

    from squishdb.questions.contrast.groups import Cut
    from squishdb.questions.filters import Conditions, Filters, Patterns


def open(path: str | os.PathLike[str] | None = None) -> Database:
    """Open a database file, which the first ingest creates, or without a path one in memory."""
    return Database(path)


class Database:
    """One data set and all its runs. The file is held open only while a method runs."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        self._store = Store(None if path in (None, ":memory:") else Path(path or ""))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Free a database in memory. One in a file needs no closing."""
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
        started = time.monotonic()
        if scheduler is not None and client is not None:
            raise OptionError("Pass a scheduler or a client, not both.")
        seconds = None if budget is None else to_seconds(budget, "--budget")
        cluster = scheduler if client is None else client
        request = Request(seconds, iterations, mode, search, max_gap, size, new, workers, cluster)
        noun = "stage" if mode == "map" else "pattern"
        display = progress_display(noun) if progress is True else nullcontext(progress or None)
        # The lock comes before the slow imports, so that a second miner fails at once.
        with self._store.lock(), prompt_interrupts(), display as report:
            from squishdb.mining.call import mine

            return mine(self._store, request, report, started)

    def map(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        size: int | None = None,
        where: Conditions = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        overwrite: bool = False,
        run: int | None = None,
    ) -> pl.DataFrame:
        """The view `map_links` of the newest map, which is mined first if these data have none.

        A notebook shows the frame with the map's picture. A `path` gets the map as .html, .svg,
        .dot, .bpmn or .pnml. With filters, the stages stay and the figures change.
        """
        from squishdb.display.maps.files import FORMS, shown_with_map, write_map
        from squishdb.mining.current_map import current_map
        from squishdb.results.maps.reading import read_figures

        target = free_target(path, overwrite, self._store.path, *FORMS)
        filters = _filters(where, containing, lacking)
        drawn = current_map(self._store, size, run, lambda: self.mine(mode="map", size=size))
        with prompt_interrupts():
            figures = read_figures(self._store, drawn, filters)
            if target:
                write_map(figures, target)
            return shown_with_map(figures)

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

    def find(
        self,
        pattern: str | int,
        *,
        within: str | float | timedelta | None = None,
        max_gap: int | None = None,
        where: Conditions = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        run: int | None = None,
    ) -> pl.DataFrame:
        """A row for each sequence that contains the pattern, with its earliest-ending match.

        The pattern is text, or a run's `pattern_id` as 7 or "#7". `within` limits the time from a
        match's first event to its last, and `max_gap` the other events inside it.

        `where` (SQL), `containing` and `lacking` (patterns) select the sequences to look at, here
        and in the other methods that have them. Each is one filter or a list, and all must hold.
        """
        from squishdb.questions.find import Wanted, find

        wanted = Wanted(pattern, within, max_gap, _filters(where, containing, lacking))
        with prompt_interrupts():
            return find(self._store, wanted, run)

    def funnel(
        self,
        pattern: str | int,
        *,
        within: str | float | timedelta | None = None,
        max_gap: int | None = None,
        by: str | None = None,
        cut: Cut | None = None,
        where: Conditions = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        html: str | os.PathLike[str] | None = None,
        overwrite: bool = False,
        run: int | None = None,
    ) -> pl.DataFrame:
        """A row for each step of the pattern, with the sequences that get so far. See `find`.

        With `by`, it has those rows for each value of that kept column, or for the ranges that
        `cut` makes. A notebook shows the frame with bars, and `html` names a page for them.
        """
        from squishdb.display.funnel import funnel_picture
        from squishdb.questions.find import Wanted
        from squishdb.questions.funnel import funnel

        wanted = Wanted(pattern, within, max_gap, _filters(where, containing, lacking))
        page = free_target(html, overwrite, self._store.path)
        with prompt_interrupts():
            found = funnel(self._store, wanted, by, cut, run)
            picture = funnel_picture(found)
            if page:
                picture.write(page)
            return picture.shown_with(found.table)

    def paths(
        self,
        *,
        after: str | int | None = None,
        before: str | int | None = None,
        steps: int | None = None,
        top: int | None = None,
        where: Conditions = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        html: str | os.PathLike[str] | None = None,
        overwrite: bool = False,
        run: int | None = None,
    ) -> pl.DataFrame:
        """A row for each way that the `steps` events (3 by default) `after` or `before` a pattern
        go, commonest first. With no pattern, the ways of whole sequences or their first `steps`.

        A notebook shows the frame with a Sankey diagram, and `html` names a page to write that to.
        """
        from squishdb.display.paths import paths_picture
        from squishdb.questions.paths import PathQuestion, read_paths

        question = PathQuestion(after, before, steps, top, _filters(where, containing, lacking))
        page = free_target(html, overwrite, self._store.path)
        with prompt_interrupts():
            found = read_paths(self._store, question, run)
            picture = paths_picture(found)
            if page:
                picture.write(page)
            return picture.shown_with(found.table)

    def compare(
        self,
        *,
        by: str | None = None,
        outcome: str | None = None,
        groups: Source | Mapping[Any, Any] | None = None,
        cut: Cut | None = None,
        ignore: str | Sequence[str] = (),
        top: int = 20,
        where: Conditions = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        run: int | None = None,
    ) -> pl.DataFrame:
        """The few patterns that tell groups of sequences apart, strongest first.

        The groups are `by` a kept column, "seconds" or "start_time", by whether the event `outcome`
        occurs, or from `groups`: a file, frame or dict of keys and groups.
        Numbers are `cut` at their median by default.
        """
        from squishdb.questions.compare import Question, compare

        filters = _filters(where, containing, lacking)
        with prompt_interrupts():
            question = Question(by, outcome, _columns(groups), cut, ignore, top, filters)
            return compare(self._store, question, run).table

    def changes(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        where: Conditions = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        overwrite: bool = False,
    ) -> pl.DataFrame:
        """When the process changed, with a row for each step, order or wait that did.

        With a `path`, it also writes a timeline there, as one HTML page.
        """
        from squishdb.display.changes import write_page
        from squishdb.watching.changes import changes

        target = free_target(path, overwrite, self._store.path, ".html", ".htm")
        with prompt_interrupts():
            found = changes(self._store, _filters(where, containing, lacking))
            if target:
                write_page(found, target)
            return found.table

    def anomalies(
        self,
        *,
        attribute: str | Sequence[str] | None = None,
        like: Database | str | os.PathLike[str] | None = None,
        all: bool = False,
        where: Conditions = None,
        containing: Patterns = None,
        lacking: Patterns = None,
    ) -> pl.DataFrame:
        """A row for each flagged sequence, or for `all`, strangest first and with the reason.

        The values of each kept column in `attribute` are judged too. What is usual is learned from
        all sequences, or from the database `like`. The filters choose which are listed.
        """
        from squishdb.watching.anomalies.judge import anomalies

        model = like if like is None or isinstance(like, Database) else Database(like)
        filters = _filters(where, containing, lacking)
        with prompt_interrupts():
            return anomalies(
                self._store, attribute, None if model is None else model._store, filters, all
            )

    def features(
        self,
        *,
        top: int | None = None,
        contains: bool = False,
        patterns: Source | Sequence[str] | pl.Series | None = None,
        before: str | None = None,
        where: Conditions = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        run: int | None = None,
    ) -> pl.DataFrame:
        """A row for each sequence: `sequence_id`, then its count of each pattern, or of the `top`.

        An applied run has its model's columns, so it fits an estimator trained on the model's.
        With `contains`, a cell is 1 if the sequence contains the pattern, and else 0. So it is with
        `patterns` of your own, such as what `compare` returns, and with `before`, an event at which
        each sequence is cut.
        """
        from squishdb.results.export import selected_rows
        from squishdb.results.features import Columns, features

        table = features(self._store, Columns(top, contains, _texts(patterns), before), run)
        return selected_rows(self._store, table, _filters(where, containing, lacking), run)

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

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        by: str | None = None,
        outcome: str | None = None,
        groups: Source | Mapping[Any, Any] | None = None,
        cut: Cut | None = None,
        ignore: str | Sequence[str] = (),
        overwrite: bool = False,
        where: Conditions = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        run: int | None = None,
    ) -> None:
        """Write one HTML page that needs no other file and no network.

        It opens with the newest map, if there is one. With the options of `compare`, it opens with
        the findings, and the filters apply to those.
        """
        from squishdb.display import maps
        from squishdb.display.report import report_page
        from squishdb.results.figures.report import read_report
        from squishdb.results.maps.reading import figures_for_report

        target, question = Target(Path(path).expanduser(), overwrite, self._store.path), None
        filters = _filters(where, containing, lacking)
        if ignore or any(option is not None for option in (by, outcome, groups, cut)):
            from squishdb.questions.compare import Question

            question = Question(by, outcome, _columns(groups), cut, ignore, filters=filters)
        elif filters:
            raise OptionError(
                "A report's filters select the sequences to compare, so they go with --by, "
                "--outcome or --groups. For the patterns of a segment, copy it with the same "
                "filters and `squishdb ingest THIS.duckdb --db NEW.duckdb`, and mine that."
            )
        target.check()
        with prompt_interrupts():
            drawn, is_alone = figures_for_report(self._store, run)
            if drawn and is_alone and not question:
                page = maps.page(drawn)
            else:
                page = report_page(read_report(self._store, question, run), drawn)
            with target.open() as file:
                file.write(page.encode())

    def export(
        self,
        path: str | os.PathLike[str],
        *,
        what: str = "patterns",
        top: int | None = None,
        contains: bool = False,
        patterns: Source | Sequence[str] | pl.Series | None = None,
        before: str | None = None,
        raw: bool = False,
        overwrite: bool = False,
        where: Conditions = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        run: int | None = None,
    ) -> int:
        """Write a view, or "features", as .csv, .parquet, .json or .spmf. Returns the row count.

        `top` keeps the first patterns only. `raw` leaves formulas in CSV unguarded. `contains`,
        `patterns` and `before` are those of `features`. The filters select rows by `sequence_id`.
        """
        from squishdb.results.export import Selection, export
        from squishdb.results.features import Columns

        target = Target(Path(path).expanduser(), overwrite, self._store.path)
        columns = Columns(top, contains, _texts(patterns), before)
        filters = _filters(where, containing, lacking)
        return export(self._store, target, Selection(what, columns, filters, raw, run))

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


def _filters(where: Conditions, containing: Patterns, lacking: Patterns) -> Filters:
    from squishdb.questions.filters import Filters

    return Filters.of(where, containing, lacking)


def _columns(table: Source | Mapping[Any, Any] | None) -> list[pl.Series] | None:
    if table is None:
        return None
    from squishdb.ingest.side_table import read_columns

    return read_columns(table)


def _texts(patterns: Source | Sequence[str] | pl.Series | None) -> list[str] | None:
    if patterns is None:
        return None
    from squishdb.ingest.side_table import read_patterns

    return read_patterns(patterns)

"""The questions as methods, and `Selection`. Methods import what they need, as in database.py."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

from squishdb.asking import Scope, model_in
from squishdb.durations import Duration
from squishdb.errors import OptionError
from squishdb.ingest import Source
from squishdb.interrupts import prompt_interrupts
from squishdb.selecting.answer import Answer
from squishdb.selecting.filters import MoreFilters, Patterns, Texts
from squishdb.selecting.moments import Time
from squishdb.store.file import Store
from squishdb.store.runs import list_runs
from squishdb.store.settings import read_zone
from squishdb.target import MAP_ENDINGS, Target, free_page, free_target

if TYPE_CHECKING:
    import polars as pl

    from squishdb.questions.contrast.groups import Cut

FilePath: TypeAlias = str | os.PathLike[str]


class Questions:
    """What a database and a selection of it can both be asked.

    Each question takes the keywords of `select`. `html` names a page to write its picture to. A
    notebook shows that of a map, a funnel or paths above the frame.
    """

    def __init__(self, scope: Scope) -> None:
        self._scope = scope

    def _within(
        self, where: Texts, containing: Patterns, lacking: Patterns, run: int | None, more: Any
    ) -> Scope:
        return self._scope.narrowed(
            run, where=where, containing=containing, lacking=lacking, **more
        )

    def _shown(self, answer: Answer, *pages: Target | None, is_drawn: bool = False) -> pl.DataFrame:
        """What a method returns of its answer."""
        from squishdb.display.answers import with_picture, write_page

        for page in filter(None, pages):
            write_page(answer, page)
        return with_picture(answer) if is_drawn else answer.table

    def select(
        self,
        *,
        where: Texts = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        run: int | None = None,
        **more: Unpack[MoreFilters],
    ) -> Selection:
        """Some of the sequences and some of their events, to ask several questions of.

        `rename` ("NAME=GLOB") comes first. `where` (SQL), `containing` and `lacking` (patterns)
        and `via` (stages of the map) then choose sequences, and `only` and `hide` (globs) choose
        events. Each is one filter or
        a list, and all must hold. `run` says whose patterns "#7" means, and which map is drawn.
        With `hours` ("Mon-Fri 9-17") and `holiday` (dates), every duration counts open time only.
        """
        selection = Selection(self._within(where, containing, lacking, run, more))
        len(selection)  # so that a filter with a fault fails here
        return selection

    def map(
        self,
        path: FilePath | None = None,
        *,
        size: int | None = None,
        outcome: Texts = None,
        where: Texts = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        overwrite: bool = False,
        run: int | None = None,
        html: FilePath | None = None,
        **more: Unpack[MoreFilters],
    ) -> pl.DataFrame:
        """The view `map_links` of the newest map, which is mined first if these data have none.

        A `path` gets the map as .html, .svg, .dot, .bpmn or .pnml. With filters, the stages stay
        and the figures change. `outcome` names the events that say how a sequence ended, in place
        of those that are guessed, and the database keeps them.
        """
        scope = self._within(where, containing, lacking, run, more)
        target = free_target(path, overwrite, scope.store.path, *MAP_ENDINGS)
        page = free_page(html, overwrite, scope.store.path)
        found = scope.map(size, outcome)
        if target:
            from squishdb.display.answers import write_map

            write_map(found, target)
        return self._shown(found, page, is_drawn=True)

    def summary(
        self,
        *,
        by: str | None = None,
        where: Texts = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        run: int | None = None,
        html: FilePath | None = None,
        overwrite: bool = False,
        **more: Unpack[MoreFilters],
    ) -> pl.DataFrame:
        """A row for each kind of event, or each value of the column `by`: how often it occurs, in
        how many sequences, in how many more than once, and its waits and work."""
        from squishdb.questions.summary import summary

        scope = self._within(where, containing, lacking, run, more)
        page = free_page(html, overwrite, scope.store.path)
        return self._shown(scope.ask(summary, by), page)

    def sequences(
        self,
        *,
        sort: str | None = None,
        descending: bool = False,
        search: str | None = None,
        top: int | None = None,
        where: Texts = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        run: int | None = None,
        html: FilePath | None = None,
        overwrite: bool = False,
        **more: Unpack[MoreFilters],
    ) -> pl.DataFrame:
        """A row for each sequence, with its length, times, last event and kept columns.

        `sort` names a column. `search` keeps those with that text in their key or a kept column.
        """
        from squishdb.questions.sequences import sequences

        scope = self._within(where, containing, lacking, run, more)
        page = free_page(html, overwrite, scope.store.path)
        return self._shown(scope.ask(sequences, sort, descending, search, top), page)

    def find(
        self,
        pattern: str | int,
        *,
        within: Duration | None = None,
        max_gap: int | None = None,
        each: bool = False,
        where: Texts = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        run: int | None = None,
        html: FilePath | None = None,
        overwrite: bool = False,
        **more: Unpack[MoreFilters],
    ) -> pl.DataFrame:
        """A row for each sequence that contains the pattern, with its earliest-ending match.

        The pattern is text, or a run's `pattern_id` as 7 or "#7". `within` limits the time from a
        match's start to its end, and `max_gap` the other events inside it. With `each`, the search
        goes on after each match, and every one gets a row.
        """
        from squishdb.questions.find import find

        scope = self._within(where, containing, lacking, run, more)
        page = free_page(html, overwrite, scope.store.path)
        return self._shown(scope.ask(find, pattern, within, max_gap, each), page)

    def funnel(
        self,
        pattern: str | int,
        *,
        within: Duration | None = None,
        max_gap: int | None = None,
        by: str | None = None,
        cut: Cut | None = None,
        every: str | None = None,
        where: Texts = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        html: FilePath | None = None,
        overwrite: bool = False,
        run: int | None = None,
        **more: Unpack[MoreFilters],
    ) -> pl.DataFrame:
        """A row for each step of the pattern, with the sequences that get so far. See `find`.

        With `by`, it has those rows for each value of that kept column, or for the ranges that
        `cut` makes. With `every` "day", "week" or "month", it has them for each period in which
        step 1 came.
        """
        from squishdb.questions.funnel import funnel

        scope = self._within(where, containing, lacking, run, more)
        page = free_page(html, overwrite, scope.store.path)
        answer = scope.ask(funnel, pattern, within, max_gap, by, cut, every)
        return self._shown(answer, page, is_drawn=True)

    def paths(
        self,
        *,
        after: str | int | None = None,
        before: str | int | None = None,
        steps: int | None = None,
        top: int | None = None,
        where: Texts = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        html: FilePath | None = None,
        overwrite: bool = False,
        run: int | None = None,
        **more: Unpack[MoreFilters],
    ) -> pl.DataFrame:
        """A row for each way that the `steps` events (3 by default) `after` or `before` a pattern
        go, commonest first. With no pattern, the ways of whole sequences or their first `steps`.
        """
        from squishdb.questions.paths import paths

        scope = self._within(where, containing, lacking, run, more)
        page = free_page(html, overwrite, scope.store.path)
        return self._shown(scope.ask(paths, after, before, steps, top), page, is_drawn=True)

    def compare(
        self,
        *,
        by: str | None = None,
        outcome: str | None = None,
        groups: Source | Mapping[Any, Any] | None = None,
        cut: Cut | None = None,
        ignore: str | Sequence[str] = (),
        attribute: str | Sequence[str] | None = None,
        against: str | None = None,
        selected: bool = False,
        fork: str | None = None,
        top: int = 20,
        where: Texts = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        run: int | None = None,
        html: FilePath | None = None,
        overwrite: bool = False,
        **more: Unpack[MoreFilters],
    ) -> pl.DataFrame:
        """The few patterns that tell groups of sequences apart, strongest first.

        The groups are `by` a kept column, "seconds" or "start_time"; by whether the pattern
        `outcome` occurs, or comes before its rival `against`; from `groups`, a file, frame or dict
        of keys and groups; the `selected` sequences and the others; or the ways at a `fork` of the
        map. Numbers are `cut` at their
        median by default. Conditions on each column in `attribute`, or on "all", are findings too.
        """
        from squishdb.questions.compare import Question, compare

        scope = self._within(where, containing, lacking, run, more)
        page = free_page(html, overwrite, scope.store.path)
        question = Question(
            by, outcome, group_columns(groups), cut, ignore, top, attribute, against, selected, fork
        )
        return self._shown(scope.ask(compare, question), page)

    def changes(
        self,
        path: FilePath | None = None,
        *,
        where: Texts = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        overwrite: bool = False,
        run: int | None = None,
        html: FilePath | None = None,
        **more: Unpack[MoreFilters],
    ) -> pl.DataFrame:
        """When the process changed, with a row for each step, order or wait that did.

        A `path` that ends in .html gets the timeline, as `html` does.
        """
        from squishdb.watching.changes import changes

        scope = self._within(where, containing, lacking, run, more)
        target = free_target(path, overwrite, scope.store.path, ".html", ".htm")
        page = free_page(html, overwrite, scope.store.path)
        return self._shown(scope.ask(changes), target, page)

    def anomalies(
        self,
        *,
        attribute: str | Sequence[str] | None = None,
        like: Questions | FilePath | None = None,
        all: bool = False,
        where: Texts = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        run: int | None = None,
        html: FilePath | None = None,
        overwrite: bool = False,
        **more: Unpack[MoreFilters],
    ) -> pl.DataFrame:
        """A row for each flagged sequence, or for `all`, strangest first and with the reason.

        The values of each kept column in `attribute` are judged too. What is usual is learned from
        all sequences, or from the database `like`. The filters choose which are listed.
        """
        from squishdb.watching.anomalies.judge import anomalies

        scope = self._within(where, containing, lacking, run, more)
        page = free_page(html, overwrite, scope.store.path)
        model = _store_of(like)
        found = scope.ask(lambda chosen: anomalies(chosen, attribute, model_in(model), all))
        return self._shown(found, page)

    def watch(
        self,
        *,
        at: Time | None = None,
        list: bool = False,
        forget: bool = False,
        where: Texts = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        run: int | None = None,
        html: FilePath | None = None,
        overwrite: bool = False,
        **more: Unpack[MoreFilters],
    ) -> pl.DataFrame:
        """A row for each alert that is open or has just closed. The database remembers them.

        The log is judged as of its last event, or as of `at`, a time or "now". Each selection has
        alerts of its own, which `forget` drops first. `list` only gives the stored alerts.
        """
        from squishdb.watching.alerts import alerts, check_listing

        scope = self._within(where, containing, lacking, run, more)
        page = free_page(html, overwrite, scope.store.path)
        if list:
            check_listing(at, forget)
            return self._shown(scope.ask(alerts), page)
        with scope.watching(at, forget) as found:
            return self._shown(found, page)

    def forecast(
        self,
        pattern: str | int | None = None,
        *,
        within: Duration | None = None,
        late: bool = False,
        each_event: bool = False,
        attribute: str | Sequence[str] | None = None,
        like: Questions | FilePath | None = None,
        at: Time | None = None,
        where: Texts = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        run: int | None = None,
        html: FilePath | None = None,
        overwrite: bool = False,
        **more: Unpack[MoreFilters],
    ) -> pl.DataFrame:
        """A row for each sequence without the pattern, with the chance that it will have it
        `within` that time of the log's end, or of `at`. `late` gives the open ones, worst first.

        With no pattern, the next event and the time left of each sequence that is likely to go on,
        or after `each_event`. It learns from all sequences, or from the database `like`, with the
        kept columns in `attribute`. The filters choose which are listed.
        """
        from squishdb.forecasting.question import Question, forecast

        scope = self._within(where, containing, lacking, run, more)
        page = free_page(html, overwrite, scope.store.path)
        question = Question(pattern, within, late, each_event, attribute, at)
        model = _store_of(like)
        found = scope.ask(lambda chosen: forecast(chosen, question, model_in(model)))
        return self._shown(found, page, is_drawn=pattern is not None)

    def features(
        self,
        *,
        top: int | None = None,
        contains: bool = False,
        patterns: Source | Sequence[str] | pl.Series | None = None,
        before: str | None = None,
        where: Texts = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        run: int | None = None,
        **more: Unpack[MoreFilters],
    ) -> pl.DataFrame:
        """A row for each sequence: `sequence_id`, then its count of each pattern, or of the `top`.

        An applied run has its model's columns, so it fits an estimator trained on the model's.
        With `contains`, a cell is 1 if the sequence contains the pattern, and else 0. So it is with
        `patterns` of your own, such as what `compare` returns, and with `before`, an event at which
        each sequence is cut.
        """
        from squishdb.results.features import Columns, features

        scope = self._within(where, containing, lacking, run, more)
        return scope.ask(features, Columns(top, contains, _texts(patterns), before)).table

    def report(
        self,
        path: FilePath,
        *,
        by: str | None = None,
        outcome: str | None = None,
        groups: Source | Mapping[Any, Any] | None = None,
        cut: Cut | None = None,
        ignore: str | Sequence[str] = (),
        attribute: str | Sequence[str] | None = None,
        against: str | None = None,
        selected: bool = False,
        overwrite: bool = False,
        where: Texts = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        run: int | None = None,
        **more: Unpack[MoreFilters],
    ) -> None:
        """Write one HTML page that needs no other file and no network.

        It opens with the newest map, if there is one. With the options of `compare`, it opens with
        the findings, and the filters apply to those. Those need no run.
        """
        scope, compared = self._within(where, containing, lacking, run, more), None
        target = free_page(path, overwrite, scope.store.path)
        assert target
        if (
            ignore
            or attribute
            or selected
            or any(each is not None for each in (by, outcome, against, groups, cut))
        ):
            from squishdb.questions.compare import Question, compare

            question = Question(
                by,
                outcome,
                group_columns(groups),
                cut,
                ignore,
                Question.top,
                attribute,
                against,
                selected,
            )
            compared = scope.ask(compare, question)
        elif scope.filters:
            raise OptionError(
                "A report's filters select the sequences to compare, so they go with --by, "
                "--outcome or --groups. For the patterns of a segment, copy it with the same "
                "filters and `squishdb ingest THIS.duckdb --db NEW.duckdb`, and mine that."
            )
        from squishdb.display.answers import write_report
        from squishdb.results.figures.report import read_report
        from squishdb.results.maps.figures import map_figures

        with prompt_interrupts():
            with scope.store.read(scope.run) as connection:
                runs = list_runs(connection)
            maps = {each.run_id: each for each in runs if each.mode == "map"}
            drawn = maps.get(scope.run or 0) or maps.get(max(maps, default=0))
            figures = report = None
            if drawn and drawn.iterations:
                figures = scope.root.ask(map_figures, drawn)
            if (len(maps) < len(runs) and scope.run not in maps) or not (figures or compared):
                report = read_report(scope.store, compared, scope.run)
            write_report(target, report, figures, compared)

    def export(
        self,
        path: FilePath,
        *,
        what: str = "patterns",
        top: int | None = None,
        contains: bool = False,
        patterns: Source | Sequence[str] | pl.Series | None = None,
        before: str | None = None,
        raw: bool = False,
        overwrite: bool = False,
        where: Texts = None,
        containing: Patterns = None,
        lacking: Patterns = None,
        run: int | None = None,
        **more: Unpack[MoreFilters],
    ) -> int:
        """Write a view, or "features", as .csv, .parquet, .json or .spmf. Returns the row count.

        `top` keeps the first patterns only. `raw` leaves formulas in CSV unguarded. `contains`,
        `patterns` and `before` are those of `features`. The filters select rows by `sequence_id`.
        """
        from squishdb.results.export import export_format, read_view, selected_rows, write_table
        from squishdb.results.features import Columns, features

        scope = self._within(where, containing, lacking, run, more)
        target = Target(Path(path).expanduser(), overwrite, scope.store.path)
        columns = Columns(top, contains, _texts(patterns), before)
        format = export_format(target, what, columns)
        if what == "features":
            table = scope.ask(features, columns).table
        else:
            table = read_view(scope.store, what, top, format, scope.run)
            if scope.filters:
                table = scope.ask(selected_rows, what, table).table
        with scope.store.read() as connection:
            mark = "Z" if read_zone(connection) else ""
        write_table(table, target, format, raw, mark)
        return len(table)


class Selection(Questions):
    """What `select` gives. It follows the file: after an ingest, its filters select anew.

    Any number of threads can use one at once.
    """

    def __len__(self) -> int:
        """The number of sequences."""
        return self._scope.work(len)

    def __repr__(self) -> str:
        filters = "; ".join(map(str, self._scope.filters))
        return f"<Selection of {self._scope.store.name}: {filters or 'all sequences'}>"

    def cancel(self) -> None:
        """Stop the questions that other threads are now asking of this selection, or of one made
        from it. They raise CancelledError. Later ones are answered as usual."""
        self._scope.cancel()


def _store_of(like: Questions | FilePath | None) -> Store | None:
    if isinstance(like, Selection):
        raise OptionError("`like` takes a database, not a selection. Ingest that into one first.")
    if isinstance(like, Questions):
        return like._scope.store
    return None if like is None else Store(Path(like))


def group_columns(table: Source | Mapping[Any, Any] | None) -> list[pl.Series] | None:
    if table is None:
        return None
    from squishdb.ingest.side_table import read_columns

    return read_columns(table)


def _texts(patterns: Source | Sequence[str] | pl.Series | None) -> list[str] | None:
    if patterns is None:
        return None
    from squishdb.ingest.side_table import read_patterns

    return read_patterns(patterns)

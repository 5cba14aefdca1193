"""`--query` on files and frames. It sees the rows of them all as the one table `input`."""

import json
import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import Any

import duckdb
import polars as pl

from squishdb.engine import Connection, connect, literal, register
from squishdb.errors import InputError, OptionError, QueryError
from squishdb.ingest import limits
from squishdb.ingest.formats.frames import MOST_KEYS, read_polars
from squishdb.ingest.formats.shared.format import Hints
from squishdb.ingest.formats.shared.relations import frame_of
from squishdb.ingest.messages import cause, listed, notice
from squishdb.ingest.options import Options
from squishdb.ingest.table import ERROR, Table, as_json, no_events, text_series
from squishdb.ingest.values import plain_values, stacked, stored_times, typed
from squishdb.interrupts import interruptible
from squishdb.store.trust import Definitions
from squishdb.text import distinct_names


class QueryInput:
    def __init__(self, hints: Hints, options: Options) -> None:
        self._hints, self._skip, self._zone = hints, options.skip_bad_rows, options.zone
        self._tables: list[Table] = []
        self._batches: list[pl.DataFrame] = []
        self._rows = 0
        self._nested = set[str]()

    def add(self, table: Table) -> None:
        self._tables.append(table)
        names, skipped = distinct_names(table.columns), 0
        for batch in table.read(range(len(names))):
            if "fault" in batch.columns and len(bad := batch.drop_nulls("fault")):
                if not self._skip:
                    raise InputError(
                        f"{table.name}, {table.unit} {bad['line'][0]}: {bad['fault'][0]}. Mend the "
                        "input, or pass --skip-bad-rows."
                    )
                batch, skipped = batch.filter(pl.col("fault").is_null()), skipped + len(bad)
            self._rows += len(batch)
            limits.check_events(self._rows, table.name)
            self._nested.update(n for i, n in enumerate(names) if batch[str(i)].dtype == pl.Object)
            cells = (_cells(batch, i).alias(f":{name}") for i, name in enumerate(names))
            self._batches.append(pl.DataFrame(list(cells)))
        if skipped:
            notice(f"{table.name}: bad rows are skipped ({skipped:,}).")

    def result(self, query: str, classifier: str | None) -> Table:
        first, others = self._tables[0], len(self._tables) - 1
        name = first.name + (f" (with {others:,} more)" if others else "")
        if not self._rows:
            raise no_events(name)
        rows = self._typed()
        with connect() as connection, interruptible(connection):
            try:
                if self._zone:
                    connection.execute(f"SET TimeZone = {literal(self._zone)}")
                register(connection, input=rows.with_columns(self._lists(rows, query)))
                _check(connection, query)
                try:
                    connection.sql(query)
                except duckdb.BinderException as error:  # it may take the lists for JSON text
                    register(connection, input=rows)
                    try:
                        connection.sql(query)
                    except duckdb.Error:
                        raise error from None
                found = frame_of(connection.sql(query).limit(limits.EVENTS + 1))
            except (duckdb.Error, pl.exceptions.PolarsError) as error:
                cast = " Text needs a cast, as in price::DOUBLE." * ("VARCHAR" in str(error))
                raise InputError(
                    f"--query fails on {name}: {cause(error)}. The table is called input, and has "
                    f"the columns {listed(rows.columns)}.{cast}"
                ) from None
        table = read_polars(found.lazy(), f"the result of --query on {name}", first.format)
        defaults = {
            role: names
            for role, names in first.defaults.items()
            if names and set(names) <= set(table.columns)
        }
        if classifier and "event" in first.defaults.keys() - defaults.keys():
            raise InputError(
                f"The result of --query must keep the columns of --classifier: "
                f"{listed(first.defaults['event'])}."
            )
        return replace(table, defaults=defaults, made_up=first.made_up)

    def _typed(self) -> pl.DataFrame:
        declared = defaultdict[str, set[type]](set)
        for table in self._tables:
            for name, kinds in table.types.items():
                declared[name] |= kinds
        rows, self._batches = stacked(self._batches), []
        names = distinct_names([name[1:] for name in rows.columns])
        columns = [column.alias(name) for column, name in zip(rows, names, strict=True)]
        return pl.DataFrame(
            [
                each
                if self._hints.names_key_or_event(each.name)
                else self._converted(each, declared[each.name])
                for each in columns
            ]
        )

    def _lists(self, rows: pl.DataFrame, query: str) -> list[pl.Series]:
        """The nested columns that the query names, with their types. So far they are JSON."""
        found = []
        for name in self._nested.intersection(rows.columns):
            with suppress(ValueError, TypeError, RecursionError):
                if re.search(rf"(?i)(?<!\w){re.escape(name)}(?!\w)", query):
                    found.append(self._series(name, [v and json.loads(v) for v in rows[name]]))
        return found

    def _series(self, name: str, values: list[Any]) -> pl.Series:
        kinds = set(map(type, values)) - {type(None)}
        keys = list({k: 0 for v in values if v for k in v}) if kinds == {dict} else []
        if kinds == {list}:
            items = self._series(name, [item for value in values for item in value or ()])
            places = [n for n, value in enumerate(values) for _ in value or ()]
            lists = items.to_frame("item").group_by(row=pl.Series(places, dtype=pl.UInt32)).all()
            every = pl.select(row=pl.int_range(len(values), dtype=pl.UInt32))
            found = every.join(lists, "row", "left", maintain_order="left")["item"].fill_null([])
        elif 0 < len(keys) <= MOST_KEYS:
            found = pl.DataFrame(
                self._series(key, [value.get(key) if value else None for value in values]).alias(n)
                for key, n in zip(keys, distinct_names(keys), strict=True)
            ).to_struct()
        else:
            texts = [as_json(v) if isinstance(v, list | dict) else v for v in values]
            found = text_series(name, texts, self._tables[0].name)
            return found if self._hints.names_key_or_event(name) else self._converted(found, set())
        present = pl.Series([value is not None for value in values])
        return pl.select(pl.when(present).then(found).alias(name)).to_series()

    def _converted(self, column: pl.Series, declared: set[type]) -> pl.Series:
        """Beside --zone, a time with an offset must not pass for one without."""
        values = typed(column, declared, exact=True)
        return values if self._zone or column.dtype != pl.String else stored_times(values, None)


def _cells(batch: pl.DataFrame, column: int) -> pl.Series:
    cells = batch[str(column)]
    if (errors := batch.get_column(f"{ERROR}{column}", default=None)) is not None:
        return cells.fill_null(errors)
    return plain_values(cells) if cells.dtype in (pl.Object, pl.Int128, pl.Null) else cells


def _check(connection: Connection, query: str) -> None:
    kinds = [statement.type for statement in connection.extract_statements(query)]
    if kinds != [duckdb.StatementType.SELECT]:
        raise OptionError('--query must be one SELECT, such as "SELECT * FROM input WHERE ...".')
    try:
        Definitions(connection).check_query(connection, query)
    except QueryError as error:
        raise OptionError(str(error)) from None

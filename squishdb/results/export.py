"""Writing a view, or the feature matrix, to a file."""

import re
from dataclasses import dataclass
from io import BufferedWriter
from urllib.parse import quote

import polars as pl
import polars.selectors as cs

from squishdb.engine import fetch, query
from squishdb.errors import OptionError, check_at_least
from squishdb.interrupts import interruptible, prompt_interrupts
from squishdb.questions.filters import Filters, select
from squishdb.results import tables
from squishdb.results.features import Columns, features
from squishdb.results.target import Target
from squishdb.store import attributes
from squishdb.store.file import Store
from squishdb.store.views import PUBLIC_VIEWS
from squishdb.text import FORMULA, UNSAFE

_FORMATS = {".csv": "csv", ".parquet": "parquet", ".json": "json", ".spmf": "spmf", ".txt": "spmf"}
_ABOUT_NO_RUN = ("sequences", "events", "runs", "iterations", *attributes.VIEWS)
_ORDER = {
    **dict.fromkeys(("sequences", "sequence_attributes"), "s.sequence"),
    **dict.fromkeys(("events", "event_attributes", "cover", "event_scores"), "s.sequence, v.pos"),
}
"""The views that do not sort themselves."""
_SPMF_SYNTAX = re.compile(rf"^[-#@]|[\s%]|{UNSAFE.pattern}")


@dataclass(frozen=True)
class Selection:
    what: str
    columns: Columns
    filters: Filters
    raw: bool
    run: int | None


def export(store: Store, target: Target, selection: Selection) -> int:
    format = _FORMATS.get(target.path.suffix.lower())
    if format is None:
        raise OptionError(f"{target.path} names no format. End it in {', '.join(_FORMATS)}.")
    _check(selection, format)
    target.check()
    table = _read(store, selection, format)
    if selection.filters and "sequence_id" not in table.columns:
        raise OptionError(
            f"The filters select sequences, and a row of {selection.what} is about no one "
            "sequence. Pass --what events, features or another view that has sequence_id."
        )
    table = selected_rows(store, table, selection.filters, selection.run)
    if format != "parquet":  # kept columns can be of types that only Parquet has
        table = table.with_columns(cs.binary().bin.encode("hex"), cs.duration().dt.to_string("iso"))
    with target.open() as file:
        if format == "csv":
            _write_csv(table, file, selection.raw)
        elif format == "json":
            table.with_columns(cs.datetime().dt.to_string("%FT%T%.f")).write_json(file)
        elif format == "parquet":
            table.write_parquet(file)
        else:
            _write_spmf(table, file)
    return len(table)


def selected_rows(
    store: Store, table: pl.DataFrame, filters: Filters, run: int | None
) -> pl.DataFrame:
    if not filters:
        return table
    with prompt_interrupts(), store.read(run) as connection, interruptible(connection):
        keys = fetch(connection, "SELECT sequence_id FROM squish_sequences ORDER BY sequence")
        keys = keys[select(connection, filters, may_be_empty=True).numbers]
    return table.join(keys, "sequence_id", "semi", maintain_order="left")


def _check(selection: Selection, format: str) -> None:
    what, known = selection.what, (*PUBLIC_VIEWS, "features")
    if what not in known:
        raise OptionError(f'There is no view "{what}". For --what, choose from {", ".join(known)}.')
    if format == "spmf" and what != "patterns":
        raise OptionError(f"SPMF's format holds patterns only. Write {what} to a .csv file.")
    if selection.columns.by_containment and what != "features":
        raise OptionError("--contains, --patterns and --before go with --what features.")
    if selection.columns.top is not None and what not in ("patterns", "features"):
        raise OptionError(f"--top goes with patterns and features, not with {what}.")
    check_at_least("--top", selection.columns.top, 0)


def _read(store: Store, selection: Selection, format: str) -> pl.DataFrame:
    what, top, run = selection.what, selection.columns.top, selection.run
    if what == "features":
        return features(store, selection.columns, run)
    if format == "spmf":
        return tables.frame(store, tables.Query(query("spmf"), {"top": top}, run, needs_run=True))
    if what == "patterns":
        return tables.frame(store, tables.patterns(top, None, run))
    sql = f"SELECT v.* FROM {what} AS v"
    if what in _ORDER:
        sql += f" JOIN squish_sequences AS s USING (sequence_id) ORDER BY {_ORDER[what]}"
    return tables.frame(store, tables.Query(sql, run=run, needs_run=what not in _ABOUT_NO_RUN))


def _write_csv(table: pl.DataFrame, file: BufferedWriter, raw: bool) -> None:
    text = cs.string() if raw else cs.string().str.replace(FORMULA.pattern, "'$0")
    lists = (
        pl.struct(v=name).struct.json_encode().str.slice(len('{"v":')).str.head(-1).alias(name)
        for name, kind in table.schema.items()
        if kind == pl.List
    )
    # The names of features are users' text too.
    header = pl.DataFrame([table.columns], orient="row")
    for rows in (header.with_columns(text), table.with_columns(text, *lists)):
        rows.write_csv(file, include_header=False, datetime_format="%F %T%.f")


def _write_spmf(variants: pl.DataFrame, file: BufferedWriter) -> None:
    """A line for each variant. What SPMF's readers would take for syntax is percent-encoded."""

    def escaped(found: re.Match[str]) -> str:
        return "%2D" if found[0] == "-" else quote(found[0], safe="")

    for events, sequences in variants.iter_rows():
        items = "".join(f"{_SPMF_SYNTAX.sub(escaped, event)} -1 " for event in events)
        file.write(f"{items}#SUP: {sequences}\n".encode())

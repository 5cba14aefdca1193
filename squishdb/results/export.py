"""Writing a view, or the feature matrix, to a file."""

import re
from io import BufferedWriter
from urllib.parse import quote

import polars as pl
import polars.selectors as cs

from squishdb.engine import query
from squishdb.errors import OptionError, check_at_least
from squishdb.results import tables
from squishdb.results.features import Columns
from squishdb.selecting.answer import Listing
from squishdb.selecting.selected import Selected
from squishdb.store import attributes
from squishdb.store.file import Store
from squishdb.store.views import PUBLIC_VIEWS
from squishdb.target import Target
from squishdb.text import FORMULA, UNSAFE

_FORMATS = {".csv": "csv", ".parquet": "parquet", ".json": "json", ".spmf": "spmf", ".txt": "spmf"}
_ABOUT_NO_RUN = ("sequences", "events", "runs", "iterations", *attributes.VIEWS)
_ORDER = {
    **dict.fromkeys(("sequences", "sequence_attributes"), "s.sequence"),
    **dict.fromkeys(("events", "event_attributes", "cover", "event_scores"), "s.sequence, v.pos"),
}
"""The views that do not sort themselves."""
_SPMF_SYNTAX = re.compile(rf"^[-#@]|[\s%]|{UNSAFE.pattern}")


def export_format(target: Target, what: str, columns: Columns) -> str:
    """Raises if the options do not fit together, or the path is not free."""
    format, known = _FORMATS.get(target.path.suffix.lower()), (*PUBLIC_VIEWS, "features")
    if format is None:
        raise OptionError(f"{target.path} names no format. End it in {', '.join(_FORMATS)}.")
    if what not in known:
        raise OptionError(f'There is no view "{what}". For --what, choose from {", ".join(known)}.')
    if format == "spmf" and what != "patterns":
        raise OptionError(f"SPMF's format holds patterns only. Write {what} to a .csv file.")
    if columns.by_containment and what != "features":
        raise OptionError("--contains, --patterns and --before go with --what features.")
    if columns.top is not None and what not in ("patterns", "features"):
        raise OptionError(f"--top goes with patterns and features, not with {what}.")
    check_at_least("--top", columns.top, 0)
    target.check()
    return format


def read_view(
    store: Store, what: str, top: int | None, format: str, run: int | None
) -> pl.DataFrame:
    if format == "spmf":
        return tables.frame(store, tables.Query(query("spmf"), {"top": top}, run, needs_run=True))
    if what == "patterns":
        return tables.frame(store, tables.patterns(top, None, run))
    sql = f"SELECT v.* FROM {what} AS v"
    if what in _ORDER:
        sql += f" JOIN squish_sequences AS s USING (sequence_id) ORDER BY {_ORDER[what]}"
    return tables.frame(store, tables.Query(sql, run=run, needs_run=what not in _ABOUT_NO_RUN))


def selected_rows(selected: Selected, what: str, table: pl.DataFrame) -> Listing:
    if "sequence_id" not in table.columns:
        raise OptionError(
            f"The filters select sequences, and a row of {what} is about no one "
            "sequence. Pass --what events, features or another view that has sequence_id."
        )
    if selected.has_stored_events:
        return Listing(what, selected.rows_of(table), selected.notes(has_durations=False))
    if what not in ("events", "event_attributes"):
        raise OptionError(
            f"The rows of {what} are about the events as they are stored. --rename, --only and "
            "--hide go with --what events, event_attributes or features."
        )
    log = selected.log
    shown = log.events().select(
        "pos",
        sequence_id=pl.lit(log.keys).gather("sequence"),
        event=pl.lit(pl.Series(log.names)).gather("symbol"),
    )
    table = table.join(shown, ["sequence_id", "pos"], "semi", maintain_order="left")
    table = table.with_columns(shown["event"]) if what == "events" else table
    return Listing(what, table, selected.notes())


def write_table(table: pl.DataFrame, target: Target, format: str, raw: bool, mark: str) -> None:
    """The `mark` follows each time in CSV and JSON."""
    if format != "parquet":  # kept columns can be of types that only Parquet has
        table = table.with_columns(cs.binary().bin.encode("hex"), cs.duration().dt.to_string("iso"))
    with target.open() as file:
        if format == "csv":
            _write_csv(table, file, raw, mark)
        elif format == "json":
            table.with_columns(cs.datetime().dt.to_string(f"%FT%T%.f{mark}")).write_json(file)
        elif format == "parquet":
            table.write_parquet(file)
        else:
            _write_spmf(table, file)


def _write_csv(table: pl.DataFrame, file: BufferedWriter, raw: bool, mark: str) -> None:
    text = cs.string() if raw else cs.string().str.replace(FORMULA.pattern, "'$0")
    lists = (
        pl.struct(v=name).struct.json_encode().str.slice(len('{"v":')).str.head(-1).alias(name)
        for name, kind in table.schema.items()
        if kind == pl.List
    )
    # The names of features are users' text too.
    header = pl.DataFrame([table.columns], orient="row")
    for rows in (header.with_columns(text), table.with_columns(text, *lists)):
        rows.write_csv(file, include_header=False, datetime_format=f"%F %T%.f{mark}")


def _write_spmf(variants: pl.DataFrame, file: BufferedWriter) -> None:
    """A line for each variant. What SPMF's readers would take for syntax is percent-encoded."""

    def escaped(found: re.Match[str]) -> str:
        return "%2D" if found[0] == "-" else quote(found[0], safe="")

    for events, sequences in variants.iter_rows():
        items = "".join(f"{_SPMF_SYNTAX.sub(escaped, event)} -1 " for event in events)
        file.write(f"{items}#SUP: {sequences}\n".encode())

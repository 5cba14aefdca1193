"""The command `ingest`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import squishdb
from squishdb.cli.options import DEFAULT_DB, Db
from squishdb.cli.output import say
from squishdb.ingest import FORMATS
from squishdb.text import counted


def _value(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def ingest(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SOURCE...",
            help="Files, plain or gzipped; folders; - for standard input; or a database URL.",
        ),
    ],
    format: Annotated[
        str | None, _value("NAME", f"One of {', '.join(FORMATS)}. Guessed if absent.")
    ] = None,
    sequence: Annotated[
        list[str] | None,
        _value("COL", "The column with the sequence's key, or none. Repeat it to combine columns."),
    ] = None,
    event: Annotated[
        list[str] | None, _value("COL", "The column with the event. Repeat it to combine columns.")
    ] = None,
    time: Annotated[
        list[str] | None,
        _value("COL", "The column to sort by, or none. Repeat it for a date and a time of day."),
    ] = None,
    time_format: Annotated[
        str | None,
        _value(
            "FORMAT",
            "day-first, month-first, year-first, a pattern such as '%d/%m/%Y %H:%M', or for "
            "numbers s, ms, us, ns, excel or number.",
        ),
    ] = None,
    split_after: Annotated[
        str | None, _value("TIME", "Cut sequences at pauses longer than this, such as 30m.")
    ] = None,
    collapse_repeats: Annotated[
        bool, typer.Option("--collapse-repeats", help="Keep the first of each run of one event.")
    ] = False,
    skip_bad_rows: Annotated[
        bool, typer.Option("--skip-bad-rows", help="Leave out rows without key, event or time.")
    ] = False,
    encoding: Annotated[str | None, _value("NAME", "The text's encoding, such as cp1251.")] = None,
    separator: Annotated[
        str | None, _value("CHAR", "csv, lines: what separates cells; a character, tab or space.")
    ] = None,
    sheet: Annotated[str | None, _value("NAME", "xlsx: the sheet's name or number.")] = None,
    query: Annotated[str | None, _value("SQL", "What to read from a database URL.")] = None,
    lifecycle: Annotated[
        bool, typer.Option("--lifecycle", help="xes: add lifecycle:transition to the event.")
    ] = False,
    labels: Annotated[
        Path | None, _value("FILE", "spmf, lines: line n of this file names item n.")
    ] = None,
    states: Annotated[
        list[str] | None, _value("COLS", "wide: a state column, or FIRST..LAST. Repeatable.")
    ] = None,
    per_line: Annotated[
        bool, typer.Option("--per-line", help="text: each line is a sequence, not each file.")
    ] = False,
    keep_case: Annotated[bool, typer.Option("--keep-case", help="text: keep capitals.")] = False,
    keep_stop_words: Annotated[
        bool, typer.Option("--keep-stop-words", help="text: keep words such as the and of.")
    ] = False,
    no_stem: Annotated[bool, typer.Option("--no-stem", help="text: keep word endings.")] = False,
    append: Annotated[
        bool, typer.Option("--append", help="Add new sequences, and later events of known ones.")
    ] = False,
    replace: Annotated[bool, typer.Option("--replace", help="Drop the data and runs.")] = False,
    db: Db = DEFAULT_DB,
) -> None:
    """Load event sequences, all or nothing.

    Example: squishdb ingest clicks.csv --sequence visit --event page --time at
    """
    read = squishdb.open(db).ingest(
        sources,
        format=format,
        sequence=sequence,
        event=event,
        time=time,
        time_format=time_format,
        split_after=split_after,
        collapse_repeats=collapse_repeats,
        skip_bad_rows=skip_bad_rows,
        encoding=encoding,
        separator=separator,
        sheet=sheet,
        query=query,
        lifecycle=lifecycle,
        labels=labels,
        states=states,
        per_line=per_line,
        keep_case=keep_case,
        keep_stop_words=keep_stop_words,
        stem=not no_stem,
        append=append,
        replace=replace,
    )
    _summarise(read)


def _summarise(read: squishdb.Ingested) -> None:
    for role, names in read.columns.items():
        many = f"{names[0]} to {names[-1]} ({len(names)} columns)"
        say(f"{role}: {many if len(names) > 6 else ', '.join(names)}")
    say(
        f"Read {counted(read.sequences, 'sequence')}, {counted(read.events, 'event')} and "
        f"{counted(read.symbols, 'symbol')} as {read.format}."
    )
    if read.ties:
        say(f"{counted(read.ties, 'tie')}: events at the same time keep the order of the input.")
    if read.continued:
        say(f"Continued {counted(read.continued, 'stored sequence')}.")

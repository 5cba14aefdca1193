"""The command `ingest`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

import squishdb
from squishdb.cli.options import DEFAULT_DB, AsJson, Db
from squishdb.cli.output import print_object, say
from squishdb.ingest import FORMATS, Ties
from squishdb.ingest.messages import listed
from squishdb.text import counted

_SOURCE, _COLUMNS, _ORDER = "Reading", "Columns", "Order"
_RESHAPING, _OF_FORMATS = "Reshaping", "For some formats"
_TIES = {
    "input": "keep the order of the input; {options} can change it",
    "reversed": "are in the reverse order of the input",
    "sorted": "are sorted by name",
}


def _value(heading: str, metavar: str | None, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, rich_help_panel=heading)


def _flag(heading: str | None, name: str, help: str) -> Any:
    return typer.Option(name, help=help, rich_help_panel=heading)


def ingest(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SOURCE...",
            help="Files, also gzipped or zipped; folders; - for standard input; a database URL; "
            "or a squishdb file, whose sequences the filters select from.",
        ),
    ],
    format: Annotated[
        str | None, _value(_SOURCE, "NAME", f"One of {', '.join(FORMATS)}. Guessed if absent.")
    ] = None,
    query: Annotated[
        str | None,
        _value(
            _SOURCE,
            "SQL",
            "What to read from a database URL, or from files, which it sees as the table input.",
        ),
    ] = None,
    encoding: Annotated[
        str | None, _value(_SOURCE, "NAME", "The text's encoding, such as cp1251.")
    ] = None,
    skip_bad_rows: Annotated[
        bool, _flag(_SOURCE, "--skip-bad-rows", "Leave out rows without key, event or time.")
    ] = False,
    sequence: Annotated[
        list[str] | None,
        _value(
            _COLUMNS,
            "COL",
            "The column with the sequence's key, or none. Repeat it to combine columns.",
        ),
    ] = None,
    event: Annotated[
        list[str] | None,
        _value(_COLUMNS, "COL", "The column with the event. Repeat it to combine columns."),
    ] = None,
    time: Annotated[
        list[str] | None,
        _value(
            _COLUMNS,
            "COL",
            "The column to sort by, or none. Repeat it for a date and a time of day.",
        ),
    ] = None,
    end: Annotated[
        list[str] | None,
        _value(_COLUMNS, "COL", "The column with the time at which an event ends, or none."),
    ] = None,
    keep: Annotated[
        list[str] | None, _value(_COLUMNS, "COL", "Also store this column, or all. Repeatable.")
    ] = None,
    count: Annotated[
        str | None,
        _value(_COLUMNS, "COL", "The column that says how many equal sequences a row stands for."),
    ] = None,
    time_format: Annotated[
        str | None,
        _value(
            _ORDER,
            "FORMAT",
            "day-first, month-first, year-first, a pattern such as '%d/%m/%Y %H:%M', or for "
            "numbers s, ms, us, ns, ticks, filetime, excel or number.",
        ),
    ] = None,
    year: Annotated[
        int | None, _value(_ORDER, "N", "The first year, for times that have none.")
    ] = None,
    zone: Annotated[
        str | None,
        _value(
            _ORDER,
            "NAME",
            "The zone of times that name none, such as Europe/Berlin. The database keeps it, and "
            "shows times in it.",
        ),
    ] = None,
    then_by: Annotated[
        list[str] | None,
        _value(_ORDER, "COL", "Order events at the same time by this column. Repeatable."),
    ] = None,
    ties: Annotated[
        Ties | None,
        _value(
            _ORDER,
            None,
            "Order events that are still tied. By default as in the input, or reversed if it runs "
            "from newest to oldest.",
        ),
    ] = None,
    split_events: Annotated[
        str | None,
        _value(_RESHAPING, "SEP", "The event column holds several events, with this between them."),
    ] = None,
    sequence_pattern: Annotated[
        str | None,
        _value(
            _RESHAPING,
            "REGEX",
            "Take the key out of the --sequence column, or of a log's message. A row with several "
            "joins each.",
        ),
    ] = None,
    split_after: Annotated[
        str | None,
        _value(_RESHAPING, "TIME", "Cut sequences at pauses longer than this, such as 30m."),
    ] = None,
    mask_ids: Annotated[
        bool,
        _flag(_RESHAPING, "--mask-ids", "Take numbers, hashes and query strings out of events."),
    ] = False,
    lifecycle: Annotated[
        bool, _flag(_RESHAPING, "--lifecycle", "Add the stage, such as start, to the event.")
    ] = False,
    pair: Annotated[
        bool,
        _flag(_RESHAPING, "--pair", "Make one event that lasts of a start and its completion."),
    ] = False,
    collapse_repeats: Annotated[
        bool, _flag(_RESHAPING, "--collapse-repeats", "Keep the first of each run of one event.")
    ] = False,
    separator: Annotated[
        str | None,
        _value(
            _OF_FORMATS,
            "CHAR",
            "csv, lines, keyed, baskets: what separates cells; a character, tab or space.",
        ),
    ] = None,
    sheet: Annotated[
        str | None, _value(_OF_FORMATS, "NAME", "xlsx: the sheet's name or number.")
    ] = None,
    classifier: Annotated[
        str | None,
        _value(_OF_FORMATS, "NAME", "xes: the log's classifier that says what an event is."),
    ] = None,
    labels: Annotated[
        Path | None,
        _value(_OF_FORMATS, "FILE", "spmf, lines, keyed: line n of this file names item n."),
    ] = None,
    like: Annotated[
        Path | None,
        _value(_OF_FORMATS, "MODEL", "log: use this database's templates, so that apply fits."),
    ] = None,
    states: Annotated[
        list[str] | None,
        _value(
            _OF_FORMATS, "COLS", "wide, milestones: a column to read, or FIRST..LAST. Repeatable."
        ),
    ] = None,
    per_line: Annotated[
        bool, _flag(_OF_FORMATS, "--per-line", "text: each line is a sequence, not each file.")
    ] = False,
    keep_case: Annotated[bool, _flag(_OF_FORMATS, "--keep-case", "text: keep capitals.")] = False,
    keep_stop_words: Annotated[
        bool, _flag(_OF_FORMATS, "--keep-stop-words", "text: keep words such as the and of.")
    ] = False,
    no_stem: Annotated[bool, _flag(_OF_FORMATS, "--no-stem", "text: keep word endings.")] = False,
    *,
    filters: dict[str, Any],
    append: Annotated[
        bool, _flag(None, "--append", "Add new sequences, and later events of known ones.")
    ] = False,
    merge: Annotated[
        bool,
        _flag(None, "--merge", "Add the rows that are not stored yet, each at its place in time."),
    ] = False,
    replace: Annotated[bool, _flag(None, "--replace", "Drop the data and runs.")] = False,
    as_json: AsJson = False,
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
        end=end,
        pair=pair,
        time_format=time_format,
        year=year,
        zone=zone,
        then_by=then_by,
        ties=ties,
        keep=keep,
        count=count,
        split_events=split_events,
        sequence_pattern=sequence_pattern,
        mask_ids=mask_ids,
        split_after=split_after,
        collapse_repeats=collapse_repeats,
        skip_bad_rows=skip_bad_rows,
        encoding=encoding,
        separator=separator,
        sheet=sheet,
        query=query,
        lifecycle=lifecycle,
        classifier=classifier,
        labels=labels,
        like=like,
        states=states,
        per_line=per_line,
        keep_case=keep_case,
        keep_stop_words=keep_stop_words,
        stem=not no_stem,
        **filters,
        append=append,
        merge=merge,
        replace=replace,
    )
    _summarise(read, merge)
    if as_json:
        print_object(asdict(read))


def _summarise(read: squishdb.Ingested, merged: bool) -> None:
    for role, names in read.columns.items():
        many = f"{names[0]} to {names[-1]} ({len(names)} columns)"
        say(f"{role}: {many if len(names) > 6 else ', '.join(names) or 'the row names'}")
    if read.kept:
        say(f"kept: {listed(read.kept, 12)}")
    if read.left_out:
        say(f"left out: {listed(read.left_out, 12)} (--keep stores them)")
    size = (
        f"{counted(read.sequences, 'sequence')}, {counted(read.events, 'event')} and "
        f"{counted(read.symbols, 'symbol')}"
    )
    if merged:
        rows = counted(
            read.events + read.known, "event" if "lifecycle" in read.columns else "row"
        ) + f" as {read.format}" * bool(read.format)
        say(f"Read {rows}: {read.events:,} new ({read.late:,} late), {read.known:,} known.")
        if read.events:
            say(f"The new rows have {size}.")
    else:
        say(f"Read {size} as {read.format}." if read.format else "Read 0 rows.")
    if read.lasting:
        say(f"Events with an end: {read.lasting:,} of {read.events:,}.")
    if read.completed:
        say(f"Completed {counted(read.completed, 'stored event')}.")
    elif not read.events and (merged or not read.format):
        say("Nothing was changed.")
    for key, events in read.preview.items():
        shown = ", ".join(listed([event]) for event in events[:8])
        say(f"  {listed([key])}: {shown}{', ...' * (len(events) > 8)}")
    if read.ties:
        order = _TIES[read.tie_order].format(
            options="--then-by or " * bool(read.columns) + "--ties"
        )
        say(f"{counted(read.ties, 'tie')}: events at the same time {order}.")
    if read.continued:
        say(f"Continued {counted(read.continued, 'stored sequence')}.")

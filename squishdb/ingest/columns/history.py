"""A tracker's history: a row for each change of any field, with its old and its new value."""

import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest.columns import long, names
from squishdb.ingest.columns.cells import text_of
from squishdb.ingest.columns.reading import Reading
from squishdb.ingest.columns.time_role import guess_time
from squishdb.ingest.messages import listed, notice, quoted
from squishdb.ingest.options import Options
from squishdb.ingest.table import NoRows, Table, no_events, sample_of
from squishdb.ingest.times.ticks import look_like_dates
from squishdb.text import counted

# Patterns for names as `names.plain` gives them, from the surest to the least sure.
_FIELD = (
    "(changed?|items?|history)?field(name|changed|event)?",
    "field(id|key|label)|propkey|(changed)?(attribute|property|column)(name)?|what|element",
)
_OLD = ("(old|from|previous|prev|prior|before)(value|val|string)?|value(old|before|from)|removed",)
_NEW = (
    "(items?)?(to|new)(string|displayvalue|name|label)",
    "(to|new|after|current)(value|val)|value(new|after|to)",
    "new|to|after|added",
    "value",
)
_OLD_STATUS = ("(old|from|previous|prev)(status|state|stage)|(status|state|stage)(old|from)",)
_NEW_STATUS = ("(new|to)(status|state|stage)|(status|state|stage)(new|to)",)
_ITEM = "issue|ticket|case|bug|incident|workitem|opportunity|lead|deal|order|request|task|card"
_KEY = (
    f"({_ITEM})(key|number|no|nr)",
    f"({_ITEM})id|documentkey",
    f"{_ITEM}|key|number",
    "(parent|record|object|entity|item|document|journalized)(id|key)",
)
_TIME = (
    "(change|changed|changelog|history|edit|edited|audit)(created)?(at|on|date|time)|bugwhen",
    "timestamp|datetime|time|date|when|at",
    "(sys)?created?(at|on|date|time)?",
    "(sys)?(updated?|modified)(at|on|date|time)?",
)
_STATUS = (
    "status",
    "(system)?state",
    "(deal)?stage(name)?",
    f"({_ITEM}|problem|workflow)(status|state|stage)|(status|state|stage)(c|id|code|name)",
)
"""Values of the field's column."""
_PERSON = re.compile("user|author|actor|updater|owner|agent|assignee|by(id)?$")


@dataclass(frozen=True)
class _History:
    field: int
    old: int | None
    new: int


def read_if_history(table: Table, options: Options) -> Reading | None:
    """None for any other table, and for one whose events are in another column."""
    columns = range(len(table.columns))
    usual = [] if options.event else names.usual(table, "event", columns)
    if table.defaults or options.split_events:
        return None
    if not (history := _history(table, options)):
        new = _column(table, _NEW_STATUS)
        if options.event or usual or new is None or _column(table, _OLD_STATUS) is None:
            return None
        return long.read_long(_with_defaults(table, options, new, [new]), options)
    values = [i for i in (history.old, history.new) if i is not None]
    if options.event:
        chosen = {*names.named(table, options.event, "event")}
        chosen.update(names.named(table, options.sequence, "sequence"))
        of_values = [i for i in chosen if _rank(table.columns[i], (*_NEW, *_OLD)) is not None]
        if not of_values and names.usual(table, "sequence", columns):
            return None
        table = _with_defaults(table, options, history.new, values)
        if of_values and history.field not in chosen:
            return _read_all_fields(table, history, options)
        return long.read_long(table, options)
    is_status = options.status or _has_status(table, history.field)
    if usual and (_has_own_events(table, usual[0]) or not is_status):
        notice(
            f"{table.name} also lists changes of fields. To read one field's new values as the "
            f"events, pass {_one_field(table, history, table.sample[history.field])}"
        )
        return None
    table, status = _changes_of_status(table, history, options)
    reading = long.read_long(_with_defaults(table, options, history.new, values), options)
    return replace(reading, status=status)


def _rank(name: str, patterns: Sequence[str]) -> int | None:
    spellings = {names.plain(name), names.plain(name.rpartition(".")[2])}
    fitting = (n for n, each in enumerate(patterns) for s in spellings if re.fullmatch(each, s))
    return next(fitting, None)


def _best(candidates: Sequence[str], patterns: Sequence[str]) -> int | None:
    """The place of the first name that fits the surest pattern."""
    ranks = ((_rank(name, patterns), "." in name, i) for i, name in enumerate(candidates))
    return min(((rank, *rest) for rank, *rest in ranks if rank is not None), default=[None])[-1]


def _column(table: Table, patterns: Sequence[str]) -> int | None:
    return _best(table.columns, patterns)


def _has_status(table: Table, field: int) -> bool:
    return _best(list(set(table.sample[field])), _STATUS) is not None


def _has_own_events(table: Table, column: int) -> bool:
    """As opposed to a ticket's `url`, or an `event_type` that always says "Change"."""
    return names.surely_names_event(table.columns[column]) and len(set(table.sample[column])) > 1


def _history(table: Table, options: Options) -> _History | None:
    field, old, new = (_column(table, each) for each in (_FIELD, _OLD, _NEW))
    if (
        field is None
        or new is None
        or (old is None and not (options.status or _has_status(table, field)))
    ):
        return None
    return _History(field, old, new)


def _with_defaults(table: Table, options: Options, new: int, values: Sequence[int]) -> Table:
    """The sequence is what was changed, and never the person who changed it."""
    free = [
        name if i not in values and table.sample[i] else "" for i, name in enumerate(table.columns)
    ]
    key = _best(free, _KEY)
    if key is None and not (options.sequence or options.event):
        key = _other_key(table, free)
    time = [] if options.time else _time(table, free)
    roles = {"event": [new], "sequence": [] if key is None else [key], "time": time}
    defaults = {role: tuple(found) for role, found in names.of_roles(table, roles).items()}
    return replace(table, defaults=defaults)


def _time(table: Table, free: Sequence[str]) -> list[int]:
    """Of the change. Beside it there may be the ticket's own dates."""
    try:
        return guess_time(table, [i for i, name in enumerate(free) if name])
    except names.UnclearColumns:
        dated = [name if look_like_dates(table.sample[i]) else "" for i, name in enumerate(free)]
        return [i for i in [_best(dated, _TIME)] if i is not None]


def _other_key(table: Table, free: Sequence[str]) -> int:
    found = [
        i
        for i, name in enumerate(free)
        if re.search(r"\b(id|key|number)$", names.words(name))
        and names.repeats(table, i)
        and not _PERSON.search(names.plain(name))
        and not names.plain(name).startswith("field")
    ]
    if len(found) != 1:
        raise InputError(
            f"{table.name} is a history of changes, but it is not clear which column says what "
            f"was changed. {names.list_columns(table)} Pass one of them with --sequence."
        )
    return found[0]


def _fields(table: Table, batch: pl.DataFrame, history: _History) -> pl.Series:
    return text_of(table, batch, history.field).fill_null("").str.strip_chars()


def _changes_of_status(table: Table, history: _History, options: Options) -> tuple[Table, str]:
    """Or, if `--query` has left the changes of one field only, those. Also that field."""
    wanted = (re.escape(names.plain(options.status)),) if options.status else _STATUS
    batches, fields, total = [], dict[str, int | None](), 0
    for batch in table.read(range(len(table.columns))):
        cells, total = _fields(table, batch, history), total + len(batch)
        fields |= {field: _rank(field, wanted) for field in cells.unique(maintain_order=True)}
        likely = [field for field in fields if fields[field] is not None or len(fields) == 1]
        batches.append(_rows_of(batch.with_columns(field=cells), likely))
    if not total:
        raise no_events(table.name)
    if ranks := [rank for rank in fields.values() if rank is not None]:
        status = next(field for field, rank in fields.items() if rank == min(ranks))
    elif options.query and len(fields) == 1:
        [status] = fields
    elif options.status:
        raise NoRows(f"{table.name} holds no change of {quoted(options.status)}.")
    else:
        raise NoRows(
            f"{table.name} is a history of changes to {listed(list(fields), 12)}, and none of "
            f"these is a status. To read one of them, pass {_one_field(table, history, [*fields])}"
        )
    spellings = [field for field in fields if names.plain(field) == names.plain(status)]
    batches = [_rows_of(batch, spellings).drop("field") for batch in batches]
    if others := [field or "(none)" for field in fields if field not in spellings]:
        notice(
            f"{table.name} is a history of changes, so the events are the new values of "
            f"{quoted(status)}. Left out: {counted(total - sum(map(len, batches)), 'change')} of "
            f"{listed(others, 6)}. To read another field, pass {_one_field(table, history, others)}"
        )
    sample = list(table.sample)
    new = (value for batch in batches[:200] for value in batch[str(history.new)].head(200))
    sample[history.new] = sample_of(new)[:200]
    return replace(table, sample=sample, read=lambda _: batches), status


def _rows_of(batch: pl.DataFrame, fields: Sequence[str]) -> pl.DataFrame:
    """A broken row stays, since there is no telling which field it is about."""
    broken = pl.col("fault").is_not_null() if "fault" in batch.columns else pl.lit(False)
    return batch.filter(pl.col("field").is_in(fields) | broken)


def _one_field(table: Table, history: _History, fields: Sequence[str]) -> str:
    """The options that read the changes of one of `fields`."""
    field = fields[_best(fields, _STATUS) or 0] if fields else "status"
    column, value = table.columns[history.field].replace('"', '""'), field.replace("'", "''")
    return (
        f"--event {shlex.quote(table.columns[history.new])} and --query: "
        f"SELECT * FROM input WHERE \"{column}\" = '{value}'"
    )


def _read_all_fields(table: Table, history: _History, options: Options) -> Reading:
    """As the user asked, with a warning once it is clear that there are several."""

    def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        fields: dict[str, str] = {}
        for batch in table.read(sorted({*wanted, history.field})):
            found = _fields(table, batch, history).unique(maintain_order=True)
            fields |= {field.casefold(): field for field in found if field}
            yield batch
        if len(mixed := list(fields.values())) > 1:
            warnings.append(
                f"the events mix the values of {len(mixed):,} fields: {listed(mixed, 6)}. Leave "
                "out --event to read the changes of status, or choose a field with "
                + _one_field(table, history, mixed)
            )

    warnings: list[str] = []
    reading = long.read_long(replace(table, read=read), options)
    warnings += reading.warnings
    return replace(reading, warnings=warnings)

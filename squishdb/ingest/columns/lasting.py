"""The columns that say how long events last: one of ends, or one of starts and completions."""

import re
import shlex
from collections.abc import Collection, Iterable, Iterator, Sequence

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest.columns import names
from squishdb.ingest.columns.cells import text_of
from squishdb.ingest.messages import listed, notice, quoted
from squishdb.ingest.options import Options
from squishdb.ingest.table import NoRows, Table
from squishdb.ingest.times.dates import NO_TIME
from squishdb.ingest.times.ticks import look_like_dates
from squishdb.text import counted

_STARTS = {"start", "started", "begin"}
_ENDS = {"complete", "completed", "end", "ended", "finish", "finished"}
_STAGES = {*_STARTS, *_ENDS, "schedule", "assign", "suspend", "resume", "withdraw", "ate_abort"}
_LIFECYCLES = ("lifecycletransition", "lifecycle", "transition", "eventlifecycle", "lifecycleid")
_INSTANCES = {"conceptinstance", "activityinstance", "activityinstanceid"}
_WHEN = "(event|activity|task|step|span|date|time|stamp|ts|at|on|utc|unix|nano|[mun]s)*"
_START, _END = "(start(ed)?|begin)", "(end(ed)?|finish(ed)?|complet(ed?|ion)|stop(ped)?)"
_OUR_EXPORT = {"sequence_id", "pos", "event_time", "event_end"}


def lifecycles(table: Table, event: Collection[int] = ()) -> list[int]:
    """The columns that may say which stage of its activity a row is, the likeliest first."""
    free = [i for i in range(len(table.columns)) if i not in event]
    found = [i for name in _LIFECYCLES for i in free if names.plain(table.columns[i]) == name]
    stages = {i: {value.strip().lower() for value in table.sample[i]} for i in free}
    # Sorted by time or by stage, the first rows may have only one of the two.
    kinds = {i: bool(each & _STARTS) * 2 + bool(each & _ENDS) for i, each in stages.items()}
    alike = [i for i in free if kinds[i] and stages[i] <= _STAGES]
    return found or sorted(alike, key=lambda i: -kinds[i])


def start_columns(table: Table, free: Iterable[int]) -> list[int]:
    return [i for i in free if re.fullmatch(_WHEN + _START + _WHEN, names.plain(table.columns[i]))]


def end_columns(table: Table, options: Options) -> list[int]:
    """Those given, or else the format's own if the events start where it says."""
    if options.end or options.pair:
        return names.named(table, options.end, "end")
    usual = table.defaults
    if set(table.columns) >= _OUR_EXPORT and table.sample[table.columns.index("event_time")]:
        usual = {"time": ("event_time",), "end": ("event_end",)}
    if options.time not in ((), usual.get("time")):
        return []
    return names.named(table, usual.get("end", ()), "end")


def stage_columns(table: Table, event: Sequence[int]) -> dict[str, list[int]]:
    """For `--pair`."""
    if not (found := lifecycles(table, event)):
        raise InputError(
            f"--pair needs a column with stages such as start and complete, apart from the event, "
            f"and {table.name} has none. {names.list_columns(table)} If a row has both times, name "
            "them with --time and --end. A --query can make a column called lifecycle."
        )
    instances = [i for i, name in enumerate(table.columns) if names.plain(name) in _INSTANCES]
    return {"lifecycle": found[:1], "instance": instances[:1]}


def without_placeholders(times: pl.Series, *, is_end: bool) -> pl.Series:
    """A start can well be at 0."""
    if times.dtype != pl.String:
        return times
    texts = times.str.strip_chars()
    is_none = texts.str.contains(NO_TIME) & (is_end | (texts != "0"))
    return times.set(is_none.fill_null(False), None)


def _stages_in(table: Table, batch: pl.DataFrame, column: int) -> pl.Series:
    return text_of(table, batch, column).fill_null("").str.strip_chars().str.to_lowercase()


def starts_and_ends(
    table: Table, batches: Iterable[pl.DataFrame], column: int
) -> Iterator[pl.DataFrame]:
    """The rows of those two stages, with `starts`. As in XES, one with no stage is complete."""
    others, left_out, kept = dict[str, None](), 0, 0
    for batch in batches:
        stages = _stages_in(table, batch, column)
        wanted = stages.is_in([*_STARTS, *_ENDS, ""])
        if "fault" in batch.columns:
            wanted |= batch["fault"].is_not_null()
        others |= dict.fromkeys(stages.filter(~wanted).unique(maintain_order=True))
        left_out, kept = left_out + int((~wanted).sum()), kept + int(wanted.sum())
        yield batch.with_columns(starts=stages.is_in(_STARTS)).filter(wanted)
    if left_out and not kept:
        raise NoRows(
            f"{table.name} has no start or completion to pair: the stages in "
            f"{quoted(table.columns[column])} are {listed(list(others), 6)}. Leave out --pair, or "
            "pass --lifecycle to add the stage to the event."
        )
    if left_out:
        notice(
            f"{table.name}: left out {counted(left_out, 'row')} of other stages than start and "
            f"complete: {listed(list(others), 6)}."
        )


def unused_stages(table: Table, used: Collection[int]) -> list[int]:
    """The column for `watching_stages`, if any. In XES it would be slow to read for nothing."""
    found = [i for i in lifecycles(table)[:1] if i not in used]
    if table.format == "xes":
        return [i for i in found if {each.lower() for each in table.sample[i]} - _ENDS]
    return [i for i in found if table.columns[i] not in table.lists]


def watching_stages(
    table: Table, batches: Iterable[pl.DataFrame], column: int, warnings: list[str]
) -> Iterator[pl.DataFrame]:
    """Adds a warning once it is clear that an activity has several rows."""
    stages: set[str] = set()
    for batch in batches:
        if batch[str(column)].dtype in (pl.String, pl.Categorical, pl.Enum):
            stages.update(_stages_in(table, batch.select(pl.col(str(column)).unique()), column))
        yield batch
    if len(stages & _STAGES) > 1:
        paired = "--pair to make one event of a start and its completion, or "
        warnings.append(
            f"{table.columns[column]} has the stages {listed(sorted(stages - {''}), 4)}, so one "
            "activity is read as the same event several times. Pass "
            f"{paired * bool(stages & _STARTS and stages & _ENDS)}--lifecycle to tell them apart."
        )


def unused_ends(table: Table, time: Sequence[int], used: Collection[int]) -> list[str]:
    """A warning if the time is one of a start and an end."""

    def is_start_of(one: int, other: int) -> bool:
        start, end = names.plain(table.columns[one]), names.plain(table.columns[other])
        if start_columns(table, [one]) and re.fullmatch(f"{_WHEN}{_END}?{_WHEN}", end):
            return True
        return re.sub(_START, "*", start) == re.sub(_END, "*", end) != end

    for own in time if len(time) == 1 else ():
        for other, values in enumerate(table.sample):
            start, end = (own, other) if is_start_of(own, other) else (other, own)
            if other in used or not is_start_of(start, end) or values == table.sample[own]:
                continue
            dated = [value for value in values if not re.match(NO_TIME, value.strip())]
            if dated and (look_like_dates(dated) or all(re.match(r"1\d{9}", v) for v in dated)):
                first, last = (shlex.quote(table.columns[i]) for i in (start, end))
                return [
                    f"events seem to last from {table.columns[start]} to {table.columns[end]}, but "
                    f"are read as instants, so durations leave out or mix up work and waits. Pass "
                    f"--time {first} --end {last}, or --end {names.NONE} if that is meant."
                ]
    return []

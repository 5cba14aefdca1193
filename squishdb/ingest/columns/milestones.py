"""Tables with a row a sequence, in which a column's name is an event and its cell the time."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest.columns import names, wide
from squishdb.ingest.columns.cells import text_of
from squishdb.ingest.columns.counts import count_column, with_counts
from squishdb.ingest.columns.others import UnusedColumns
from squishdb.ingest.columns.reading import KEPT, Reading
from squishdb.ingest.messages import listed, notice
from squishdb.ingest.options import Options
from squishdb.ingest.table import ERROR, Table, sample_of
from squishdb.ingest.times.dates import NO_TIME
from squishdb.ingest.times.ticks import look_like_dates

OPTIONS = (*wide.OPTIONS, "time_format", "year", "split_after")

_NO_STAGE = re.compile(
    r"\b(due|duedate|deadline|eta|etd|sla|dob|birth\w*|born|expiry|expires|expiration|since|until"
    r"|modified|modstamp|lastmodified\w*|lastupdated?|snapshot|synced|etl|as (of|at)"
    r"|valid (from|to)|expected|promised?|forecast\w*|required|desired|target|limit"
    r"|scheduled for)\b"
    r"|\b(estimated?|est|planned|plan|projected|requested|scheduled|baseline) "
    r"(deliver|ship|start|end|finish|clos|complet|arriv|depart|resol|release)"
    r"|(\w (planned|estimated)|\b(ship|deliver|need(ed)?|pay|respond) by)( date| time| at| on)?$"
    r"|^(last|next) |^(sys |date |record |row )?(updated?|export(ed)?|extract(ed)?|report|load)"
    r"( date| time| at| on| timestamp)?$"
)
"""Plans, facts about a person, and bookkeeping. It is matched against a name's words."""
_ONLY_WHEN = re.compile(
    r"((date|time|stamp|start(ed)?|begin|end(ed)?|finish(ed)?|completed?|stop"
    r"|from|to|ts|t|at|on)\d*)+"
)
"""Names that say when something happened, but not what."""
_EPOCH = re.compile(r"1\d{9}(\d{3}){0,3}(\.\d+)?")
_KEY = re.compile(r"(^| )(id|key|no|nr|num|number|ref|reference|ticket|order|issue|case)$")
_OF_A_CASE = re.compile(r"id|(order|ticket|issue|incident)(id|key|no|nr|number)?")


def hold_dates(table: Table, columns: Sequence[int]) -> bool:
    """Whether each of them that holds anything does."""
    filled = [i for i in columns if _reached(table, i)]
    return bool(filled) and all(_is_dated(table, i) for i in filled)


def looks_like_milestones(table: Table, options: Options) -> bool:
    """Whether several columns are the dates of stages, and nothing speaks for a row an event."""
    columns = range(len(table.columns))
    stages = [i for i in columns if _is_dated(table, i) and _is_stage(table, i)]
    telling = [i for i in stages if not _ONLY_WHEN.fullmatch(names.plain(table.columns[i]))]
    if len(stages) < 2 or not telling or any(map(names.surely_names_event, table.columns)):
        return False
    if options.sequence:
        key = names.named(table, options.sequence, "sequence")
        rows = list(zip(*(table.sample[i] for i in key), strict=False))
        return len(set(rows)) == len(rows)
    shared = [table.columns[i] for i in columns if i not in stages and names.repeats(table, i)]
    if any(names.names_a_case(name) or _OF_A_CASE.fullmatch(names.plain(name)) for name in shared):
        return False
    if len(shared) < 2:  # an event table repeats both its keys and its events
        return True
    if not (key := _key(table, stages)):
        return False
    # An event table's rows have an `id` too, and often two dates.
    by_person = any(names.usual(table, "sequence", [table.columns.index(n)]) for n in shared)
    return len(stages) > 2 or names.plain(table.columns[key[0]]) != "id" or not by_person


def read_milestones(table: Table, options: Options) -> Reading:
    stages = wide.named_states(table, options)
    if not stages:
        table = _with_late_columns(table)
        stages = _stages(table, options)
    if options.sequence:
        key = names.named(table, options.sequence, "sequence")
    else:
        key = _key(table, stages)
    count = count_column(table, options)
    unused = UnusedColumns(table, {*key, *stages, *count}, options)
    chosen = {"sequence": key, "states": stages, "count": count}
    batches = _events(table, key, stages, count, unused)
    reading = Reading(table.name, "milestones", batches, table.unit, names.of_roles(table, chosen))
    return unused.described_in(reading)


def _reached(table: Table, column: int) -> list[str]:
    return [v.strip() for v in table.sample[column] if not re.match(NO_TIME, v.strip())]


def _is_dated(table: Table, column: int) -> bool:
    values, words = _reached(table, column), names.words(table.columns[column])
    if values and re.search(r"\b(at|on|date|time|timestamp|ts|\w+ed)$", words):
        return look_like_dates(values) or all(map(_EPOCH.fullmatch, values))
    return bool(values) and "version" not in words and look_like_dates(values)


def _is_stage(table: Table, column: int) -> bool:
    name = table.columns[column]
    return bool(name) and name not in table.partitions and not _NO_STAGE.search(names.words(name))


def _with_late_columns(table: Table) -> Table:
    """A rare stage can be empty in all the rows of the sample."""
    late = [i for i in range(len(table.columns)) if not _reached(table, i)]
    if not late:
        return table
    batches, sample = list(table.read(range(len(table.columns)))), list(table.sample)
    for i in late:
        texts = (
            text_of(table, batch, i).str.strip_chars()
            for batch in batches
            if not (batch[str(i)].dtype.is_nested() or batch[str(i)].dtype == pl.Object)
        )
        found = (each.filter(~each.str.contains(NO_TIME)).head(200) for each in texts)
        sample[i] = sample_of(value for each in found for value in each)[:200] or sample[i]
    return replace(table, sample=sample, read=lambda _: batches)


def _stages(table: Table, options: Options) -> list[int]:
    key = names.named(table, options.sequence, "sequence")
    dated = [i for i in range(len(table.columns)) if i not in key and _is_dated(table, i)]
    stages = [i for i in dated if _is_stage(table, i)]
    if not stages:
        raise InputError(
            f"It is not clear which columns of {table.name} hold the dates of stages. "
            f"{names.list_columns(table)} Name them with --states."
        )
    notice(f"{table.name}: each row is a sequence, and each date in it an event.")
    if others := [table.columns[i] for i in dated if i not in stages]:
        notice(
            f"{table.name}: dates that seem to be no stage are left out: {listed(others)}. "
            "--states names the columns to read."
        )
    return stages


def _key(table: Table, stages: Sequence[int]) -> list[int]:
    """A column with a key's name whose values differ, or else the first one if its values do."""
    free = [i for i in range(len(table.columns)) if i not in stages and table.sample[i]]
    rows = max(map(len, table.sample))
    ids = [i for i in free if names.plain(table.columns[i]) == "id"]
    distinct = [i for i in free if len(set(table.sample[i])) >= max(1, 0.9 * rows)]
    named = [
        i
        for i in distinct
        if _KEY.search(names.words(table.columns[i])) or names.usual(table, "sequence", [i])
    ]
    of_case = [i for i in named if _OF_A_CASE.fullmatch(names.plain(table.columns[i]))]
    sound = [i for i in named if not names.repeats(table, i)]
    first = [0] if 0 in distinct and table.columns[0] and not names.repeats(table, 0) else []
    return (ids or of_case or sound or names.row_names(table) or first)[:1]


def _events(
    table: Table, key: list[int], stages: list[int], count: list[int], unused: UnusedColumns
) -> Iterator[pl.DataFrame]:
    keys, undated, placeholders = wide.RowKeys(table, key), 0, 0
    events = pl.Series([table.columns[i] for i in stages])
    for batch in table.read(sorted({*key, *stages, *count, *unused.kept})):
        batch = with_counts(table, batch, count[0]) if count else batch
        cells = pl.DataFrame([_cells(table, batch, i).alias(str(n)) for n, i in enumerate(stages)])
        missing = pl.all().str.contains(NO_TIME)
        placeholders += cells.select(pl.sum_horizontal(missing & (pl.all() != "")).sum()).item()
        times = cells.select(time=pl.concat_list(pl.when(~missing).then(pl.all())))
        rows = batch.select(pl.col("^(line|fault|count)$")).with_columns(
            *times, stage=pl.int_ranges(pl.repeat(len(stages), len(batch)))
        )
        rows = keys.added_to(rows, batch)
        rows = rows.with_columns(c for c in unused.added_to(batch) if c.name.startswith(KEPT))
        broken = pl.col("fault").is_not_null() if "fault" in rows.columns else pl.lit(False)
        rows = rows.explode("time", "stage", empty_as_null=False)
        rows = rows.filter(pl.col("time").is_not_null() | broken)
        undated += len(batch) - rows["line"].n_unique()
        yield rows.with_columns(event=events.gather(rows["stage"])).drop("stage")
    if placeholders:
        notice(
            f"{table.name}: placeholders such as NULL or 9999-12-31 are taken for stages that were "
            f"not reached ({placeholders:,})."
        )
    if undated:
        notice(f"{table.name}: rows without any date are left out ({undated:,}).")
    _note_whole_days(table, stages)


def _cells(table: Table, batch: pl.DataFrame, column: int) -> pl.Series:
    """A spreadsheet's error stays, to be reported as no valid time."""
    cells = text_of(table, batch, column)
    if (errors := batch.get_column(f"{ERROR}{column}", default=None)) is not None:
        cells = cells.fill_null(errors)
    return cells.fill_null("").str.strip_chars()


def _note_whole_days(table: Table, stages: Sequence[int]) -> None:
    dated = [i for i in stages if (values := _reached(table, i)) and look_like_dates(values)]
    days = [
        i for i in dated if not any(re.search(r"(?<!00):|:(?!00)", v) for v in _reached(table, i))
    ]
    if 0 < len(days) < len(dated):
        notice(
            f"{table.name}: the dates in {listed([table.columns[i] for i in days])} have no time "
            "of day, so they come before the other events of the same day."
        )

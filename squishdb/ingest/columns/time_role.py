"""Which columns are the time, where the user names none."""

import re
from collections.abc import Sequence

from squishdb.ingest.columns.names import (
    DAY_ZERO,
    NONE,
    UnclearColumns,
    plain,
    single_column,
    usual,
    usual_within,
)
from squishdb.ingest.messages import listed, notice
from squishdb.ingest.packed import packing_of, parse_list
from squishdb.ingest.table import Table
from squishdb.ingest.times.dates import MONTHS
from squishdb.ingest.times.ticks import look_like_dates

_TIME_OF_DAY = rf"({DAY_ZERO})?\d?\d:\d\d\S*( ?[AaPp][Mm])?"
_EPOCH = r"1\d{9}(\d{3}){0,3}(\.\d+)?"
_POSITIONS = {"pos", "position", "step", "seq", "seqno", "index", "eventindex", "eventorder", "t"}


def spell_start(table: Table, free: Sequence[int]) -> list[int]:
    """In a table of spells, such as TraMineR's `id, begin, end, status`, the column `begin`."""
    names = {plain(table.columns[i]): i for i in free}
    pairs = (("begin", "end"), ("start", "end"), ("start", "stop"), ("from", "until"))
    has_states = names.keys() & {"status", "state", "states"}
    return [names[start] for start, end in pairs if has_states and {start, end} <= names.keys()][:1]


def guess_time(table: Table, free: list[int]) -> list[int]:
    """A partition is the time only if the rows have none of their own."""
    free = [i for i in free if not _are_durations(table, i)]
    if _is_our_export_without_times(table):
        return [table.columns.index("pos")] if table.columns.index("pos") in free else []
    own = [i for i in free if table.columns[i] not in table.partitions]
    return _in_parts(table, free) or single_column(
        table, "time", _in_one(table, own) or _in_one(table, free)
    )


def _is_our_export_without_times(table: Table) -> bool:
    ours = {"sequence_id", "pos", "event_time"} <= set(table.columns)
    return ours and not table.sample[table.columns.index("event_time")]


def _are_durations(table: Table, column: int) -> bool:
    """Whether a time's cells are lists of small numbers that go up and down."""
    packing = usual(table, "time", [column]) and packing_of(table.sample[column])
    if not packing:
        return False
    cells = table.sample[column]
    lists = [parse_list(c) if packing.kind == "list" else c.split(packing.mark) for c in cells]
    try:
        numbers = [[float(item) for item in items] for items in lists if items]
    except (TypeError, ValueError):
        return False
    if not (packing.sure and any(each != sorted(each) and max(each) < 1e7 for each in numbers)):
        return False
    # A list of the source's own may have been collected in no order, as Spark's are.
    own = table.columns[column] in table.lists
    notice(
        f"{table.name}: the numbers in {table.columns[column]} do not rise within a row. "
        + (
            f"Events are sorted by them; if they are durations, pass --time {NONE}."
            if own
            else "They are taken for durations; --time would sort by them."
        )
    )
    return not own


def _in_parts(table: Table, free: list[int]) -> list[int]:
    """A date and a time of day, or a month, a day and a time of day."""

    def fitting(pattern: str, *names: str) -> list[int]:
        found = (i for i in free if not names or plain(table.columns[i]) in names)
        return [i for i in found if _all_match(pattern, table.sample[i])]

    clocks = fitting(_TIME_OF_DAY)
    days = fitting(r"[^:]*([ T]00:00:00[.0]*)?")
    days = [i for i in days if look_like_dates(table.sample[i])]
    months = fitting(f"(?i)({'|'.join(MONTHS)})") or fitting(r"0?[1-9]|1[0-2]", "month")
    year, day = fitting(r"\d{4}", "year"), fitting(r"[0-3]?\d", "day", "date")
    for parts in (
        [days, clocks],
        [*([year] if year else []), months, day, clocks],
        [fitting(r"\d{6}|\d{8}", "date"), fitting(r"\d{6}", "time")],
    ):
        found = [i for part in parts for i in part]
        single = all(len(part) == 1 for part in parts) and len(set(found)) == len(found)
        if single and set(usual(table, "time", free)) <= set(found):
            return found
    return []


def _in_one(table: Table, free: list[int]) -> list[int]:
    names = {i: plain(table.columns[i]) for i in free}
    numbers = [i for i in free if _all_match(r"-?[\d.]+", table.sample[i])]
    found = (
        usual(table, "time", free)
        or spell_start(table, range(len(table.columns)))
        or [i for i in free if look_like_dates(table.sample[i])]
        or [i for i in free if re.search("timestamp|(created|event)(at|time|date)", names[i])]
        or usual_within(table, "time", free)
        or [i for i in numbers if names[i] in _POSITIONS]
        or [i for i in numbers if names[i] == "eventid" and "size" in names.values()]  # cSPADE's
    )
    # These could as well be durations or ids.
    doubtful = [i for i in free if _all_match(_TIME_OF_DAY, table.sample[i])] + [
        i
        for i in numbers
        if re.search("time|millis", names[i])
        or (_all_match(_EPOCH, table.sample[i]) and not usual(table, "sequence", [i]))
    ]
    if doubtful and not found:
        raise UnclearColumns(
            f"It is not clear whether {listed([table.columns[i] for i in doubtful])} in "
            f"{table.name} is the time. Name the column to sort by with --time, or pass --time "
            f"{NONE} to keep the order of the rows."
        )
    return found


def _all_match(pattern: str, values: Sequence[str]) -> bool:
    return bool(values) and all(re.fullmatch(pattern, value.strip()) for value in values)

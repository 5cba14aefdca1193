"""Which list of a nested table holds the events, and their time, where the user does not say."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from squishdb.ingest.columns import milestones, names, paths, wide
from squishdb.ingest.columns.inner import inner_names, numbered_groups, with_inner_columns
from squishdb.ingest.columns.time_role import guess_time
from squishdb.ingest.messages import notice
from squishdb.ingest.options import Options
from squishdb.ingest.table import Table

_MATOMO = "actionDetails"
_SMALL_NUMBER = re.compile(r"-?\d{1,8}(\.\d*)?")


def at_level(table: Table, options: Options) -> tuple[Table, Options]:
    """The table with a row for each event, and the options with the roles that follow from that."""
    shaped = options.format in ("wide", "milestones") or options.states or options.split_events
    if not (options.event or shaped or table.defaults) and (event := _listed_event(table, options)):
        notice(f"{table.name}: each item of {event.rpartition('.')[0]} is an event.")
        options = replace(options, event=(event,))
    several = any(len(values) > 1 for values in table.sample)
    table = with_inner_columns(table, options)
    if table.levels and not (options.sequence or "sequence" in table.defaults):
        if _MATOMO in table.levels and "idVisit" in table.columns:
            options = replace(options, sequence=("idVisit",))
        elif several and not (options.split_after or _has_key(table)):
            table = _numbered(table)
    for level in reversed(table.levels):
        bare = replace(table, columns=[name.removeprefix(f"{level}.") for name in table.columns])
        own = [
            i
            for i, name in enumerate(bare.columns)
            if name != table.columns[i] and "." not in name
            # An item's `index` or `step` may start anew in each list, which has its order anyway.
            if not all(map(_SMALL_NUMBER.fullmatch, table.sample[i]))
        ]
        if not options.time:
            found = names.single_column(table, "time", names.usual(bare, "time", own))
            found = found or guess_time(table, own)
            options = replace(options, time=tuple(table.columns[i] for i in found))
    return table, options


def _has_key(table: Table) -> bool:
    fields = replace(table, columns=[name.rpartition(".")[2] for name in table.columns])
    usual = names.usual(fields, "sequence", range(len(table.columns)))
    return bool(usual) or "id" in map(names.plain, table.columns)


def _numbered(table: Table) -> Table:
    """Each outer row is a sequence, as a list of events in a cell is."""

    def read(wanted: Sequence[int]) -> Iterator[pl.DataFrame]:
        last = 0
        for batch in table.read(wanted):
            numbers = (~batch["same_row"]).cum_sum() + last
            last = numbers[-1]
            yield batch.with_columns(number=numbers)

    notice(f"{table.name}: each row is a sequence, unless --sequence names a key.")
    return replace(table, read=read, defaults=table.defaults | {"sequence": ()})


def _listed_event(table: Table, options: Options) -> str | None:
    """The event's path, if one list has events with times and the table has no other reading."""
    groups, columns = numbered_groups(table), range(len(table.columns))
    fields = {outer: list(dict.fromkeys(groups[outer].values())) for outer in groups}
    for i in columns:
        if (outer := table.columns[i]) in table.lists:
            fields[outer] = [name.removeprefix(f"{outer}.") for name in inner_names(table, i)]
    found = {}
    for outer, own in fields.items():
        items = replace(table, columns=own)
        event, time = (names.usual(items, role, range(len(own))) for role in ("event", "time"))
        if len(event) == 1 and time:
            found[outer] = f"{outer}.{own[event[0]]}"
    of_visit = [i for i in columns if i not in groups.get(_MATOMO, ())]
    own_events = {table.columns[i] for i in names.usual(table, "event", of_visit)}
    if _MATOMO in fields and own_events <= {"events"}:  # which it counts
        return f"{_MATOMO}.url"
    if len(found) != 1:
        return None
    ((outer, path),) = found.items()
    spent = groups.get(outer) or [table.columns.index(outer)]
    rest = [i for i in columns if i not in spent]
    around = replace(table, sample=[[] if i in spent else table.sample[i] for i in columns])
    others = (
        names.usual(table, "event", rest)
        or paths.sequence_columns(table, rest)
        or wide.looks_wide(table, counted=options.count is not None)
        or milestones.looks_like_milestones(around, options)
    )
    return None if others else path

"""Which of a table's columns are the key, the event and the time."""

from dataclasses import dataclass

from squishdb.errors import OptionError
from squishdb.ingest.columns import lasting, paths
from squishdb.ingest.columns.counts import count_advice, count_column
from squishdb.ingest.columns.names import (
    NONE,
    ROLES,
    UnclearColumns,
    find,
    list_columns,
    named,
    object_type,
    plain,
    repeats,
    row_names,
    single_column,
    usual,
    usual_within,
)
from squishdb.ingest.columns.time_role import guess_time, spell_start
from squishdb.ingest.messages import notice
from squishdb.ingest.options import Options
from squishdb.ingest.packed import Packing, packing_of
from squishdb.ingest.table import Table


@dataclass(frozen=True)
class Choice:
    columns: dict[str, list[int]]
    """For each role, and for `end`, `then by`, `count` and those of `--pair`."""
    packing: Packing | None
    """How to split the event's cells. Unless the user asked for it, only if no key repeats."""
    lists: bool
    """Whether those cells are lists in the source itself."""
    row_is_sequence: bool
    """Whether each row is a sequence without a key."""
    by_shape: bool
    """Whether the event's column was chosen only since its cells look like sequences."""


def choose(table: Table, options: Options) -> Choice:
    """The columns for each role: those given, else those that the names make clear."""
    given = table.defaults | {role: names for role in ROLES if (names := getattr(options, role))}
    chosen = {role: named(table, names, role) for role, names in given.items()}
    chosen["end"] = lasting.end_columns(table, options)
    if chosen["end"] and chosen.get("time") == chosen["end"]:
        if options.time:
            raise OptionError("--time and --end name the same column. --time is an event's start.")
        del chosen["time"]  # XES has the end there
    chosen["then by"] = [find(table, name, "then-by") for name in options.then_by]
    chosen["count"] = count_column(table, options)
    if table.event_advice and not (options.event or options.lifecycle or options.pair):
        notice(f"{table.name}: {table.event_advice}")

    def free() -> list[int]:
        taken = {i for role in (*ROLES, "end", "count") for i in chosen.get(role, ())}
        return [i for i in range(len(table.columns)) if i not in taken]

    by_shape = False
    if "event" not in chosen:
        chosen["event"], by_shape = _event(table, free())
    event = chosen["event"][0]
    if "time" not in chosen:
        starts = lasting.start_columns(table, free()) if options.end and chosen["end"] else []
        chosen["time"] = starts if len(starts) == 1 else guess_time(table, free())
    if chosen["end"] and not chosen["time"]:
        raise OptionError(f"--end needs a start too. Name that column of {table.name} with --time.")
    timed = any(not _is_packed(table, i) for i in chosen["time"])
    lists = table.columns[event] in table.lists
    if "sequence" not in chosen:
        packed = (
            lists
            or options.split_events
            or paths.guess_packing(table, event, timed=timed, keyed=True)
        )
        chosen["sequence"] = _sequence(table, free(), bool(packed))
    keyed = bool(chosen["sequence"])
    counted = bool(chosen["count"]) and not keyed and "sequence" not in table.defaults
    packing = None
    if options.split_events:
        packing = packing_of(table.sample[event], options.split_events)
    elif not lists and (keyed or counted or not (options.sequence or options.split_after)):
        packing = paths.guess_packing(
            table, event, timed=timed and not counted, keyed=keyed or counted
        )
    unclear = not keyed and "sequence" not in given and not options.split_after
    unclear = unclear and any(table.sample[i] for i in free() if i not in chosen["then by"])
    row_is_sequence = not keyed and "sequence" not in table.defaults and not options.split_after
    row_is_sequence = row_is_sequence and bool(packing or (lists and not options.sequence))
    row_is_sequence = row_is_sequence and (
        not timed or (unclear and paths.named_as_sequences(table, event))
    )
    row_is_sequence = row_is_sequence or (
        counted and bool(packing or lists or not (unclear or timed))
    )
    if unclear and not row_is_sequence:
        raise UnclearColumns(
            f"It is not clear which column of {table.name} says what sequence a row belongs to. "
            f"{list_columns(table)} Pass one of them with --sequence, or --sequence {NONE} to read "
            f"all rows as one sequence.{count_advice(table) * (options.count is None)}"
        )
    if not (keyed or row_is_sequence or options.split_events):
        packing = None
    if not (chosen["time"] or "time" in given or packing or row_is_sequence or options.then_by):
        notice(f"{table.name} has no time column, so events keep the order of the rows.")
    if options.lifecycle:
        stages = lasting.lifecycles(table, [event])
        included = any(i in chosen["event"] for i in lasting.lifecycles(table))
        if not (included and options.classifier):
            chosen["event"] += stages[:1] or [find(table, "lifecycle:transition", "event")]
    columns = {role: chosen[role] for role in (*ROLES, "end", "then by", "count")}
    columns |= lasting.stage_columns(table, chosen["event"]) if options.pair else {}
    return Choice(columns, packing, lists, row_is_sequence, by_shape)


def _is_packed(table: Table, column: int) -> bool:
    packing = packing_of(table.sample[column])
    return bool(packing and packing.sure)


def _event(table: Table, free: list[int]) -> tuple[list[int], bool]:
    """The column, and whether only the shape of its cells speaks for it."""
    names = {i: plain(table.columns[i]) for i in free}
    found = usual(table, "event", free)
    if not found and spell_start(table, free):
        found = [i for i in free if names[i] in ("status", "states")]
    if found:
        return single_column(table, "event", found), False
    if found := paths.sequence_columns(table, free):
        return single_column(table, "event", found), True
    for i in free:  # a kind of event, as log parsers name it, and not a row's number
        if names[i] == "eventid" and repeats(table, i) and not table.sample[i][0].isdigit():
            return [i], False
    raise UnclearColumns(
        f"It is not clear which column of {table.name} holds the event. {list_columns(table)} "
        "Name the columns with --event, --sequence and --time. If each row is a whole sequence, "
        "pass --format milestones if it has a date for each stage, --format wide if it has a "
        "column for each step, or --format lines or keyed if there is no header."
        + " For a program's log, pass --format log." * (table.format == "csv")
        + count_advice(table)
    )


def _sequence(table: Table, free: list[int], packed: bool) -> list[int]:
    objects = [i for i in free if object_type(table.columns[i])]
    ids = [i for i in free if plain(table.columns[i]) == "id"]
    found = (
        objects
        or _fullest(table, usual(table, "sequence", free))
        or [i for i in ids if packed or repeats(table, i) or table.lists or table.levels]
        or [i for i in row_names(table) if packed and i in free]
        or usual_within(table, "sequence", free)
    )
    return single_column(table, "sequence", found)


def _fullest(table: Table, columns: list[int]) -> list[int]:
    """A column with gaps, such as the `user_id` of those who signed in, cannot be the key."""
    most = max((len(table.sample[i]) for i in columns), default=0)
    return [i for i in columns if len(table.sample[i]) == most]

"""Which of a table's columns are the key, the event and the time."""

import re
import unicodedata
from collections.abc import Sequence

from squishdb.errors import InputError
from squishdb.ingest.messages import listed, notice, quoted
from squishdb.ingest.options import Options
from squishdb.ingest.table import Table
from squishdb.ingest.times.ticks import look_like_dates

ROLES = ("sequence", "event", "time")
NONE = "none"


def _with_ids(nouns: str) -> str:
    return " ".join(noun + end for noun in nouns.split() for end in ("", "id", "key", "no", "nr"))


# For each role, groups of names from the surest to the least sure, spelled as `plain` gives them.
_USUAL = {
    "sequence": (
        "caseconceptname",
        _with_ids("case trace session visit journey") + " casenumber casename sequenceid seqid",
        "sequence",
        _with_ids("user customer visitor client patient person member student subject account")
        + " orderid ticketid deviceid blockid entityid distinctid userpseudoid sid uid key",
    ),
    "event": (
        "conceptname",
        "activity activityname activitytype event events eventname eventtype",
        "action actionname actiontype task taskname eventtemplate eventcode symbol",
        "page pagename pagepath url screen screenname state item",
    ),
    "time": (
        "timetimestamp",
        "timestamp eventtime eventtimestamp datetime eventdatetime ts occurredat "
        "completetimestamp completetime endtimestamp starttimestamp",
        "time date eventdate at when epoch unixtime timestampms timestampns timems",
    ),
}
_GROUPS = {role: [set(names.split()) for names in groups] for role, groups in _USUAL.items()}
_TIME_OF_DAY = r"(1899-12-3[01] )?\d?\d:\d\d\S*( ?[AaPp][Mm])?"  # with a spreadsheet's day zero
_EPOCH = r"1\d{9}(\d{3}){0,3}(\.\d+)?"
_POSITIONS = {"pos", "position", "step", "seq", "seqno", "index", "eventindex", "eventorder", "t"}


def plain(name: str) -> str:
    """A name without its case, spaces, punctuation and a remark in brackets."""
    return re.sub(r"\(.*\)|[\W_]", "", name[:200].casefold())


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def roles_named(cells: Sequence[str], options: Options) -> int:
    """For how many roles a row has a column name: the mark of a header."""
    names = set(map(plain, cells)) - {""}
    return sum(
        any(names & group for group in [set(map(plain, getattr(options, role))), *_GROUPS[role]])
        for role in ROLES
    )


def _list_columns(table: Table) -> str:
    return f"Its columns are {listed([name for name in table.columns if name])}."


def find(table: Table, name: str, option: str) -> int:
    """The position of the column that a user names."""
    for spell in (str, _folded):
        found = [i for i, column in enumerate(table.columns) if spell(column) == spell(name)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{table.name} has {len(found)} columns named {quoted(name)}. Rename all but one."
            )
    raise InputError(
        f"{table.name} has no column {quoted(name)}. {_list_columns(table)} "
        f"Pass one of them with --{option}."
    )


def named(table: Table, names: Sequence[str], option: str) -> list[int]:
    if option != "event" and tuple(names) == (NONE,) and NONE not in table.columns:
        return []
    return [find(table, name, option) for name in names]


def usual(table: Table, role: str, free: Sequence[int]) -> list[int]:
    """The columns in the surest group of names for this role that has any."""
    found = ([i for i in free if plain(table.columns[i]) in group] for group in _GROUPS[role])
    return next(filter(None, found), [])


def choose(table: Table, options: Options) -> dict[str, list[int]]:
    """The columns for each role: those given, else those that the names make clear."""
    given = table.defaults | {role: names for role in ROLES if (names := getattr(options, role))}
    chosen = {role: named(table, names, role) for role, names in given.items()}
    for role, guess in (("event", _event), ("time", _time), ("sequence", _sequence)):
        if role not in chosen:
            taken = {i for columns in chosen.values() for i in columns}
            free = [i for i in range(len(table.columns)) if i not in taken]
            chosen[role] = guess(table, free, options)
    if options.lifecycle:
        chosen["event"].append(find(table, "lifecycle:transition", "event"))
    return {role: chosen[role] for role in ROLES}


def only(table: Table, role: str, found: list[int]) -> list[int]:
    if len(found) > 1:
        raise InputError(
            f"{table.name} has several columns that could be the {role}: "
            f"{listed([table.columns[i] for i in found])}. Pass one of them with --{role}"
            f"{f', or --time {NONE} to keep the order of the rows' if role == 'time' else ''}."
        )
    return found


def _event(table: Table, free: list[int], options: Options) -> list[int]:
    if found := usual(table, "event", free):
        return only(table, "event", found)
    raise InputError(
        f"It is not clear which column of {table.name} holds the event. {_list_columns(table)} "
        "Name the columns with --event, --sequence and --time. If each row is a whole sequence, "
        "pass --format wide, or --format lines if there is no header."
    )


def _time(table: Table, free: list[int], options: Options) -> list[int]:
    names = {i: plain(table.columns[i]) for i in free}
    found = usual(table, "time", free)
    dates = [i for i in free if look_like_dates(table.sample[i])]
    clocks = [i for i in free if _all_match(_TIME_OF_DAY, table.sample[i])]
    days = [i for i in dates if _all_match(r"[^:]*([ T]00:00:00[.0]*)?", table.sample[i])]
    if len(days) == len(clocks) == 1 and days != clocks and set(found) <= {*days, *clocks}:
        return days + clocks
    numbers = [i for i in free if _all_match(r"-?[\d.]+", table.sample[i])]
    found = (
        found
        or dates
        or [i for i in free if re.search("timestamp|(created|event)(at|time|date)", names[i])]
        or [i for i in numbers if names[i] in _POSITIONS]
    )
    # These could as well be durations or ids.
    doubtful = clocks + [
        i
        for i in numbers
        if re.search("time|millis", names[i])
        or (_all_match(_EPOCH, table.sample[i]) and not usual(table, "sequence", [i]))
    ]
    if doubtful and not found:
        raise InputError(
            f"It is not clear whether {listed([table.columns[i] for i in doubtful])} in "
            f"{table.name} is the time. Name the column to sort by with --time, or pass --time "
            f"{NONE} to keep the order of the rows."
        )
    if not found:
        notice(f"{table.name} has no time column, so events keep the order of the rows.")
    return only(table, "time", found)


def _all_match(pattern: str, values: Sequence[str]) -> bool:
    return bool(values) and all(re.fullmatch(pattern, value.strip()) for value in values)


def _sequence(table: Table, free: list[int], options: Options) -> list[int]:
    found = usual(table, "sequence", free) or [
        i
        for i in free
        if plain(table.columns[i]) == "id"
        and (
            len(set(table.sample[i])) < len(table.sample[i])
            or any(column[0].startswith("[") for column in table.sample if column)
        )
    ]
    if found:
        return only(table, "sequence", found)
    if options.split_after or not any(table.sample[i] for i in free):
        return []
    raise InputError(
        f"It is not clear which column of {table.name} says what sequence a row belongs to. "
        f"{_list_columns(table)} Pass one of them with --sequence, or --sequence {NONE} to read "
        "all rows as one sequence."
    )

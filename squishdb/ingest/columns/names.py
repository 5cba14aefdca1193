"""Finding columns by their names: those that a user gives, and those that are usual for a role."""

import re
import unicodedata
from collections.abc import Sequence

from squishdb.errors import InputError
from squishdb.ingest.columns.inner import inner_names
from squishdb.ingest.messages import listed, quoted
from squishdb.ingest.options import Options
from squishdb.ingest.table import COMPACT_OBJECT_TYPE, OBJECT_TYPE, Table

ROLES = ("sequence", "event", "time")
NONE = "none"
DAY_ZERO = "(?:1899-12-3[01]|1904-01-01) "
"""What a spreadsheet puts before a time of day, in either of its calendars."""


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
        "userfullname anonymousid",
    ),
    "event": (
        "conceptname ocelactivity",
        "activity activityname activitytype event events eventname eventtype",
        "action actionname actiontype task taskname eventtemplate eventcode symbol",
        "page pagename pagepath url screen screenname state item",
        "eventactivity",
    ),
    "time": (
        "timetimestamp oceltimestamp",
        "timestamp eventtime eventtimestamp datetime eventdatetime ts occurredat "
        "completetimestamp completetime endtimestamp starttimestamp",
        "time date eventdate at when epoch unixtime timestampms timestampns timems",
    ),
}
_GROUPS = {role: [set(names.split()) for names in groups] for role, groups in _USUAL.items()}
_ACTIONS = {"action", "actionname", "actiontype", "eventtemplate", "eventcode", "eventactivity"}


class UnclearColumns(InputError):
    """The names do not show which column has a role."""


def plain(name: str) -> str:
    """A name without its case, spaces, punctuation and a remark in brackets."""
    return re.sub(r"\(.*\)|[\W_]", "", name[:200].casefold())


def words(name: str) -> str:
    """`OrderDate` and `order_date` as `order date`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", name[:200])
    return " ".join(spaced.casefold().split())


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def roles_named(cells: Sequence[str], options: Options) -> int:
    """For how many roles a row has a column name: the mark of a header."""
    names = set(map(plain, cells)) - {""}
    return sum(
        any(names & group for group in [set(map(plain, getattr(options, role))), *_GROUPS[role]])
        for role in ROLES
    )


def names_key_or_event(name: str, options: Options) -> bool:
    given = map(plain, (*options.sequence, *options.event))
    return plain(name) in {"id", *given}.union(*_GROUPS["sequence"], *_GROUPS["event"])


def names_event(name: str) -> bool:
    return any(plain(name) in group for group in _GROUPS["event"])


def surely_names_event(name: str) -> bool:
    """As opposed to `task`, `state` or `item`, which a ticket or an order can have too."""
    return any(plain(name) in group for group in _GROUPS["event"][:2]) or plain(name) in _ACTIONS


def names_a_case(name: str) -> bool:
    """As opposed to a person or a thing, which can have many."""
    return any(plain(name) in group for group in _GROUPS["sequence"][:3])


def object_type(name: str) -> str | None:
    """If an OCEL column lists objects, their type."""
    prefixes = (OBJECT_TYPE, COMPACT_OBJECT_TYPE)
    return next((name.removeprefix(each) for each in prefixes if name.startswith(each)), None)


def row_names(table: Table) -> list[int]:
    """R's first column. One that only counts the rows, as pandas' does, names nothing."""
    if plain(table.columns[0]) not in ("", "rownames", "unnamed0"):
        return []
    values = table.sample[0]
    counts = ([str(n) for n in range(start, start + len(values))] for start in (0, 1))
    return [] if values in counts or len(set(values)) < len(values) else [0]


def repeats(table: Table, column: int) -> bool:
    return len(set(table.sample[column])) < len(table.sample[column])


def of_roles(table: Table, chosen: dict[str, list[int]]) -> dict[str, list[str]]:
    """The names of the chosen columns, for each role that has any."""
    return {role: [table.columns[i] for i in found] for role, found in chosen.items() if found}


def list_columns(table: Table) -> str:
    inner = [name for i in range(len(table.columns)) for name in inner_names(table, i)]
    within = f" Within them are {listed(inner)}." if inner else ""
    return f"Its columns are {listed([name for name in table.columns if name])}.{within}"


def find(table: Table, name: str, option: str) -> int:
    """The position of the column that a user names."""
    for spell in (str, _folded, lambda each: object_type(_folded(each)) or _folded(each)):
        found = [i for i, column in enumerate(table.columns) if spell(column) == spell(name)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{table.name} has {len(found)} columns named {quoted(name)}. Rename all but one."
            )
    raise InputError(
        f"{table.name} has no column {quoted(name)}. {list_columns(table)} "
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


def usual_within(table: Table, role: str, free: Sequence[int]) -> list[int]:
    """As `usual`, among the `properties` in which Mixpanel and PostHog put all but the event."""
    inner = {
        i: plain(table.columns[i].removeprefix("properties."))
        for i in free
        if table.columns[i].startswith("properties.")
    }
    groups = [{"distinctid"}] * (role == "sequence") + _GROUPS[role]
    return next(filter(None, ([i for i in inner if inner[i] in group] for group in groups)), [])


def single_column(table: Table, role: str, found: list[int]) -> list[int]:
    found = [i for i in found if table.columns[i] not in table.partitions] or found
    if len(found) > 1:
        more = (
            ", repeat it for a time in parts, name a start with it and an end with --end, or pass "
            f"--time {NONE} to keep the rows' order"
        )
        raise UnclearColumns(
            f"{table.name} has several columns that could be the {role}: "
            f"{listed([table.columns[i] for i in found])}. Pass one of them with --{role}"
            f"{more * (role == 'time')}."
        )
    return found

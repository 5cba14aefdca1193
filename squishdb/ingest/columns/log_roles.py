"""What says which sequence a log's line belongs to, and what is kept with its message."""

import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import zip_longest

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest.columns import names
from squishdb.ingest.columns.keys import group_of
from squishdb.ingest.columns.others import ALL
from squishdb.ingest.logs import FILE, LINE, MESSAGE, TEXT
from squishdb.ingest.messages import listed, notice
from squishdb.ingest.options import Options
from squishdb.ingest.table import Table
from squishdb.ingest.times.dates import MONTHS
from squishdb.text import counted

_KEY_NAME = re.compile(r".*(request|req|trace|correlation|session|transaction|case)(id|uuid)")
_NO_KEYS = {MESSAGE, TEXT, FILE, LINE, "level", "clock", "priority", "bytes", "status", "method"}
_ACCESS_LOG_FIELDS = (("method", "path"), ("c-ip", "path"), ("balancer", "listener"))
_HEX = "[0-9a-f]"
_UUID = rf"{_HEX}{{8}}(?:-{_HEX}{{4}}){{3}}-{_HEX}{{12}}"
_IDS = re.compile(
    rf"(?<![\w.])(?:(?P<stem>[A-Za-z]+[-_])?(?P<uuid>{_UUID})"
    r"|(?P<address>\d{1,3}(?:\.\d{1,3}){3})"
    r"|(?P<key>[A-Za-z_]+(?:=|(?i:id):? ))(?P<value>[\w-]*\d[\w-]*+)(?!\.\w)"
    r"|(?P<name>[A-Za-z]+[-_#])(?P<rest>-?[0-9a-f]*\d[\w-]*)"
    rf"|(?P<hash>{_HEX}{{8,}})"
    rf"|(?!(?i:{'|'.join(MONTHS)}) )"
    r"(?P<noun>[A-Za-z]{3,} #?)(?P<number>[A-Za-z]*\d\w*)(?![-.:]\w))(?!\w)"
)


def for_log(table: Table, options: Options) -> tuple[Table, Options]:
    """The options with all that goes without saying for a log."""
    asked = [MESSAGE if name == ALL else names.plain(name) for name in options.keep]
    if {MESSAGE, "msg"}.intersection(asked):
        places = (name for name in (FILE, LINE, TEXT) if name in table.columns)
        options = replace(options, keep=(*options.keep, *places))
    if MESSAGE not in table.columns:  # a query has made something else of it
        return table, options
    if options.sequence_pattern:
        searched = options.sequence or (_column_to_search(table, options.sequence_pattern),)
        return table, replace(options, sequence=searched)
    key = options.sequence or _default_key(table, by_pauses=bool(options.split_after))
    if not (key or options.split_after):
        raise InputError(_advice(table))
    columns = names.named(table, key, "sequence")
    return _with_keys(table, columns), replace(options, sequence=key or (names.NONE,))


def _sample(table: Table, name: str) -> list[str]:
    return table.sample[table.columns.index(name)] if name in table.columns else []


def _column_to_search(table: Table, pattern: str) -> str:
    """The message, unless the ids are in the header or in a field."""
    group_of(pattern)

    def matches(name: str) -> int:
        return int(pl.Series(_sample(table, name), dtype=pl.String).str.contains(pattern).sum())

    if matches(MESSAGE) or matches(TEXT):
        return TEXT if matches(TEXT) > 2 * matches(MESSAGE) else MESSAGE
    # A wrapper's fields are no part of the line.
    return max([MESSAGE, *table.columns], key=matches)


def _default_key(table: Table, *, by_pauses: bool) -> tuple[str, ...]:
    rows = len(_sample(table, MESSAGE))
    columns = set(table.columns)
    # Beside other services, a web server's key would leave their lines out.
    is_alone = "container" not in columns or len(_sample(table, "address")) >= 0.9 * rows
    if is_alone and any(columns.issuperset(("address", *each)) for each in _ACCESS_LOG_FIELDS):
        return ("address",)
    ids = [name for name in table.columns if _KEY_NAME.fullmatch(names.plain(name))]
    ids = [name for name in ids if 2 * len(_sample(table, name)) > rows]
    if len(ids) == 1 and len(set(values := _sample(table, ids[0]))) < len(values):
        return (ids[0],)
    # Where processes are many and short, each is a piece of work.
    pids = Counter(_sample(table, "pid"))
    many = len(pids) >= max(3, rows / 50) and 2 * len(pids) <= pids.total() >= 0.8 * rows
    return ("pid",) if many and "program" in table.columns and not (ids or by_pauses) else ()


def _with_keys(table: Table, key: Sequence[int]) -> Table:
    """Many logs have lines that belong to no request or process. They are not bad rows."""

    def keyed(batches: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
        present = pl.all_horizontal(pl.col(str(i)).cast(pl.String) != "" for i in key)
        without, first = 0, 0
        for batch in batches:
            has_key = batch.select(present.fill_null(False)).to_series()
            if len(lines := batch["line"].filter(~has_key)):
                without, first = without + len(lines), first or lines[0]
            yield batch.filter(has_key)
        if without:
            notice(
                f"{table.name}: left out {counted(without, 'line')} with no "
                f"{listed([table.columns[i] for i in key])}. The first is {table.unit} {first}."
            )

    return replace(table, read=lambda wanted: keyed(iter(table.read(wanted)))) if key else table


def _advice(table: Table) -> str:
    rows = len(_sample(table, MESSAGE))
    fields = {
        f"--sequence {shlex.quote(name)}": values
        for name, values in zip(table.columns, table.sample, strict=True)
        if name not in {*_NO_KEYS, *table.made_up, *table.defaults.get("time", ())}
    }
    patterns = defaultdict[str, list[str]](list)
    for message, line in zip_longest(_sample(table, MESSAGE), _sample(table, TEXT), fillvalue=""):
        # A header's other ids are fields of their own, or parts of its time.
        uuids = (each for each in _IDS.finditer(line[:1000]) if each["uuid"] and each["stem"])
        for pattern, value in dict.fromkeys(
            map(_pattern, [*_IDS.finditer(message[:1000]), *uuids])
        ):
            patterns[f"--sequence-pattern {shlex.quote(pattern)}"].append(value)
    ways = _best_keys(fields | patterns, rows)
    ways += ["--split-after 5m, to cut at pauses"] * bool(table.defaults.get("time"))
    ways += [f"--sequence {names.NONE}, for one sequence"]
    columns = listed([name for name in table.columns if name not in table.made_up])
    return (
        f"{table.name} is a log with the fields {columns}. It is not clear what sequence a line "
        f"belongs to. Going by {counted(rows, 'line')}, you could pass:\n  " + "\n  ".join(ways)
    )


def _best_keys(found: dict[str, list[str]], rows: int) -> list[str]:
    """The best of these ways to a key: those that many lines have, in many small groups."""

    def merit(way: str) -> float:
        distinct = len(set(values := found[way]))
        return len(values) * distinct**0.25 * (1.0 if len(values) >= 1.5 * distinct else 0.5)

    ways = [
        way
        for way, values in found.items()
        if 1 < len(set(values)) < len(values) and 10 * len(values) >= rows
    ]
    return [
        f"{way}: {len(set(found[way])):,} values in {min(1, len(found[way]) / rows):.0%} of them, "
        f"such as {listed(found[way][:1])}"
        for way in sorted(ways, key=merit, reverse=True)[:5]
    ]


def _pattern(found: re.Match[str]) -> tuple[str, str]:
    """An expression for ids of the kind that was found, and the id."""
    if found["uuid"]:
        return f"{found['stem'] or ''}{_HEX}{{8}}-[0-9a-f-]{{27}}", found[0]
    if found["address"]:
        return r"\d+\.\d+\.\d+\.\d+", found[0]
    if found["key"]:
        return rf"\b{found['key']}([\w-]+)", found["value"]
    if found["name"]:
        rest = r"-?\d+" if found["rest"].lstrip("-").isdigit() and "_" in found[0] else r"[\w-]+"
        return rf"{found['name']}{rest}", found[0]
    if found["hash"]:
        return rf"\b{_HEX}{{{len(found[0])}}}\b", found[0]
    return rf"\b{found['noun']}(\w*\d\w*)", found["number"]

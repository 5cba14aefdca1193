"""Events so many that they would hide the others, and the options that would help."""

import re
import shlex
from collections.abc import Iterator

import polars as pl

from squishdb.ingest.messages import listed
from squishdb.text import percent

_FILE = (
    r"(?i)(\.(?:css|m?js|map|png|jpe?g|gif|svg|webp|avif|ico|xbm|bmp|woff2?|ttf|otf|eot))"
    r"(?:$|(\?[^=]*=|[? ]))"
)
"""The ending of a file that a page loads, and what sets off any text after it."""
_UUID = r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
_ID = r"(?i)([/=:#_ -])(?:" + _UUID + r"|[0-9a-f]{12,}|[a-z]{0,3}-?\d+)\b"
_SWAMPING, _NEARLY_ALL = 0.2, 0.98
"""Shares of all events. Beyond the second, nothing would be left to ask about."""
_MOST = 0.7
"""The share of all events from which a few kinds swamp."""
_FAMILY = 20
"""The fewest kinds of event in one."""
_FEW, _MOST_GLOBS = 3, 8
_FAR_MORE = 5
"""A swamping kind is so many times as common as the next, and as there are sequences."""


def swamping(symbols: pl.DataFrame, sequences: int) -> Iterator[str]:
    """`symbols` has each `event` and its `support`."""
    symbols = symbols.select("event", "support").sort("support", "event", descending=[True, False])
    if symbols["support"].sum() < 5 * _FAMILY:
        return
    hidden = _files(symbols) or _commonest(symbols, sequences)
    faults, options = [], []
    if hidden:
        what, globs = hidden
        is_hidden = pl.any_horizontal(map(_matches, globs))
        faults.append(f"{percent(_share(symbols, is_hidden))} of the events are {what}")
        options += [word for glob in globs for word in ("--hide", glob)]
        symbols = symbols.filter(~is_hidden)
    if families := _families(symbols):
        faults.append(families[0])
        options += [word for rule in families[1] for word in ("--rename", rule)]
    if faults:
        yield (
            f"{', and '.join(faults)}, which can drown the rest. To a question, to `map`, or to "
            f"`ingest` from this database, add: {shlex.join(options)}"
        )


def _matches(glob: str) -> pl.Expr:
    parts = ({"*": ".*", "?": "."}.get(c) or pl.escape_regex(c) for c in glob)
    return pl.col("event").str.contains(f"(?s)^{''.join(parts)}$")


def _share(symbols: pl.DataFrame, which: pl.Expr) -> float:
    return float(symbols.select(pl.col("support").filter(which).sum() / pl.sum("support")).item())


def _files(symbols: pl.DataFrame) -> tuple[str, list[str]] | None:
    """What they are, and globs that match nothing else."""
    is_file = pl.col("event").str.contains(_FILE)
    if not _SWAMPING <= _share(symbols, is_file) <= _NEARLY_ALL:
        return None
    ending, more = (pl.col("event").str.extract(_FILE, group) for group in (1, 2))
    globs = _by_support(symbols.filter(is_file), "*" + ending + (more + "*").fill_null(""))
    others = symbols.filter(~is_file)
    exact = [glob for glob in globs[:_MOST_GLOBS] if others.filter(_matches(glob)).is_empty()]
    return ("files that pages load, such as style sheets or images", exact) if exact else None


def _by_support(symbols: pl.DataFrame, key: pl.Expr) -> list[str]:
    sums = symbols.group_by(key=key).agg(pl.sum("support"))
    return sums.sort("support", "key", descending=[True, False])["key"].to_list()


def _commonest(symbols: pl.DataFrame, sequences: int) -> tuple[str, list[str]] | None:
    """Such as a heartbeat. The usual steps of a process do not repeat so often."""
    support = symbols["support"]
    for count in range(1, min(_FEW, len(symbols) - _FEW) + 1):
        is_apart = support[count - 1] >= _FAR_MORE * max(support[count], sequences)
        if is_apart and int(support[:count].sum()) >= _MOST * int(support.sum()):
            names = symbols["event"][:count].to_list()
            return listed(names), names
    return None


def _families(symbols: pl.DataFrame) -> tuple[str, list[str]] | None:
    """What they are, and the rules that give each one name."""
    marked = symbols.with_columns(glob=pl.col("event").str.replace_all(_ID, "${1}*"))
    is_member = (pl.len().over("glob") >= _FAMILY) & pl.col("glob").str.contains(r"\pL")
    members = marked.filter(is_member)
    if 2 * len(members) < len(symbols) or _share(marked, is_member) < _SWAMPING:
        return None
    globs = _by_support(members, pl.col("glob"))[:_MOST_GLOBS]
    if _share(marked, pl.col("glob") == globs[0]) > _NEARLY_ALL:
        return None
    rules, kinds, left = list[str](), 0, marked
    for glob in sorted(globs, key=len, reverse=True):  # as /a/*/b must come before /a/*
        caught = left.filter(_matches(glob))
        strays = caught.filter(pl.col("glob") != glob)["event"].to_list()
        if len(strays) <= _FEW and not re.search("[=*?]", "".join(strays)):
            rules += [f"{stray}={stray}" for stray in strays]  # which thus keep their names
            rules.append(f"{glob.replace('*', 'ID').replace('=', ':')}={glob}")
            kinds, left = kinds + len(caught) - len(strays), left.filter(~_matches(glob))
    if not rules:
        return None
    example = listed(members.join(left, "event", "anti")["event"][:1].to_list())
    return f"{kinds:,} kinds of event, such as {example}, differ only in an id", rules

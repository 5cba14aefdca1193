"""Cells that hold several values: lists, lists of itemsets, and paths such as `Direct > Email`."""

import ast
import json
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import polars as pl

from squishdb.ingest import limits
from squishdb.ingest.table import EXACT_JSON, as_text
from squishdb.ingest.times.ticks import look_like_dates

_ARROWS = ("-->", "->", "=>", ">>", "→", "»", ">")
_MARKS = (",", ";", "|", "-", " ", ":")
"""These are common within one event too."""
_SPELL = {",": r"\(([^(),]+), ?([0-9]{1,7})\)", "/": r"([^-/\s]+)/([1-9][0-9]{0,2})"}
"""TraMineR's `(A,3)-(B,2)` and `A/3-B/2`, by the mark between a state and its length."""
_SPELLS = {mark: f"^{spell}(-{spell})*$" for mark, spell in _SPELL.items()}
_BRACKETS = re.compile(r"\[.*\]|\{[^:]*\}|\(.*,.*\)|<\{.*\}>", re.DOTALL)
_TOKEN = re.compile(r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+"|[][{}()]|[^][{}(),\s][^][{}(),]*""")


@dataclass(frozen=True)
class Packing:
    """How a cell holds its values."""

    kind: str
    """`list`, `spells` or `path`."""
    mark: str = ","

    @property
    def sure(self) -> bool:
        """Whether single events are seldom written so."""
        return self.kind != "path" or self.mark in _ARROWS

    def __str__(self) -> str:
        return {
            "list": "as a list",
            "spells": "as spells, whose states are repeated for their lengths",
        }.get(self.kind, f'at "{self.mark}"')

    @property
    def option(self) -> str:
        """As `--split-events` takes it."""
        if self.kind == "spells":
            return "'-'"
        return "space" if self.mark == " " else f"'{self.mark}'"


def packing_of(values: Sequence[str], mark: str | None = None) -> Packing | None:
    """What a column's first values look like. With a `mark`, they are packed in any case."""
    values = [value.strip() for value in values]
    for within, spells in _SPELLS.items():
        clear = within == "," or any(value.count("-") > 1 for value in values)
        if values and clear and mark in (None, "-") and all(re.match(spells, v) for v in values):
            return Packing("spells", within)
    lists = [value for value in values if _BRACKETS.fullmatch(value)]
    if lists and len(lists) >= 0.9 * len(values) and (mark in (None, ",", " ")):
        return Packing("list")
    if mark:
        return Packing("path", mark)
    if look_like_dates(values) and not any(arrow in "".join(values) for arrow in _ARROWS):
        return None
    for each in (*_ARROWS, *_MARKS):
        matches = sum(each in value for value in values)
        parts = [part.strip() for value in values for part in value.split(each)]
        if each in _ARROWS:
            if matches and 4 * matches >= len(values) and not any("<" in part for part in parts):
                return Packing("path", each)
        elif 2 * matches > len(values) and 2 * len(set(parts)) <= len(parts) > 2 * len(values):
            return Packing("path", each)
    return None


def hint_for(values: Sequence[str]) -> str | None:
    packing = packing_of(values)
    return packing.option if packing else None


def unpacked(cells: pl.Series, packing: Packing, name: str) -> pl.Series:
    """Text as lists of values, or as lists of such lists. Null where a list is broken."""
    cells = cells.str.strip_chars()
    if packing.kind == "path":
        parts = cells.str.split(packing.mark).list.eval(pl.element().str.strip_chars())
        return parts.list.filter(pl.element() != "")
    if packing.kind == "spells":
        sound = cells.str.contains(f"^$|{_SPELLS[packing.mark]}").fill_null(False)
        spells = cells.set(~sound, None).str.extract_all(spell := _SPELL[packing.mark])
        state, length = (pl.element().str.extract(spell, group) for group in (1, 2))
        length = length.cast(pl.Int64)
        limits.check_events(int(spells.list.eval(length).list.sum().sum()), name)
        return spells.list.eval(state.repeat_by(length).explode(empty_as_null=False))
    known = {cell: parse_list(cell) for cell in cells.drop_nulls().unique()}
    nested = any(isinstance(item, list) for items in known.values() for item in items or ())
    if nested:
        known = {
            cell: items and [item if isinstance(item, list) else [item] for item in items]
            for cell, items in known.items()
        }
    kind = pl.List(pl.List(pl.String)) if nested else pl.List(pl.String)
    return pl.Series(cells.name, [known.get(cell) for cell in cells], kind)


def parse_list(cell: str) -> list[Any] | None:
    """A list as JSON, Python, numpy, Spark or R writes it, at most two deep."""
    if cell.startswith("<{") and cell.endswith("}>"):
        cell = f"[{cell[1:-1]}]"
    if not cell.startswith(("[", "{", "(")):
        return [cell] if cell else []
    with suppress(ValueError, RecursionError):
        items = EXACT_JSON.decode(cell)
        if type(items) is list and all(type(item) is str for item in items):
            return items
    if "," not in cell and re.fullmatch(r"[][\d\s.-]+", cell):  # numpy writes no commas
        cell = re.sub(r"\s+", ",", cell)
    open_: list[list[Any]] = [[]]
    for token in _TOKEN.findall(re.sub(r"\b(?:np\.\w+|frozenset)\(([^()]*)\)", r"\1", cell)):
        if token in "[{(":
            open_[-1].append(inner := list[Any]())
            open_.append(inner)
        elif token in "]})":
            open_.pop()
        else:
            open_[-1].append(_item(token.strip()))
        if not 1 <= len(open_) <= 3:
            return None
    whole = len(open_) == len(open_[0]) == 1 and "..." not in open_[0][0]  # as numpy cuts it short
    return open_[0][0] if whole and not re.search(r"""\{\s*["'][^"']*["']\s*:""", cell) else None


def _item(token: str) -> str | None:
    if len(token) < 2 or token[0] not in "'\"" or token[-1] != token[0]:
        return None if token in ("None", "null", "nan", "NULL") else token
    if "\\" in token:
        with suppress(ValueError, SyntaxError), warnings.catch_warnings(action="ignore"):
            text = json.loads(token) if token[0] == '"' else ast.literal_eval(token)
            return as_text(text.encode())
    return token[1:-1]

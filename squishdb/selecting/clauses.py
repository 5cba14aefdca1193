"""The pattern of `--containing` or `--lacking`, with the clauses that may follow it.

They select exactly what a funnel under limits, or a branch of `paths`, counts:

    cart pay ;within 1h ;gaps 2        cart ;then address ~* pay $        pay ;after ^ cart
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from squishdb.errors import OptionError
from squishdb.model.data import Array
from squishdb.selecting.answer import Notes
from squishdb.selecting.log import Log

if TYPE_CHECKING:
    from squishdb.selecting.search import Search

SHOWN = ";shown"
"""With it, a pattern is looked for after events are hidden, as a question's is."""
_CLAUSES = (";within", ";gaps", ";then", ";after", SHOWN)
_WORD = re.compile(r'(?:"(?:\\.|[^"\\])*"|\S)+')
ANY = "~*"


def word(event: str) -> str:
    """An event as a pattern or a clause writes it, so that it can mean nothing else."""
    return (
        event if re.fullmatch(r"[\w/][\w/.:-]*", event) else json.dumps(event, ensure_ascii=False)
    )


def following(pattern: str | None, words: Sequence[str], *, backward: bool = False) -> str:
    """The filter for a path, whose words are in the order of the events."""
    clause = " ".join([";after" if backward else ";then", *words]) if words else ""
    return f"{pattern or ''} {clause}".strip()


def is_of_shown(text: str) -> bool:
    return text.endswith(f" {SHOWN}")


def having(log: Log, text: str, search_for: Callable[..., Search], notes: Notes) -> Array:
    """For each sequence of the log, whether it has the pattern. `search_for` takes a pattern, the
    notes and the limits."""
    pattern, clauses = _split(log, text)
    gaps = " ".join(clauses[";gaps"]) if ";gaps" in clauses else None
    if gaps is not None and not re.fullmatch("[0-9]{1,18}", gaps):
        raise OptionError(f';gaps takes a whole number, not "{gaps}".')
    within = " ".join(clauses[";within"]) if ";within" in clauses else None
    starts = log.sequences.starts
    if pattern.strip() or clauses.keys() - {SHOWN} != {";then"}:
        from squishdb.selecting.caveats import checked_matches  # which loads the compiler

        found = checked_matches(search_for(pattern, notes, within, gaps and int(gaps)), notes)
        numbers, first, last = (
            found.sequences,
            found.places[found.firsts],
            found.places[found.lasts],
        )
    else:
        numbers, first, last = np.arange(len(log)), starts[:-1], starts[:-1] - 1
    fits = _goes_on(log, last, starts[numbers + 1] - 1, clauses.get(";then", []), 1)
    fits &= _goes_on(log, first, starts[numbers], clauses.get(";after", [])[::-1], -1)
    flags = np.zeros(len(log), bool)
    flags[numbers[fits]] = True
    return flags


def _split(log: Log, text: str) -> tuple[str, dict[str, list[str]]]:
    pattern, clauses, words = text, dict[str, list[str]](), None
    for found in () if text in log.symbol_of else _WORD.finditer(text):
        if found[0] in _CLAUSES and found[0] not in log.symbol_of:
            if found[0] in clauses:
                raise OptionError(f'"{text}" has {found[0]} twice.')
            pattern = pattern if clauses else text[: found.start()].strip()
            words = clauses.setdefault(found[0], [])
        elif words is not None:
            words.append(found[0])
    return pattern, clauses


def _goes_on(log: Log, origins: Array, edges: Array, words: list[str], way: int) -> Array:
    """Whether the words come next, from each origin towards the edge of its sequence."""
    is_closed = words[-1:] == ["$" if way > 0 else "^"]
    steps, room = words[: len(words) - is_closed], way * (edges - origins)
    left = np.flatnonzero(room == len(steps) if is_closed else room >= len(steps))
    for distance, name in enumerate(steps, 1):
        if name != ANY:
            with suppress(ValueError):
                name = json.loads(name) if name.startswith('"') else name
            symbol = log.symbol_for(";then" if way > 0 else ";after", name)
            left = left[log.sequences.symbols[origins[left] + way * distance] == symbol]
    fits = np.zeros(len(origins), bool)
    fits[left] = True
    return fits

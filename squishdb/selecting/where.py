"""`--where`: a condition on what is known of each sequence."""

from difflib import get_close_matches
from functools import partial

import polars as pl

from squishdb.engine import literal, quoted
from squishdb.errors import OptionError
from squishdb.model.data import Array
from squishdb.selecting.answer import Notes
from squishdb.selecting.columns import TIMES, find_column, kept_column
from squishdb.selecting.conditions import Condition, UnknownColumnError
from squishdb.selecting.log import Log
from squishdb.selecting.snapshot import Snapshot

_BUILT_IN = ("sequence_id", "length", *TIMES)
_MOST_LISTED = 20


def meeting(snapshot: Snapshot, log: Log, run: int | None, text: str, notes: Notes) -> Array:
    """For each sequence of the log, whether the condition is true of it."""
    condition = Condition("--where", text)
    facts = {
        "sequence_id": log.keys,
        "length": pl.Series("length", log.sequences.lengths, pl.Int32),
    }
    for name in condition.names:
        if (values := find_column(snapshot, log, name)) is not None:
            facts[name.lower()] = values
            if name.lower() in _BUILT_IN and kept_column(snapshot, name):
                notes.warn(f"In --where, {name.lower()} is the kept column of that name.")
    rows = pl.DataFrame(list(facts.values()))
    try:
        return condition.flags(rows, log.zone, partial(snapshot.read, run), notes)
    except UnknownColumnError as error:
        raise OptionError(_no_such_column(snapshot, error.args[0])) from None


def _no_such_column(snapshot: Snapshot, name: str) -> str:
    if (kept := kept_column(snapshot, name)) and not kept.per_sequence:
        return (
            f'For --where, the column "{name}" has several values in one sequence. For its value '
            f"at one step, write {quoted(kept.name + '@EVENT')}. To select by any of them, write: "
            "sequence_id IN (SELECT sequence_id FROM event_attributes "
            f"WHERE {_as_typed(kept.name)} = ...)"
        )
    names = [*(each.name for each in snapshot.kept if each.per_sequence), *_BUILT_IN]
    folded = {each.lower(): _as_typed(each) for each in names}
    near = [*get_close_matches(name.lower(), folded), *(n for n in folded if name.lower() in n)]
    fault = f'For --where, there is no column "{name}".'
    if near:
        return f"{fault} Did you mean {' or '.join([folded[n] for n in dict.fromkeys(near)][:3])}?"
    listed = ", ".join(list(folded.values())[-_MOST_LISTED:])
    return (
        f"{fault} If it is text, write {literal(name)}. The columns "
        f"{'are' if len(folded) <= _MOST_LISTED else 'include'} {listed}. "
        "`ingest --keep COL` keeps more."
    )


def _as_typed(name: str) -> str:
    return name if name.isidentifier() else quoted(name)

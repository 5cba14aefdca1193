"""Sequences that are lists already: from Python, or arrays in JSON."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest.table import Table, batched, table_of_sequences, text_series

_NESTED = (list, dict, set, frozenset)


def read_lists(name: str, format: str, sequences: Iterable[object]) -> Table:
    """A sequence's key is its place in the list, so an empty one leaves a hole."""
    batches = _batches(name, sequences)
    return table_of_sequences(name, format, batches, unit="sequence", verbatim=format == "lists")


def _batches(name: str, sequences: Iterable[object]) -> Iterator[pl.DataFrame]:
    for batch in batched(_numbered(name, sequences)):
        numbers, events, together = zip(*batch, strict=True)
        rows = pl.DataFrame(
            {"line": numbers, "number": numbers, "event": text_series("event", events, name)}
        )
        itemsets = any(each is not None for each in together)
        yield rows.with_columns(same_itemset=pl.Series(together)) if itemsets else rows


def _numbered(name: str, sequences: Iterable[Any]) -> Iterator[tuple[int, object, bool | None]]:
    """Each event with its sequence and, if it is in an itemset, whether it is not its first."""
    for number, events in enumerate(sequences, 1):
        if isinstance(events, str | bytes | Mapping | set) or not isinstance(events, Iterable):
            raise InputError(f"Item {number} of {name} is not a list of events, as each must be.")
        for event in events:
            if not isinstance(event, _NESTED):
                yield number, event, None
                continue
            items = sorted(event, key=str) if isinstance(event, set | frozenset) else event
            wrong = [event] if isinstance(event, dict) else items
            if kind := next((type(e).__name__ for e in wrong if isinstance(e, _NESTED)), None):
                raise InputError(
                    f"Sequence {number} of {name} holds a {kind} where an event should be. An "
                    "event is a text or a number, and an itemset a list of those."
                )
            yield from ((number, item, place > 0) for place, item in enumerate(items))

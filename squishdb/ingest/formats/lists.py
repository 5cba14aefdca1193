"""Sequences that are lists already: from Python, or arrays in JSON."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import polars as pl

from squishdb.errors import InputError
from squishdb.ingest.table import Table, batched, table_of_sequences, text_series


def read_lists(name: str, format: str, sequences: Iterable[object]) -> Table:
    """A sequence's key is its place in the list, so an empty one leaves a hole."""
    batches = _batches(name, sequences)
    return table_of_sequences(name, format, batches, unit="sequence", verbatim=format == "lists")


def _batches(name: str, sequences: Iterable[object]) -> Iterator[pl.DataFrame]:
    for batch in batched(_numbered(name, sequences)):
        numbers, events = zip(*batch, strict=True)
        yield pl.DataFrame(
            {"line": numbers, "number": numbers, "event": text_series("event", events, name)}
        )


def _numbered(name: str, sequences: Iterable[Any]) -> Iterator[tuple[int, object]]:
    for number, events in enumerate(sequences, 1):
        if isinstance(events, str | bytes | Mapping | set) or not isinstance(events, Iterable):
            raise InputError(f"Item {number} of {name} is not a list of events, as each must be.")
        for event in events:
            if isinstance(event, list | dict | set):
                raise InputError(
                    f"Sequence {number} of {name} holds a {type(event).__name__} where an event "
                    "should be. An event is a text or a number."
                )
            yield number, event

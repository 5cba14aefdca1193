"""The shards as the driver sees them, and what the two exchange about a batch of tasks."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import polars as pl

from squishdb.model.data import Array, Part
from squishdb.model.run import Start


class RestartError(Exception):
    """The shards must be built again from the last checkpoint. The message says why."""


class Actors(Protocol):
    """A `ShardActor` for each shard, wherever they are."""

    def __len__(self) -> int: ...

    def send(self, shard: int, message: object) -> Any:
        """Start a call."""

    def wait(self, calls: Sequence[Any]) -> list[Any]:
        """Their results."""


class Report(NamedTuple):
    """A shard's answer to a plan."""

    deltas: Array  # DELTA
    work: int


class Decision(NamedTuple):
    """The driver's answer to the tasks that the shards have carried out."""

    kept: int
    """The tasks from this row on are to be undone."""
    usage: Array
    """Of every unit, in the whole database; likewise the next."""
    gaps: Array


class RemoteShards:
    """Calls the methods of `Shard` on the workers."""

    def __init__(
        self, start: Start, actors: Actors, parts: Iterable[tuple[Part, pl.DataFrame]]
    ) -> None:
        """Send each actor its part of the data, with its cover, one after another."""
        self._actors = actors
        self.decision: Decision | None = None
        """Travels with the next call to all shards, which saves a call of its own."""
        self.postings = np.zeros(len(start.support), np.int64)
        """How often the shards hold each symbol."""
        sizes, held, sending = [0], [], []
        for shard, (part, cover) in enumerate(parts):
            sending.append(actors.send(shard, (None, "load", (start, part, cover, sum(sizes)))))
            sizes.append(len(part.symbols) + len(part.lengths))
            held.append(part.lengths.sum() if part.weights is None else part.lengths @ part.weights)
            self.postings += np.bincount(part.symbols, minlength=len(start.support))
            actors.wait(sending[:-2])  # so that few parts are in transit
        actors.wait(sending)
        self.places = sum(sizes)
        self.shares: Array = np.array(held) / sum(held)
        self._first_places = np.cumsum(sizes[1:-1], dtype=np.int64)

    def __len__(self) -> int:
        return len(self._actors)

    def holders(self, places: Array) -> Array:
        """The shard that holds each of these places of the whole database."""
        return np.searchsorted(self._first_places, places, "right")

    def ask(self, method: str, *arguments: Any) -> list[Any]:
        return self.ask_each(method, [arguments] * len(self))

    def ask_each(self, method: str, arguments: Iterable[tuple[Any, ...]]) -> list[Any]:
        """Call every shard, each with its own arguments."""
        decision, self.decision = self.decision, None
        calls = [(decision, method, each) for each in arguments]
        return self._actors.wait([self._actors.send(*call) for call in enumerate(calls)])

    def ask_one(self, shard: int, method: str) -> Any:
        """Only for a method that does not read the cover, as the decision stays behind."""
        return self._actors.wait([self._actors.send(shard, (None, method, ()))])[0]

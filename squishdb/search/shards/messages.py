"""What the driver and the shards exchange about a batch of tasks."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from squishdb.model.data import Array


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

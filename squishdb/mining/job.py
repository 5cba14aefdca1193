"""What a kind of run provides. `Runner` adds the clock, the checkpoints and the run's history."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from squishdb.engine import Connection
from squishdb.model.run import Changes, Checkpoint, JsonCheckpoint, Position, Step


class Job(ABC):
    """A search that can be saved after any step."""

    position: Position
    """The search keeps it up to date. An iteration ends with the stage "done"."""
    baseline_bits: float
    saves_unfinished_iterations = False
    """Whether the views show an iteration before it has ended."""

    @property
    @abstractmethod
    def total_bits(self) -> float: ...

    @property
    @abstractmethod
    def patterns(self) -> int: ...

    @property
    def size(self) -> int | None:
        """The limit, if the search sets it itself."""
        return None

    @property
    def is_overdue(self) -> bool:
        """Whether so much has changed that saving more at once would hold up a stop."""
        return False

    @abstractmethod
    def steps(self) -> Iterator[Step]:
        """Search from `position` on, and yield after each short step."""

    @abstractmethod
    def record_iteration(self) -> Changes:
        """Return the current iteration's figures, and keep its results for `save_results`."""

    @abstractmethod
    def save_results(self, connection: Connection, run_id: int) -> None:
        """Write to the job's own tables what was recorded since the last call."""

    @abstractmethod
    def checkpoint(self) -> Checkpoint | JsonCheckpoint:
        """What a later call needs to go on from this step."""

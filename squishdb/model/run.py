"""What the search and the store hand each other about a run."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import polars as pl

Mode = Literal["choice", "interleaved", "disjoint"]
SearchName = Literal["refined", "paper"]
Status = Literal["running", "paused", "converged", "applied", "stale"]
Stage = Literal["estimate", "candidates", "revisit", "done"]


@dataclass(frozen=True)
class Settings:
    """The options that decide what a run finds."""

    mode: Mode = "choice"
    search: SearchName = "refined"
    max_gap: int | None = None
    """None lets the search choose."""


@dataclass(frozen=True)
class Run:
    """A run and how far it has come: a row of the view `runs`."""

    run_id: int
    mode: Mode
    search: SearchName
    status: Status
    iterations: int
    seconds: float
    patterns: int
    baseline_bits: float
    total_bits: float
    gain_bits: float
    max_gap: int | None
    gap_limit: int


@dataclass
class Position:
    """Where in its loop the search stands. It is stored as JSON, so it is part of the format."""

    iteration: int = 0
    stage: Stage = "done"
    part: int = 0
    """How many parts of this iteration's ESTIMATE are done."""
    gap_limit: int = 0
    round_start: int = 0
    """The search's total, in its own units, when this iteration began."""
    limit_start: int = 0
    """The same when the gap limit last changed."""
    candidates: int = 0
    accepted: int = 0
    variants_at_start: int = 0
    converged: bool = False


@dataclass(frozen=True)
class Agenda:
    """All that a search knows besides its cover."""

    position: Position
    queue: pl.DataFrame
    """The tasks left in this stage, in order."""
    rejected: pl.Series
    """Fingerprints of the tasks that failed at this gap limit."""


@dataclass(frozen=True)
class Cover:
    """A code table and its occurrences."""

    variants: pl.DataFrame
    """`variant_id` (ascending), `symbols`, `support`, `pattern_id`."""
    occurrences: pl.DataFrame
    """`variant_id`, `places`."""
    next_variant_id: int
    """Above every id that the run has used."""


@dataclass(frozen=True)
class Changes:
    """An iteration, finished or not, and how its cover differs from the one reported before."""

    iteration: int
    candidates: int
    accepted: int
    pruned: int
    total_bits: float
    new_variants: pl.DataFrame
    """`variant_id`, `symbols`, `support`."""
    code_table: pl.DataFrame
    """`variant_id`, `pattern_id`, `usage`, `gaps`, for every variant in use."""
    patterns: pl.DataFrame
    """`pattern_id`, `gain_bits`, for every pattern."""
    placed: pl.DataFrame
    """`variant_id`, `sequence`, `positions`."""
    broken: pl.DataFrame
    """`sequence`, `start_pos`."""

"""What the search and the store hand each other about a run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from html import escape
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import polars as pl

    from squishdb.model.data import Array

Mode = Literal["choice", "interleaved", "disjoint", "flow"]
SearchName = Literal["refined", "paper", "thorough"]
Status = Literal["running", "paused", "converged", "applied", "stale"]
Stage = Literal["sample", "estimate", "explore", "candidates", "revisit", "done"]


@dataclass(frozen=True)
class Settings:
    """The options that decide what a run finds."""

    mode: Mode = "choice"
    search: SearchName = "refined"
    max_gap: int | None = None
    """None lets the search choose."""
    size: int | None = None
    """In flow mode, the most events that the patterns may write."""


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
    size: int | None = None

    def _repr_html_(self) -> str:
        """How a notebook shows it."""
        rows = "".join(
            f"<tr><th>{name}</th><td>{escape(_cell(value))}</td></tr>"
            for name, value in asdict(self).items()
            if value is not None
        )
        return f"<table>{rows}</table>"


def _cell(value: object) -> str:
    return f"{value:,.1f}" if isinstance(value, float) else str(value)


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
    sample: Position | None = None
    """In the stage "sample", where the search of the sample stands."""
    share: float = 0.0
    """The share of the data that the sample had, for as long as its verdicts are trusted."""
    promised: int = 0
    """The gain that the sample promises on all the data."""
    is_hasty: bool = False
    """Whether this iteration tries only the kinds of task that pay best."""
    follow_ups: int = 0
    """How many iterations in a row, with this one, only extend the newest variants."""
    idle_rounds: int | None = None
    """Once a thorough search is past the refined result: its rounds since it last gained enough."""

    @classmethod
    def parse(cls, fields: dict[str, Any]) -> Position:
        if fields.get("sample"):
            fields = fields | {"sample": cls.parse(fields["sample"])}
        return cls(**fields)

    @property
    def status(self) -> Status:
        """Of the run, if it stops here."""
        return "converged" if self.converged else "paused"


@dataclass(frozen=True)
class Agenda:
    """All that a search knows besides its cover."""

    position: Position
    queue: pl.DataFrame
    """The tasks left in this stage, in order."""
    rejected: pl.DataFrame
    """The tasks that failed at this gap limit."""
    visits: pl.DataFrame | None = None
    """On large data, the variants as they were at their last revisit."""
    sample: pl.DataFrame | None = None
    """In the stage "sample", its variants with their occurrences. The rest is then its own."""


@dataclass(frozen=True)
class Start:
    """All that a search starts from, except the events and their cover."""

    settings: Settings
    support: Array
    """Of each symbol in the whole database."""
    sequences_by_length: Mapping[int, int]
    variants: pl.DataFrame
    """`variant_id` (ascending), `symbols`, `support`, `pattern_id`, `usage`, `gaps`."""
    most_gaps: int
    """In any one occurrence of them."""
    next_variant_id: int
    """Above every id that the run has used."""
    agenda: Agenda | None
    """None for a new run, which has saved nothing, even if it starts from another's cover."""


@dataclass(frozen=True)
class Changes:
    """An iteration, finished or not, and its code table."""

    iteration: int
    candidates: int
    accepted: int
    pruned: int
    total_bits: float
    new_variants: pl.DataFrame
    """`variant_id`, `symbols`, `support`, for those not reported before."""
    code_table: pl.DataFrame
    """`variant_id`, `pattern_id`, `usage`, `gaps`, for every variant in use."""
    patterns: pl.DataFrame
    """`pattern_id`, `gain_bits`, for every pattern."""


@dataclass(frozen=True)
class CoverChanges:
    """How the cover of some sequences has changed, over one or more iterations."""

    placed: pl.DataFrame
    """`variant_id`, `sequence`, `positions`, `iteration`."""
    broken: pl.DataFrame
    """`sequence`, `start_pos`, `iteration`."""


@dataclass(frozen=True)
class Summary:
    """Flows and their cover of all the data. Each flow is stored as a variant."""

    gain_bits: float
    flows: pl.DataFrame
    """`variant_id`, `gain_bits`, `usage`, `gaps`, largest gain first."""
    letters: pl.DataFrame
    """As the table `squish_flow_letters`."""
    occurrences: pl.DataFrame
    """`variant_id`, `sequence`, and lists: `positions`, `letters`, `slots`, `rounds`, `costs`."""


@dataclass(frozen=True)
class FlowAgenda:
    """All that an unfinished search for flows knows."""

    position: Position
    notes: str
    """JSON."""
    covers: bytes

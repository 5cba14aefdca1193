"""What the search and the store hand each other about a run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Final, Literal

if TYPE_CHECKING:
    import polars as pl

    from squishdb.model.data import Array

Mode = Literal["choice", "interleaved", "disjoint", "flow", "map"]
SearchName = Literal["refined", "paper", "thorough"]
Status = Literal["running", "paused", "converged", "applied", "stale"]
Stage = Literal["sample", "estimate", "explore", "candidates", "revisit", "done"]

Step = Literal["prepared"] | None
"""What a search yields after each short piece of work, where it may be saved or stopped."""
PREPARED: Final = "prepared"
"""The step only prepared later ones, so a run that stopped here would have to repeat it."""
PARTS_OF_A_BIT = 1 << 16
"""What an event of a flow costs is stored as a whole number of these."""


@dataclass(frozen=True)
class Settings:
    """The options that decide what a run finds."""

    mode: Mode = "choice"
    search: SearchName = "refined"
    max_gap: int | None = None
    """None lets the search choose."""
    size: int | None = None
    """The most events that flows may write, or the most events and links of a map."""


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
        from markupsafe import Markup

        row = Markup("<tr><th>%s</th><td>%s</td></tr>")
        rows = [row % (name, _cell(v)) for name, v in asdict(self).items() if v is not None]
        return str(Markup("<table>%s</table>") % Markup().join(rows))


def _cell(value: object) -> str:
    return f"{value:,.1f}" if isinstance(value, float) else str(value)


_STORED_KEYS = {
    "parts_done": "part",
    "iteration_start_total": "round_start",
    "limit_start_total": "limit_start",
    "sample_share": "share",
    "expected_gain": "promised",
    "best_tasks_only": "is_hasty",
    "extra_iterations": "follow_ups",
}
"""The fields of `Position` that have another name in its JSON."""


@dataclass
class Position:
    """Where in its loop a search stands. It is stored as JSON, so it is part of the format."""

    iteration: int = 0
    stage: Stage = "done"
    parts_done: int = 0
    """How many parts of this stage have proposed their candidates."""
    gap_limit: int = 0
    iteration_start_total: int = 0
    """The search's total, in its own units, when this iteration began."""
    limit_start_total: int = 0
    """The same when the gap limit last changed."""
    candidates: int = 0
    accepted: int = 0
    variants_at_start: int = 0
    converged: bool = False
    sample: Position | None = None
    """In the stage "sample", where the search of the sample stands."""
    sample_share: float = 0.0
    """The share of the data that the sample had, for as long as its results are trusted."""
    expected_gain: int = 0
    """The bits that the sample's patterns should save on all the data."""
    best_tasks_only: bool = False
    """Whether this iteration tries only the kinds of task that pay best."""
    extra_iterations: int = 0
    """How many iterations in a row, with this one, only extend the newest variants."""
    idle_rounds: int | None = None
    """Once a thorough search is past the refined result: its rounds since it last gained enough."""
    met_limit: bool = False
    """Whether it stands here because its budget or iterations ran out, and not by accident."""

    def stored(self) -> dict[str, Any]:
        fields = vars(self) | {"sample": self.sample and self.sample.stored()}
        return {_STORED_KEYS.get(name, name): value for name, value in fields.items()}

    @classmethod
    def parse(cls, stored: dict[str, Any]) -> Position:
        names = {key: name for name, key in _STORED_KEYS.items()}
        fields = {names.get(key, key): value for key, value in stored.items()}
        if fields.get("sample"):
            fields["sample"] = cls.parse(fields["sample"])
        return cls(**fields)

    @property
    def status(self) -> Status:
        """Of the run, if it stops here."""
        return "converged" if self.converged else "paused"


@dataclass(frozen=True)
class Checkpoint:
    """What an unfinished serial search needs, besides its cover, to resume exactly."""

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
class JsonCheckpoint:
    """The same for any other kind of search, which alone knows what the fields hold."""

    position: Position
    state: str
    """JSON."""
    arrays: bytes = b""
    """Whatever is too large for JSON, such as a cover."""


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
    checkpoint: Checkpoint | None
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
    stages: int = 0
    """A map has these, and no patterns."""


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

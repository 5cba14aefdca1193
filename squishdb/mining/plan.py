"""What a call of `mine` asks for, and which run that means."""

from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, get_args

from squishdb.errors import OptionError
from squishdb.model.run import Mode, Run, SearchName, Settings

if TYPE_CHECKING:
    from distributed import Client

    from squishdb.model.map import Brief

DEFAULT_SIZES = {"flow": 40, "map": None}
"""A map grows as it needs."""
_OLD_MAP_SIZE = 50
"""The default of the runs that have no `Brief`."""
_SMALLEST_MAP = 3
"""One event, with a link to it and one from it."""
_LARGEST = 2**31 - 1


@dataclass(frozen=True)
class Request:
    """The options of `mine`. A setting of None is not given."""

    budget: float | None = None
    iterations: int | None = None
    mode: Mode | None = None
    search: SearchName | None = None
    max_gap: int | None = None
    size: int | None = None
    new: bool = False
    workers: int | None = None
    scheduler: "str | Client | None" = None

    def __post_init__(self) -> None:
        for option, value, kind in (("mode", self.mode, Mode), ("search", self.search, SearchName)):
            if value is not None and value not in get_args(kind):
                known = ", ".join(get_args(kind))
                raise OptionError(f'There is no {option} "{value}". Choose from {known}.')
        check_count("--iterations", self.iterations, 1)
        check_count("--max-gap", self.max_gap, 0)
        check_count("--size", self.size, 1)
        check_count("--workers", self.workers, 1)

    @property
    def on_cluster(self) -> bool:
        return self.workers is not None or self.scheduler is not None

    @property
    def given(self) -> dict[str, Any]:
        settings = {name: getattr(self, name) for name in asdict(Settings())}
        return {name: value for name, value in settings.items() if value is not None}


def check_count(option: str, value: int | None, least: int) -> None:
    if value is not None and not (isinstance(value, int) and least <= value <= _LARGEST):
        raise OptionError(
            f"{option} must be a whole number from {least} to {_LARGEST:,}, not {value}."
        )


@dataclass(frozen=True)
class Plan:
    run_id: int
    settings: Settings
    source: Run | None
    """The run whose cover the search starts from. To resume, it is the same run."""
    announcement: str
    finished: Run | None = None
    """The run, if nothing is left to do for it."""

    @property
    def resumed(self) -> Run | None:
        return self.source if self.source and self.source.run_id == self.run_id else None


def _run_to_continue(request: Request, runs: list[Run]) -> Run | None:
    """Maps and patterns are apart: each kind goes on from its own newest run. Without a mode,
    a map is meant only if it is the newest run, and is unfinished or given another size."""
    is_map = request.mode == "map"
    if request.mode is None and runs and runs[-1].mode == "map":
        is_bare = not request.given and not request.new
        is_map = request.size is not None or (is_bare and runs[-1].status in ("running", "paused"))
    return next((run for run in reversed(runs) if (run.mode == "map") == is_map), None)


def _settings(request: Request, newest: Run | None) -> Settings:
    """Of a new run. After flows or a map, another --size needs no --mode."""
    given = request.given
    if "size" in given and newest and newest.mode in DEFAULT_SIZES:
        given.setdefault("mode", newest.mode)
    if (mode := given.get("mode")) in DEFAULT_SIZES:
        given.setdefault("size", DEFAULT_SIZES[mode])
        if given.get("search") == "thorough":
            raise OptionError(f"--search thorough is for the serial modes, not for --mode {mode}.")
    elif "size" in given:
        raise OptionError("--size limits flows and maps, so it goes with --mode flow or map.")
    if mode == "map":
        check_count("--size of a map", given["size"], _SMALLEST_MAP)
        if "max_gap" in given or given.get("search") == "paper":
            raise OptionError("--max-gap and --search are for patterns, not for --mode map.")
    return Settings(**given)


def plan_run(
    request: Request, runs: list[Run], brief: "Brief | None" = None, has_outcomes: bool = True
) -> Plan:
    """Continue the newest run unless the request contradicts it. The `brief` is that of the newest
    map, which may not have today's outcomes."""
    run_id, newest = runs[-1].run_id + 1 if runs else 1, _run_to_continue(request, runs)
    fresh = _settings(request, newest)
    if newest is None or request.new or newest.status == "applied":
        return Plan(run_id, fresh, None, f"Starting run {run_id}.")
    differing = [name for name, value in request.given.items() if getattr(newest, name) != value]
    settings = again = Settings(newest.mode, newest.search, newest.max_gap, newest.size)
    if newest.mode == "map":
        grows = brief.size is None if brief else newest.size == _OLD_MAP_SIZE
        again = replace(settings, size=request.size if grows else newest.size)
        if brief and grows and request.size and newest.status in ("running", "paused"):
            differing = ["size"]  # it might outgrow the size that it has now
    deepens = (newest.search, fresh.search) == ("refined", "thorough") and newest.mode != "flow"
    if deepens and differing == ["search"]:
        reason = f"Starting run {run_id} from the patterns of run {newest.run_id}."
        return Plan(run_id, Settings(newest.mode, "thorough", newest.max_gap), newest, reason)
    if differing:
        options = " and ".join(f"--{name.replace('_', '-')}" for name in differing)
        reason = f"Starting a new run, {run_id}: run {newest.run_id} has another {options}."
        return Plan(run_id, fresh, None, reason)
    if newest.status == "stale" and newest.mode in DEFAULT_SIZES:
        return Plan(run_id, again, None, f"Starting run {run_id}: data were added.")
    if newest.mode == "map" and not has_outcomes:
        reason = f"Starting a new run, {run_id}: run {newest.run_id} has other outcomes."
        return Plan(run_id, again, None, reason)
    if newest.status == "stale":
        reason = f"Starting run {run_id} from the patterns of run {newest.run_id}: data were added."
        return Plan(run_id, settings, newest, reason)
    if newest.status == "converged":
        reason = f"Run {newest.run_id} has already converged. Pass --new to start another."
        return Plan(newest.run_id, settings, newest, reason, finished=newest)
    reason = f"Continuing run {newest.run_id} from iteration {newest.iterations}."
    return Plan(newest.run_id, settings, newest, reason)

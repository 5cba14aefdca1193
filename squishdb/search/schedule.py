"""When the gap limit widens, and when a run has converged.

Narrow iterations are cheap, and tight patterns should settle before loose ones compete. So the
refined search starts at a limit of 1 and doubles it.
"""

from squishdb.model.run import Position, Settings
from squishdb.search.state import BIT

USUAL_LIMIT = 16
"""Without `max_gap`, the limit that every run reaches. The paper's search keeps to it."""
WIDEN_BELOW = 0.3
"""The limit doubles when an iteration adds less than this share of the gain."""
WIDEN_FURTHER = 0.02
"""Past the usual limit, it doubles only while the last doubling added this share of the gain."""
CONVERGED_BELOW = 0.0001
"""At the last limit, an iteration that adds less than this share of the gain ends the run."""


def _widest(settings: Settings, longest: int) -> int:
    """No occurrence can have more gaps than the longest sequence has events."""
    return longest if settings.max_gap is None else min(settings.max_gap, longest)


def _usual(settings: Settings, longest: int) -> int:
    return min(USUAL_LIMIT, _widest(settings, longest))


def first_gap_limit(settings: Settings, longest: int) -> int:
    if settings.search == "refined":
        return min(1, _widest(settings, longest))
    return _usual(settings, longest) if settings.max_gap is None else _widest(settings, longest)


def is_late(settings: Settings, gap_limit: int, longest: int) -> bool:
    """Whether the patterns have had time to settle."""
    return gap_limit >= _usual(settings, longest)


def next_gap_limit(
    settings: Settings, at: Position, total: int, baseline: int, longest: int
) -> int | None:
    """The limit for the next iteration, or None if the run has converged."""
    gain, added = max(baseline - total, BIT), at.round_start - total
    may_widen = settings.search == "refined" and at.gap_limit < _widest(settings, longest)
    if settings.max_gap is None and at.gap_limit >= USUAL_LIMIT:
        may_widen = may_widen and at.limit_start - total >= WIDEN_FURTHER * gain
    if may_widen and added <= WIDEN_BELOW * gain:
        return min(2 * at.gap_limit, _widest(settings, longest))
    return at.gap_limit if added > CONVERGED_BELOW * gain else None

"""Removing some related variants, and building their part of the code table again."""

from squishdb.jit.compiler import kernel
from squishdb.search.kernels.batch import Batch, new_variant
from squishdb.search.kernels.code_table import release_unused, same_in_use
from squishdb.search.kernels.cover import begin, break_up_all, has_room, keep_if_better
from squishdb.search.kernels.kinds import REPLACE
from squishdb.search.kernels.on_the_fly import shortest_windows
from squishdb.search.kernels.prune import gain_of, try_deleting
from squishdb.search.kernels.refined import attempt, price_windows
from squishdb.search.kernels.regroup import oldest_in, regroup
from squishdb.search.kernels.repair import repair
from squishdb.search.kernels.state import BIT, MANY, NONE, State
from squishdb.search.kernels.totals import total

_MARGINAL = 40 * BIT
"""A variant that gains more is not tried for deletion."""
_HOPELESS = 60 * BIT
"""A rebuild that has lost more is not refitted."""
_FEW = 6
"""A pattern with no more variants may pay for none of them, though each pays beside the others."""


@kernel
def _in_use(s: State, batch: Batch, row: int) -> int:
    """The variant with the events of a row, or NONE. It is NONE too once the trial must end."""
    if s.counters.work > s.rules.effort or not has_room(s):
        return NONE
    spelled = new_variant(s, batch, row)
    variant = same_in_use(s, spelled)
    release_unused(s, spelled)
    return variant


@kernel
def _attempt(s: State, variant: int) -> bool:
    price_windows(s, variant, shortest_windows(s, variant, s.units[variant].rarest))
    return attempt(s, variant, False)


@kernel
def _offer_new(s: State, batch: Batch, row: int) -> None:
    variant = new_variant(s, batch, row)
    if (
        s.counters.work > s.rules.effort
        or same_in_use(s, variant) != NONE
        or not _attempt(s, variant)
    ):
        release_unused(s, variant)


@kernel
def _try_deleting_pattern(s: State, variant: int) -> None:
    """Its oldest variant does this for all of them."""
    pattern = s.units[variant].pattern
    p = s.patterns[pattern]
    if 1 < p.variants <= _FEW and p.slot != MANY and oldest_in(s, pattern) == variant:
        trial = begin(s)
        while p.variants > 0 and has_room(s):
            break_up_all(s, oldest_in(s, pattern))
        repair(s, trial[0])
        keep_if_better(s, trial)


@kernel
def _refit_and_prune(s: State, batch: Batch, first: int, end: int) -> None:
    for row in range(first, end):
        variant = _in_use(s, batch, row)
        if variant != NONE:
            regroup(s, variant, True)
    for row in range(first, end):
        variant = _in_use(s, batch, row)
        if variant != NONE and gain_of(s, variant) < _MARGINAL and not try_deleting(s, variant):
            _try_deleting_pattern(s, variant)


@kernel
def rebuild(s: State, batch: Batch, first: int) -> None:
    """Keep the result if the total falls.

    The variants are offered at a discount, so that some get in which only pay together. Those
    that do not pay the full price are then deleted.
    """
    trial, end = begin(s), first + batch.tasks[first].rows
    for row in range(first, end):
        variant = _in_use(s, batch, row) if batch.tasks[row].kind == REPLACE else NONE
        if variant != NONE:
            break_up_all(s, variant)
    s.rules.discount = batch.tasks[first].discount
    for row in range(first, end):
        _offer_new(s, batch, row)
    s.rules.discount = 0
    repair(s, trial[0])
    _refit_and_prune(s, batch, first, end)
    if s.counters.journal > trial[0] and total(s) < trial[1] + _HOPELESS:
        for row in range(first, end):
            variant = _in_use(s, batch, row)
            if variant != NONE:
                _attempt(s, variant)
            elif batch.tasks[row].kind == REPLACE:
                _offer_new(s, batch, row)
        _refit_and_prune(s, batch, first, end)
    keep_if_better(s, trial)

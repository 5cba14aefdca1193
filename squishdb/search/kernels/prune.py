"""PRUNE (appendix A.2): deleting the variants that no longer pay."""

from squishdb.jit.compiler import kernel
from squishdb.search.kernels.choices import written_bits
from squishdb.search.kernels.code_table import BROKEN
from squishdb.search.kernels.cover import begin, break_up_all, keep_if_better
from squishdb.search.kernels.repair import repair
from squishdb.search.kernels.state import BIT, LONE, State
from squishdb.search.kernels.totals import recount, recount_singletons, total

_MARGINAL = 200 * BIT
"""Below this gain, a few patterns' cost, others may well cover a variant's events for less."""


@kernel
def gain_of(s: State, variant: int) -> int:
    """How much the total would grow if a variant were deleted and its events became singletons."""
    v = s.units[variant]
    usage, gaps, before = v.usage, v.gaps, total(s)
    emptied = int(s.patterns[v.pattern].slot == LONE)
    recount(s, variant, -usage, -gaps)
    recount_singletons(s, variant, usage)
    s.totals.patterns -= emptied
    after = total(s) - written_bits(s, variant)
    s.totals.patterns += emptied
    recount_singletons(s, variant, -usage)
    recount(s, variant, usage, gaps)
    return after - before


@kernel
def try_deleting(s: State, variant: int) -> bool:
    """Delete a variant and cover its events again, if that lowers the total."""
    trial = begin(s)
    break_up_all(s, variant)
    repair(s, trial[0])
    return keep_if_better(s, trial)


@kernel
def prune(s: State) -> None:
    """The paper's PRUNE: try deleting each variant that saves less than it costs to write."""
    for variant in range(s.rules.symbols, s.counters.units):
        if s.units[variant].usage > 0 and gain_of(s, variant) < 0:
            try_deleting(s, variant)


@kernel
def prune_losers(s: State, trial: tuple[int, int], winner: int) -> None:
    """Try deleting the variants that have lost occurrences to `winner` in a trial."""
    mark, before = trial
    s.counters.stamp += 1
    stamp = s.counters.stamp
    for i in range(mark, s.counters.journal):
        loser = s.journal[i].variant
        v = s.units[loser]
        if s.journal[i].kind != BROKEN or loser == winner or v.seen == stamp or v.usage == 0:
            continue
        v.seen = stamp
        # The dearer test is kept for a trial that it could still turn.
        threshold = _MARGINAL if total(s) < before + _MARGINAL else 0
        if gain_of(s, loser) < threshold and s.counters.work < s.rules.effort:
            try_deleting(s, loser)

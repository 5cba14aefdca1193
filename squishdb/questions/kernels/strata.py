"""The arithmetic of strata: pooling them by length, and the tail of a sum of hypergeometrics.

A stratum has a size, `members` of the group, and a pattern's `support`: how many contain it. If
its groups are shuffled, the number of members that contain it is hypergeometric.
"""

import math

from squishdb.jit.compiler import entry, kernel
from squishdb.model.data import Array

_NEGLIGIBLE = 1e-14


@entry
def pool_adjacent_violators(cells: Array, sizes: Array, members: Array, firsts: Array) -> int:
    """Pool neighbours in a cell until the share of members rises from each block to the next.

    Returns the number of blocks, and leaves their `firsts`. `sizes` and `members` are spoilt.
    """
    blocks = 0
    for point in range(len(cells)):
        first, size, count = point, sizes[point], members[point]
        while (
            blocks
            and cells[firsts[blocks - 1]] == cells[point]
            and members[blocks - 1] * size >= count * sizes[blocks - 1]
        ):
            blocks -= 1
            first, size, count = firsts[blocks], size + sizes[blocks], count + members[blocks]
        firsts[blocks], sizes[blocks], members[blocks] = first, size, count
        blocks += 1
    return blocks


@kernel
def _log_choose(n: int, k: int) -> float:
    return math.lgamma(n + 1.0) - math.lgamma(k + 1.0) - math.lgamma(n - k + 1.0)


@kernel
def _log_chance(size: int, members: int, support: int, both: int) -> float:
    ways = _log_choose(members, both) + _log_choose(size - members, support - both)
    return ways - _log_choose(size, support)


@kernel
def _rise(size: int, members: int, support: int, both: int) -> float:
    """The chance of `both + 1` over that of `both`."""
    return (
        (members - both) * (support - both) / ((both + 1) * (size - members - support + both + 1))
    )


@kernel
def _tilted(size: int, members: int, support: int, tilt: float) -> tuple[float, float, float]:
    """The cumulant generating function and its first two derivatives, summed from the mode."""
    least, most, odds = max(0, members + support - size), min(members, support), math.exp(tilt)
    mode, above = least, most
    while mode < above:
        middle = (mode + above) // 2
        if odds * _rise(size, members, support, middle) > 1:
            mode = middle + 1
        else:
            above = middle
    total, first, second = 1.0, 0.0, 0.0
    for way in (1, -1):
        both, weight = mode, 1.0
        while weight > _NEGLIGIBLE and least <= both + way <= most:
            ratio = odds * _rise(size, members, support, min(both, both + way))
            both, weight = both + way, weight * ratio if way > 0 else weight / ratio
            total += weight
            first += weight * (both - mode)
            second += weight * (both - mode) ** 2
    value = _log_chance(size, members, support, mode) + tilt * mode + math.log(total)
    return value, mode + first / total, second / total - (first / total) ** 2


@entry
def log_tail(sizes: Array, members: Array, support: Array, both: int) -> float:
    """The log of the chance of `both` or more in all strata together, if that is above the mean.

    Exact at the maximum, and else by the saddlepoint approximation of Lugannani and Rice with
    Daniels's correction for whole numbers, which keeps its relative error far into the tail.
    """
    most, extreme = 0, 0.0
    for s in range(len(sizes)):
        most += min(members[s], support[s])
        extreme += _log_chance(sizes[s], members[s], support[s], min(members[s], support[s]))
    if both >= most:
        return extreme if both == most else -math.inf
    target, tilt, low, high = both - 0.5, 0.0, 0.0, 64.0
    value = mean = variance = 0.0
    for _ in range(100):
        value = mean = variance = 0.0
        for s in range(len(sizes)):
            own = _tilted(sizes[s], members[s], support[s], tilt)
            value, mean, variance = value + own[0], mean + own[1], variance + own[2]
        if tilt == 0 and target - mean <= 0.1 * math.sqrt(variance):
            return 0.0
        if abs(target - mean) < 1e-4 * math.sqrt(variance):
            break
        low, high = (tilt, high) if mean < target else (low, tilt)
        tilt += min((target - mean) / variance, 4.0)
        if not low < tilt < high:
            tilt = (low + high) / 2
    w = math.sqrt(2 * max(tilt * target - value, 1e-12))
    u = 2 * math.sinh(tilt / 2) * math.sqrt(variance)
    mills = 1 / w - 1 / w**3  # the normal tail over its density
    if w < 30:
        mills = math.erfc(w / math.sqrt(2)) * math.exp(w * w / 2) * math.sqrt(math.pi / 2)
    tail = math.log(max(mills + 1 / u - 1 / w, 1e-9) / math.sqrt(2 * math.pi)) - w * w / 2
    return min(max(tail, extreme), 0.0)

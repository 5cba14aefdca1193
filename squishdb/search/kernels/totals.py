"""The score as running sums: placing or removing an occurrence updates it in constant time."""

import math

from squishdb.jit.compiler import kernel
from squishdb.search.kernels.state import BIT, State


@kernel
def fixed(bits: float) -> int:
    return int(math.floor(bits * BIT + 0.5))  # noqa: RUF046


@kernel
def _log(n: int) -> float:
    return math.log2(n if n > 0 else 0.5)


@kernel
def _log_gamma(x: float) -> int:
    return fixed(math.lgamma(x) / math.log(2))


@kernel
def _gamma_half(n: int) -> int:
    return fixed((math.lgamma(n + 0.5) - math.lgamma(0.5)) / math.log(2))


@kernel
def _universal(n: int) -> int:
    bits, term = math.log2(2.865064), _log(n)
    while term > 0:
        bits += term
        term = math.log2(term)
    return fixed(bits)


@kernel
def fill_logs(s: State) -> None:
    for n in range(len(s.logs)):
        row = s.logs[n]
        row.log = fixed(_log(n))
        row.n_log_n = fixed(n * _log(n))
        row.factorial = _log_gamma(n + 1.0)
        row.gamma_half = _gamma_half(n)
        row.universal = _universal(n)


@kernel
def log(s: State, n: int) -> int:
    """log n, with a count of 0 read as one half."""
    return s.logs[n].log if n < len(s.logs) else fixed(_log(n))


@kernel
def n_log_n(s: State, n: int) -> int:
    return s.logs[n].n_log_n if n < len(s.logs) else fixed(n * _log(n))


@kernel
def log_factorial(s: State, n: int) -> int:
    return s.logs[n].factorial if n < len(s.logs) else _log_gamma(n + 1.0)


@kernel
def log_gamma_half(s: State, n: int) -> int:
    return s.logs[n].gamma_half if n < len(s.logs) else _gamma_half(n)


@kernel
def universal(s: State, n: int) -> int:
    return s.logs[n].universal if n < len(s.logs) else _universal(n)


@kernel
def log_binomial(s: State, n: int, k: int) -> int:
    return log_factorial(s, n) - log_factorial(s, k) - log_factorial(s, n - k)


@kernel
def recount(s: State, unit: int, usage: int, gaps: int) -> None:
    """Add to the usage and gaps of a unit."""
    u, totals = s.units[unit], s.totals
    u.usage += usage
    totals.codes += usage
    bits = -n_log_n(s, u.usage)
    if u.length > 1:
        u.gaps += gaps
        totals.variant_usage += usage
        totals.variants += int(u.usage > 0) - int(u.usage > usage)
        fills = u.usage * (u.length - 1)
        bits += log_factorial(s, fills + u.gaps)
        bits -= log_gamma_half(s, fills) + log_gamma_half(s, u.gaps)
    totals.bits += bits - u.bits
    u.bits = bits


@kernel
def recount_singletons(s: State, variant: int, usage: int) -> None:
    """Add to the usage of each event of a variant."""
    v = s.units[variant]
    for letter in range(v.start, v.start + v.length):
        single = s.units[s.letters[letter].event]
        single.usage += usage
        bits = -n_log_n(s, single.usage)
        s.totals.bits += bits - single.bits
        single.bits = bits
    s.totals.codes += usage * v.length


@kernel
def total(s: State) -> int:
    """The score, less the part that no pattern changes."""
    t = s.totals
    bits: int = t.bits + n_log_n(s, t.codes) - s.rules.discount * (t.variants + 3 * t.patterns)
    bits += universal(s, t.patterns + 1) + universal(s, t.variant_usage + 1)
    if t.variants > 0:
        bits += log_binomial(s, t.variant_usage - 1, t.variants - 1)
    return bits


@kernel
def gap_bits(s: State, variant: int) -> int:
    """The length of a variant's gap code."""
    v = s.units[variant]
    return log(s, v.usage * (v.length - 1) + v.gaps) - log(s, v.gaps)


@kernel
def value(s: State, variant: int, gaps: int) -> int:
    """The paper's gain(w): what one occurrence saves over singletons at today's code lengths."""
    v = s.units[variant]
    fills = v.usage * (v.length - 1)
    fill_bits = log(s, fills + v.gaps) - log(s, fills)
    bits: int = log(s, v.usage) + (v.length - 1) * (log(s, s.totals.codes) - fill_bits)
    for letter in range(v.start, v.start + v.length):
        bits -= log(s, s.units[s.letters[letter].event].usage)
    return bits - gaps * gap_bits(s, variant)

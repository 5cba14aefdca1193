"""All sorts of findings on one scale, and from how many bits on a sequence is flagged."""

from typing import NamedTuple

import numpy as np

from squishdb.model.data import Array
from squishdb.watching.anomalies.order import Order
from squishdb.watching.anomalies.tuning import TUNED
from squishdb.watching.anomalies.values import unusual_values
from squishdb.watching.anomalies.waits import Waits
from squishdb.watching.anomalies.watched import Findings, Reason, Watched, share


class Scores(NamedTuple):
    findings: list[Findings]
    bits: Array
    """A row for each of the findings, and a column for each stretch."""
    level: float
    rare_kinds: int
    """How many kinds of event are judged as one."""


def score(log: Watched) -> Scores:
    order, waits = Order(log), Waits(log) if log.is_timed else None
    findings = [order.repairs()]
    if waits:
        findings += [*waits.slow_steps(), waits.stalls(order.ending_bits())]
    findings += unusual_values(log)
    bits = np.array([each.bits for each in findings])
    own = bits[:, : log.first_stretches[log.learned]].max(axis=0)
    sorts = np.where(bits[0, : len(own)] == own, order.sorts()[: len(own)], ~np.arange(len(own)))
    level = threshold(own, sorts, log.learned, is_trusted=bool(log.source))
    # What is merely rare, unfinished or slow as a whole ranks high, but is not enough for a flag.
    rows = []
    if log.source:
        if level > TUNED.clear:
            peaks = np.maximum.reduceat(own, log.first_stretches[: log.learned])
            bits = _among(bits, peaks)
            level = TUNED.one_in_a_thousand + np.log2(len(own) / log.learned)
        rare, is_new = _rare_events(log)
        findings.append(rare)
        rows += [np.where(is_new, np.maximum(rare.bits, level), np.minimum(rare.bits, level - 0.1))]
        if np.isnat(log.times[log.learned_events :]).all():
            findings.append(order.early_ends())
            rows.append(np.minimum(findings[-1].bits, level - 0.1))
    if waits:
        findings.append(waits.long_sequences())
        rows.append(-np.logaddexp2(-findings[-1].bits, 0.1 - level))
    return Scores(findings, np.vstack([bits, *rows]), level, order.rare_kinds)


def threshold(bits: Array, sorts: Array, sequences: int, *, is_trusted: bool) -> float:
    """The lowest at which the stretches above stand clear of those below.

    In a log without anomalies the scores thin out smoothly, by half or so with each bit, so those
    just below any level weigh about as much as all above it. Anomalies lie beyond a gap. The fewer
    they are, the wider it must be, since the highest few scores are always far apart.

    Where the process is regular, a dip will do for a gap: many anomalies reach down to any level.
    But a log that `is_trusted` to be usual is not suspected of many on such grounds. Nor is one
    whose findings are of few `sorts`: a race between two events makes a hump above a dip.
    """
    highest = TUNED.highest + float(np.log2(len(bits) / sequences))
    ordered = np.sort(bits[bits > 0])  # the rest, however many, have nothing to repair
    for level in np.arange(TUNED.lowest, highest, 0.125):
        below = ordered[: np.searchsorted(ordered, level)]
        above, weight = max(len(ordered) - len(below), 1), np.sum(4 ** (below - level))
        gap, dip = (above**2 / (above + few) / times for times, few in (TUNED.gap, TUNED.dip))
        is_regular = np.count_nonzero(below > 1) <= (len(bits) - above) / 10
        if is_regular and not is_trusted and gap < weight <= dip:
            sizes = np.unique_counts(sorts[bits >= level]).counts
            dip *= min(above**2 / max(int(sizes @ sizes), 1) / min(TUNED.sorts, above), 1)
        if weight <= (dip if is_regular and not is_trusted else gap):
            return float(level)
    return highest


def _among(bits: Array, usual: Array) -> Array:
    """Bits, lowered to what the share of `usual` scores within two bits of them is worth."""
    as_high = len(usual) - np.searchsorted(np.sort(usual), bits - 2)
    with np.errstate(divide="ignore"):
        lowered: Array = -np.logaddexp2(-bits, np.log2(2 * as_high / len(usual)))
    return lowered


def _rare_events(log: Watched) -> tuple[Findings, Array]:
    """The event that fewest of the model's sequences have, and whether none has it."""
    symbols, alphabet = log.sequences.symbols, len(log.names)
    holders = np.bincount(symbols[: log.learned_events], minlength=alphabet)
    is_rare = holders < log.learned
    places = np.flatnonzero(is_rare[symbols[: log.learned_events]])
    pairs = np.searchsorted(log.sequences.starts, places, "right") * alphabet + symbols[places]
    holders[is_rare] = np.bincount(np.unique(pairs) % alphabet, minlength=alphabet)[is_rare]
    bits = np.log2(log.learned / (holders + 0.5)).astype(np.float32)
    bits = np.where(bits > TUNED.rare_event, bits, -np.inf)[symbols]

    def explain(stretch: int) -> Reason:
        place = log.strangest(bits, stretch)
        count = int(holders[symbols[place]])
        having = share(count, log.learned, "it", ("has", "have"))
        finding = f"{log.event_at(place)} is {'rare' if count else 'new'}"
        return Reason("extra", place, finding, f"{log.of_the(log.learned, 'sequences')}, {having}")

    firsts = log.stretch_starts[:-1]
    is_new = np.logical_or.reduceat((holders == 0)[symbols], firsts)
    return Findings(np.maximum.reduceat(bits, firsts), explain), is_new

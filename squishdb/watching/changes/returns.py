"""The other half of a passing change. A share that is told to rise must not seem to stay up."""

import numpy as np

from squishdb.watching.changes.cuts import placed, price_of_end, with_neighbours
from squishdb.watching.changes.evidence import Judge
from squishdb.watching.changes.features import Feature
from squishdb.watching.changes.findings import Finding, figure
from squishdb.watching.changes.tuning import TUNED

Told = dict[int, list[Finding]]
"""The findings at each cut."""


def with_returns(judge: Judge, found: Told, first: int, last: int) -> Told:
    """Adds where each share moves the other way, after its cut or before it, but between `first`
    and `last`. That takes fewer bits, as the share is named already."""
    told = {cut: list(findings) for cut, findings in found.items()}
    shares = [(each, cut) for cut in found for each in found[cut] if each.feature.kind != "wait"]
    for finding, cut in sorted(shares, key=lambda pair: -pair[0].bits)[: TUNED.most_returns]:
        name = _name(finding.feature)
        own = {at: _has_risen(f) for at in told for f in told[at] if _name(f.feature) == name}
        low = max((at for at in own if at < cut), default=first)
        high = min((at for at in own if at > cut), default=last)
        for other in (high, low):
            is_told = own.get(other) == (not _has_risen(finding))
            if not is_told and (
                back := _return(judge, finding, sorted(told), *sorted([cut, other]))
            ):
                told.setdefault(back[0], []).append(back[1])
    return _refigured(told, len(judge.line))


def _name(feature: Feature) -> tuple[object, ...]:
    return feature.kind, feature.events


def _has_risen(finding: Finding) -> bool:
    return finding.after > finding.before


def _return(
    judge: Judge, finding: Finding, cuts: list[int], low: int, high: int
) -> tuple[int, Finding] | None:
    """At a cut that is there already, if that does about as well as any."""
    feature, known = finding.feature, [cut for cut in cuts if low < cut < high]
    bounds = np.union1d(judge.line.blocks(TUNED.blocks, low, high), np.array(known, int))
    if len(bounds) < 3:
        return None
    tally, places = judge.tally([feature], bounds), bounds[1:-1]
    hits = tally.hits[0] - tally.hits[0, 0]
    before, after = hits[1:-1] / (places - low), (hits[-1] - hits[1:-1]) / (high - places)
    is_back = (before - after) / (finding.after - finding.before) > TUNED.returned
    bits = tally.bits(0, len(bounds) - 1)[0] * is_back
    at = int((bits + TUNED.clearly * np.isin(places, known)).argmax())
    cut = int(places[at])
    price = np.log2(TUNED.odds * (len(known) if cut in known else TUNED.blocks))
    if cut not in known and high == len(judge.line):
        price = price_of_end(judge, low, cut, TUNED.blocks)
    if bits[at] <= price:
        return None
    if cut not in known:
        cut = placed(judge, [feature], low, cut, high)
        if min(abs(cut - other) for other in (low, *known, high)) < TUNED.batch:
            return None
    return cut, Finding(feature, before[at], after[at], float(bits[at]))


def _refigured(told: Told, size: int) -> Told:
    """Figures are those between a cut's neighbours. A finding that they do not show is dropped."""
    kept: Told = {}
    for low, cut, high in with_neighbours(sorted(told), size):
        for each in sorted(told[cut], key=lambda each: -each.bits):
            before, after = figure(each.feature, low, cut), figure(each.feature, cut, high)
            if (after - before) / (each.after - each.before) > TUNED.returned:
                kept.setdefault(cut, []).append(each._replace(before=before, after=after))
    return kept if len(kept) == len(told) else _refigured(kept, size)

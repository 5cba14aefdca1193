"""Which of the ways that the walks take between stages are links, and which are jumps."""

import math

from squishdb.jit.compiler import kernel
from squishdb.maps.kernels.forks import leads_back
from squishdb.maps.kernels.options import unused_options
from squishdb.maps.kernels.prices import option_bits, stream_bits, ways_out
from squishdb.maps.kernels.tables import Walker

_LAST_RESORT = 1e-12
"""A way that `leads_back` is a link only where no other way that is taken connects a stage."""


@kernel
def _connect(w: Walker, backwards: int) -> int:
    """Link the busiest ways until links lead from the start to every stage, or from every stage to
    the end. Returns how many were added. Meanwhile `by_stage` says which are reached."""
    count, added = len(w.nodes), 0
    for stage in range(count):
        w.by_stage[stage].trail = stage == 0
    for _ in range(1, count):
        most, found, way = -1.0, 0, (0, 0)
        for near in range(count):
            for far in range(1, count * w.by_stage[near].trail):
                pair = (far, near) if backwards else (near, far)
                weight = math.inf if w.linked[pair] else w.uses[pair]
                weight *= _LAST_RESORT if leads_back(w, pair[0], pair[1]) else 1.0
                if weight > most and not w.by_stage[far].trail:
                    most, found, way = weight, far, pair
        added += not w.linked[way]
        w.by_stage[found].trail = w.linked[way] = True
    return added


@kernel
def _find_next_link(w: Walker, source: int, option_price: float) -> None:
    """Note in `by_stage` the most that one more link from a stage would save, and its target."""
    total, jumps, links = ways_out(w, source)
    most, best, target_bits = -math.inf, 0, math.log2(len(w.nodes))
    for target in range(len(w.nodes)):
        uses = w.uses[source, target]
        if uses > 0 and not (w.linked[source, target] | leads_back(w, source, target)):
            saved = uses * (target_bits + w.figures.jump_price)
            saved = saved + option_bits(uses) + option_bits(jumps - uses)
            if option_price:  # before a cover, the options are not known
                saved -= option_price * unused_options(w, source, target)
            if saved > most:
                most, best = saved, target
    most += stream_bits(total, links + 1) - stream_bits(total, links + 2)
    w.by_stage[source].bits = most - option_bits(jumps) - target_bits - 2
    w.by_stage[source].trail = best


@kernel
def choose_links(w: Walker, most: int, option_price: float) -> None:
    """Those that connect the stages, and then those that save most, while they pay and fit."""
    count = len(w.nodes)
    for source in range(count):
        for target in range(count):
            w.linked[source, target] = False
    links = _connect(w, 0) + _connect(w, 1)
    for source in range(count):
        _find_next_link(w, source, option_price)
    for _ in range(links, most):
        best = 0
        for source in range(count):
            if w.by_stage[source].bits > w.by_stage[best].bits:
                best = source
        if w.by_stage[best].bits <= w.figures.link_price:
            break
        w.linked[best, w.by_stage[best].trail] = True
        _find_next_link(w, best, option_price)

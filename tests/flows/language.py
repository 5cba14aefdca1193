"""Random flows, and a slow, obvious matcher."""

import itertools
from functools import cache

from squishdb.model.flow import MARKS, Slot, Step, fault_of, is_optional, lone, repeats


def random_flow(rng, events):
    def slot():
        chosen = rng.sample(events, rng.choice([1, 1, 1, 2]))
        return Slot(tuple(chosen), rng.choice(["", "", *MARKS]))

    def step():
        if rng.random() < 0.5:
            return lone(slot())
        lengths = rng.choice([[2], [3], [1, 1], [2, 1], [1, 1, 1], [2, 2]])
        return Step(tuple(tuple(slot() for _ in range(n)) for n in lengths), rng.choice(MARKS))

    while True:
        flow = tuple(step() for _ in range(rng.randint(1, 3)))
        if not fault_of(flow):
            return flow


@cache
def _in_order(parts, string):
    """Whether the string can be cut into a stretch for each slot or step."""
    if not parts:
        return not string
    return any(
        _marked(parts[0], string[:cut]) and _in_order(parts[1:], string[cut:])
        for cut in range(len(string) + 1)
    )


@cache
def _marked(part, string):
    if _once(part, string) or (not string and is_optional(part.mark)):
        return True
    return repeats(part.mark) and any(
        _once(part, string[:cut]) and _marked(part, string[cut:]) for cut in range(1, len(string))
    )


@cache
def _once(part, string):
    if isinstance(part, Slot):
        return len(string) == 1 and string[0] in part.events
    return any(
        all(
            _in_order(branch, tuple(e for e, o in zip(string, owners, strict=True) if o == number))
            for number, branch in enumerate(part.branches)
        )
        for owners in itertools.product(range(len(part.branches)), repeat=len(string))
    )


def matches(flow, string):
    """Whether the whole string is an occurrence without gaps."""
    return _in_order(flow, tuple(string))

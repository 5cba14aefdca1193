"""Matching by trying every subset of a sequence's positions."""

from functools import cache
from itertools import combinations, combinations_with_replacement, pairwise, product


def _repeated(word, mark, is_once):
    if not word and mark in ("?", "*"):
        return True
    return is_once(word) or (
        mark in ("+", "*")
        and any(
            is_once(word[:cut]) and _repeated(word[cut:], mark, is_once)
            for cut in range(1, len(word))
        )
    )


def _in_turn(word, parts, spells_part):
    if not parts:
        return not word
    return any(
        spells_part(word[:cut], parts[0]) and _in_turn(word[cut:], parts[1:], spells_part)
        for cut in range(len(word) + 1)
    )


@cache
def _spells_slot(word, slot):
    return _repeated(word, slot.mark, lambda once: len(once) == 1 and once[0] in slot.events)


@cache
def _spells_round(word, branches):
    def dealt(owners, branch):
        return tuple(event for event, owner in zip(word, owners, strict=True) if owner == branch)

    takers = [
        [b for b, slots in enumerate(branches) if any(event in slot.events for slot in slots)]
        for event in word
    ]
    return any(
        all(_in_turn(dealt(owners, b), slots, _spells_slot) for b, slots in enumerate(branches))
        for owners in product(*takers)
    )


@cache
def _spells_step(word, step):
    return _repeated(word, step.mark, lambda once: _spells_round(once, step.branches))


@cache
def spells(word, flow):
    return _in_turn(word, flow, _spells_step)


def all_matches(events, times, flow, within, max_gap, ends=None):
    """The positions, from 1, of every match."""
    return [
        [index + 1 for index in chosen]
        for size in range(1, len(events) + 1)
        for chosen in combinations(range(len(events)), size)
        if (within is None or max((ends or times)[i] for i in chosen) - times[chosen[0]] <= within)
        and (max_gap is None or chosen[-1] - chosen[0] + 1 - size <= max_gap)
        and spells(tuple(events[index] for index in chosen), flow)
    ]


def _holds(condition, events, times, ends, before, after):
    """Between two indexes, of which one is None if the match has no event on that side."""
    between = range(0 if before is None else before + 1, len(events) if after is None else after)
    if condition.adjacent:
        return not between
    at_most, more_than = condition.at_most, condition.more_than
    if after is None and at_most is not None:
        between = [i for i in between if times[i] - ends[before] <= at_most]
    elif condition.is_timed:
        passed = max(times[after] - ends[before], 0)
        if (at_most is not None and passed > at_most) or (
            more_than is not None and passed <= more_than
        ):
            return False
    return not any(events[i] in condition.absent for i in between)


def _meets(query, events, times, ends, chosen):
    """Whether the chosen indexes can be dealt to the steps so that every condition holds."""
    word, padded = tuple(events[index] for index in chosen), [None, *chosen, None]
    for inner in combinations_with_replacement(range(len(word) + 1), len(query.flow) - 1):
        cuts = (0, *inner, len(word))
        parts = zip(pairwise(cuts), query.flow, strict=True)
        if all(_spells_step(word[a:b], step) for (a, b), step in parts) and all(
            _holds(condition, events, times, ends, *padded[cut : cut + 2])
            for cut, condition in zip(cuts, query.conditions, strict=True)
        ):
            return True
    return False


def all_matches_of_query(events, times, query, within, max_gap, ends=None):
    """The same with conditions, whose limits are in the unit of `times`. Those may be None."""
    if times is None and (within is not None or query.is_timed):
        return []
    return [
        positions
        for positions in all_matches(events, times, query.flow, within, max_gap, ends)
        if _meets(query, events, times, ends or times, [pos - 1 for pos in positions])
    ]

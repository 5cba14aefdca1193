"""Matching by trying every subset of a sequence's positions."""

from functools import cache
from itertools import combinations, product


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


def all_matches(events, times, flow, within, max_gap):
    """The positions, from 1, of every match."""
    return [
        [index + 1 for index in chosen]
        for size in range(1, len(events) + 1)
        for chosen in combinations(range(len(events)), size)
        if (within is None or times[chosen[-1]] - times[chosen[0]] <= within)
        and (max_gap is None or chosen[-1] - chosen[0] + 1 - size <= max_gap)
        and spells(tuple(events[index] for index in chosen), flow)
    ]

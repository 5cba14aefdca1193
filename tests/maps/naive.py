"""What a map allows, and its cheapest walks, by trying everything."""

import math
from functools import cache
from itertools import product

from squishdb.maps.kernels.tables import STAGE
from squishdb.maps.tuning import TUNING
from squishdb.model.flow import Slot, Step, is_optional, letters_of, repeats
from squishdb.model.flow_text import parse


def stored_map(db):
    stages = dict(db.sql("SELECT stage_id, stage FROM map_stages").rows())
    links = db.sql("SELECT source, target FROM map_links WHERE drawn").rows()
    return {number: parse(text) for number, text in stages.items()}, links


def _joined(firsts, seconds, longest):
    return {a + b for a in firsts for b in seconds if len(a + b) <= longest}


def _marked(strings, mark, longest):
    found = set(strings)
    while repeats(mark) and (more := _joined(found, strings, longest) - found):
        found |= more
    return found | ({()} if is_optional(mark) else set())


@cache
def _shuffles(one, other):
    if not one or not other:
        return {one + other}
    return {one[:1] + rest for rest in _shuffles(one[1:], other)} | {
        other[:1] + rest for rest in _shuffles(one, other[1:])
    }


def strings_of(part, longest):
    """Of a slot, a step, or a tuple of either."""
    if isinstance(part, Slot):
        return _marked({(event,) for event in part.events}, part.mark, longest)
    found = {()}
    if isinstance(part, Step):
        for branch in part.branches:
            pairs = product(found, strings_of(branch, longest))
            found = {s for a, b in pairs if len(a + b) <= longest for s in _shuffles(a, b)}
        return _marked(found, part.mark, longest)
    for each in part:
        found = _joined(found, strings_of(each, longest), longest)
    return found


def language(stages, links, longest):
    """The sequences that follow the map exactly."""
    own = {number: strings_of(stage, longest) for number, stage in stages.items()}
    found, waiting = set(), [(None, {()})]
    while waiting:
        stage, strings = waiting.pop()
        for target in (target for source, target in links if source == stage):
            if target is None:
                found |= strings
            elif longer := _joined(strings, own[target], longest):
                waiting.append((target, longer))
    return found


def _price(count, other):
    return math.log2((count + other + 1) / (count + 0.5))


def walk_bits(covered, event_bits, events, walk):
    """The price of a walk by the counts of `covered`. A walk has, for each event, None or its
    stage, its letter in that stage, and whether it begins a visit or a round. It is infinite if the
    stages do not allow the walk."""
    bits, visits, waiting = 0.0, [], 0
    for event, taken in [*zip(events, walk, strict=True), (None, (0, 0, "visit"))]:
        if taken is None:
            bits, waiting = bits + event_bits[event] + TUNING.deviation_bits, waiting + 1
            continue
        stage, letter, begins = taken
        node = covered.nodes[stage]
        bits += waiting * _price(node.detours, node.events)
        bits, waiting = bits + _price(node.events, node.detours) * (stage > 0), 0
        if begins == "visit":
            visits.append((stage, []))
        elif not visits or visits[-1][0] != stage:
            return math.inf
        visits[-1][1].append((letter, begins))
    for source, (target, _) in zip([0, *(stage for stage, _ in visits)], visits, strict=False):
        uses, linked = covered.uses[source], covered.linked[source]
        whole = uses.sum() + (linked.sum() + 1) / 2
        if linked[target]:
            bits += math.log2(whole / (uses[target] + 0.5))
        else:
            bits += math.log2(whole / (uses[~linked].sum() + 0.5) * len(uses)) + TUNING.jump_bits
    return bits + sum(_visit_bits(covered, *visit) for visit in visits[:-1])


def _visit_bits(covered, stage, taken):
    flow, firsts = covered.stages[stage - 1].flow, (covered.letters["opens"] == STAGE).nonzero()[0]
    letters, counts = letters_of(flow), covered.letters[firsts[stage - 1] :]
    steps, bits = [letters[letter].step for letter, _ in taken], 0.0
    if steps != sorted(steps):
        return math.inf
    for number, step in enumerate(flow, 1):
        rounds = []
        for letter, begins in taken:
            if letters[letter].step == number:
                rounds += [[]] * (not rounds or begins == "round")
                rounds[-1] = [*rounds[-1], letter]
        own = [i for i, letter in enumerate(letters) if letter.step == number]
        first = counts[own[0]]
        if is_optional(step.mark):
            bits += _price(*(first.taken, first.skipped)[:: 1 if rounds else -1])
        else:
            rounds = rounds or [[]]
        if rounds and repeats(step.mark):
            bits += _price(first.taken, first.more_rounds)
            bits += (len(rounds) - 1) * _price(first.more_rounds, first.taken)
        elif len(rounds) > 1:
            return math.inf
        bits += sum(_round_bits(letters, counts, own, each) for each in rounds)
    return bits


def _round_bits(letters, counts, own, used):
    bits = sum(math.log2(len({letters[i].branch for i in used[at:]})) for at in range(len(used)))
    for branch in {letters[i].branch for i in own}:
        slots = [letters[i].slot for i in used if letters[i].branch == branch]
        if slots != sorted(slots):
            return math.inf
    for slot in {letters[i].slot for i in own}:
        choices = [i for i in own if letters[i].slot == slot]
        row, mark = counts[choices[0]], letters[choices[0]].mark
        chosen = [i for i in used if i in choices]
        if not chosen:
            bits += _price(row.absent, row.present) + TUNING.deviation_bits * (
                not is_optional(mark)
            )
            continue
        bits += _price(row.present, row.absent)
        if repeats(mark):
            bits += _price(row.present, row.again)
            bits += (len(chosen) - 1) * _price(row.again, row.present)
        elif len(chosen) > 1:
            return math.inf
        whole = row.present + row.again + len(choices) / 2
        bits += sum(math.log2(whole / (counts[i].used + 0.5)) for i in chosen)
    return bits


def all_walks(covered, events):
    ways = [
        [None]
        + [
            (number, letter.letter - 1, begins)
            for number, stage in enumerate(covered.stages, 1)
            for letter in letters_of(stage.flow)
            if letter.event == event
            for begins in ("visit", "round", "")
        ]
        for event in events
    ]
    return product(*ways)

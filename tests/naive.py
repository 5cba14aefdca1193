"""Slow, obvious versions of what the product does fast."""

import itertools
import math
from collections import Counter, defaultdict


def window(sequence, variant, slot, anchor):
    """The indexes of the shortest window that has `slot` at index `anchor`, or None."""
    found = [anchor]
    try:
        for event in variant[slot + 1 :]:
            found.append(sequence.index(event, found[-1] + 1))
        for event in reversed(variant[:slot]):
            found.insert(0, max(i for i in range(found[0]) if sequence[i] == event))
    except ValueError:
        return None
    return found


def gaps(positions):
    return positions[-1] - positions[0] + 1 - len(positions)


def windows(sequences, variant, slot, gap_limit):
    """The places of those windows for every anchor."""
    found, first_place = [], 1
    for sequence in sequences:
        for anchor in (i for i, event in enumerate(sequence) if event == variant[slot]):
            indexes = window(sequence, variant, slot, anchor)
            if indexes and gaps(indexes) <= gap_limit:
                found.append([first_place + i for i in indexes])
        first_place += len(sequence) + 1
    return found


def within_budget(found):
    """FINDWIN's budget: each window, shortest first, adds its fills and spends its gaps."""
    kept, budget = [], 0
    for places in sorted(found, key=gaps):
        budget += len(places) - 1 - gaps(places)
        if budget < 0:
            break
        kept.append(places)
    return sorted(kept)


def extents(spans):
    """(start, end, count) of each block of overlapping spans."""
    blocks = []
    for start, end in sorted(spans):
        if blocks and start <= blocks[-1][1]:
            blocks[-1] = (blocks[-1][0], max(end, blocks[-1][1]), blocks[-1][2] + 1)
        else:
            blocks.append((start, end, 1))
    return blocks


def pairs(events, tokens, usage, gap_limit):
    """Count (x, cut, y, gaps, x_gaps, y_gaps). A token is (unit, places); -1 ends a sequence."""
    counted, paired = Counter(), set()
    for x, places in tokens:
        for cut in range(1, len(places) if gaps(places) <= gap_limit else 0):
            for y in set(events[places[cut - 1] + 1 : places[cut]]):
                counted[x, cut, y, gaps(places) - 1, gaps(places), 0] += 1
        next_x = min((p[0] for u, p in tokens if u == x and p[0] > places[0]), default=math.inf)
        seen = set()
        for y, others in tokens:
            near = others[0] <= places[0] + len(places) + gap_limit
            if not (near and places[-1] < others[0] <= next_x) or y in seen:
                continue
            if -1 in events[places[0] : others[0]] or (x == y and places[0] in paired):
                continue
            seen.add(y)
            if x == y:
                paired.add(others[0])
            if gaps(places + others) <= gap_limit:
                counted[x, len(places), y, gaps(places + others), gaps(places), gaps(others)] += 1
    times = Counter(key[:3] for key in counted.elements())
    return {
        key: count
        for key, count in counted.items()
        if times[key[:3]] > 1 and usage[key[0]] > 1 and usage[key[2]] > 1
    }


def universal(n):
    terms = [math.log2(n)]
    while terms[-1] > 0:
        terms.append(math.log2(terms[-1]))
    return math.log2(2.865064) + sum(terms[:-1])


def total_bits(sequences, occurrences, choices):
    """The score of a cover, symbol by symbol. An occurrence is (pattern, key, positions)."""
    support = Counter(itertools.chain(*sequences.values()))
    size = support.total()
    codes, meta, variants = Counter(support), defaultdict(list), defaultdict(set)
    for pattern, key, positions in occurrences:
        events = tuple(sequences[key][pos - 1] for pos in positions)
        codes.subtract(events)
        codes[pattern, events] += 1
        variants[pattern].add(events)
        meta[pattern, events] += [
            p in positions for p in range(positions[0] + 1, positions[-1] + 1)
        ]
    bits = universal(len(sequences)) + sum(universal(len(s)) for s in sequences.values())
    bits += sum(n * math.log2(codes.total() / n) for n in (+codes).values())
    for stream in meta.values():
        seen = Counter()
        for symbol in stream:
            bits -= math.log2((seen[symbol] + 0.5) / (seen.total() + 1))
            seen[symbol] += 1
    bits += universal(len(support)) + math.log2(math.comb(size, len(support)))
    bits += universal(len(variants) + 1) + universal(len(occurrences) + 1)
    bits += math.log2(math.comb(len(occurrences) - 1, len(meta) - 1)) if occurrences else 0
    for written in variants.values():
        slots = [set(slot) for slot in zip(*written, strict=True)]
        assert written == set(itertools.product(*slots)), "a variant is not used"
        count = sum(map(len, slots))
        bits += universal(len(slots))
        bits += sum(math.log2(size / support[event]) for slot in slots for event in slot)
        if choices:
            bits += universal(count - len(slots) + 1)
            bits += math.log2(math.comb(count - 1, len(slots) - 1))
    return bits

"""The model of order, learned anew without each sequence, and every repair tried."""

import math
from collections import Counter

from squishdb.watching.anomalies.kernels.repair import CONTEXT, DISCOUNT, OPEN_END, STRENGTH


def marked(sequence):
    return ("^", *sequence, "$")


def model_without(sequences, left_out):
    """A function that gives the bits for each event of a sequence, and for its end."""
    texts = list(map(marked, sequences))
    runs = Counter(
        text[i : i + n] for text in texts for n in range(1, 5) for i in range(len(text) - n + 1)
    )
    uses = Counter()
    for text in texts[:left_out] + texts[left_out + 1 :]:
        for i in range(1, len(text)):
            contexts = [text[j:i] for j in range(max(i - CONTEXT, 0), i)]
            uses[next((c for c in contexts if runs[c] > 1), ()), text[i]] += 1
    for size in range(CONTEXT, 0, -1):
        uses.update((context[1:], event) for context, event in list(uses) if len(context) == size)
    alphabet = len({event for sequence in sequences for event in sequence}) + 2
    totals, kinds = Counter(), Counter(context for context, _ in uses)
    for (context, _), count in uses.items():
        totals[context] += count

    def chance(context, event):
        shorter = chance(context[1:], event) if context else 1 / alphabet
        passed = (STRENGTH + DISCOUNT * kinds[context]) * shorter
        return (max(uses[context, event] - DISCOUNT, 0) + passed) / (totals[context] + STRENGTH)

    def bits(sequence):
        text = marked(sequence)
        each = [chance(text[max(i - CONTEXT, 0) : i], text[i]) for i in range(1, len(text))]
        *events, end = (-math.log2(p) for p in each)
        return [*events, min(end, OPEN_END)]

    def naming(event):
        return math.log2(min(alphabet, (totals[()] + 1) / (uses[(), event] + 1)))

    return bits, naming, alphabet


def repairs(s, events, naming):
    """Each repair of `s`, as its kind, its price and the result."""
    for i in range(len(s)):
        for one in events:
            yield "missing", 0, [*s[:i], one, *s[i:]]
            yield from (("missing", 1, [*s[:i], one, two, *s[i:]]) for two in events)
        for j in range(i + 1, min(i + 3, len(s)) + 1):
            size = j - i
            earlier = [s[k : k + size] for k in range(max(i - size - 5, 0), i - size + 1)]
            price = sum(map(naming, s[i:j]))
            yield "extra", min(price, size - 0.5) if s[i:j] in earlier else price, s[:i] + s[j:]
        for a, b in ((a, b) for a in range(1, 6) for b in range(1, 6) if min(a, b) < 3):
            if i + a + b <= len(s):
                moved = s[:i] + s[i + a : i + a + b] + s[i : i + a] + s[i + a + b :]
                yield "moved", 0.5 + 1.5 * math.log2(a * b), moved


def gains(sequences, number):
    """What each repair of a sequence saves, after paying for itself and for its place."""
    bits, naming, alphabet = model_without(sequences, number)
    sequence = sequences[number]
    events = sorted({event for each in sequences for event in each})
    before, place = bits(sequence), math.log2(len(sequence) + 1)
    found = [
        sum(before) - sum(bits(result)) - price - place
        for _, price, result in repairs(sequence, events, naming)
    ]
    return [*found, max(before[:-1]) - math.log2(alphabet) - 2 - place]

"""Small logs that repeat themselves: few symbols, cycles and perfect ties.

Noise seldom makes two candidates equal. These logs do all the time.
"""

import random


def regular(seed):
    """A list of sequences. Events are named at random, which shuffles their symbol numbers."""
    rng = random.Random(seed)
    shapes = rng.choices([_path, _path, _cycle, _runs, _product, _orders], k=rng.choice([1, 1, 2]))
    alphabet = rng.choice([2, 3, 4, 6, 9])
    log = [each for shape in shapes for each in shape(rng, alphabet) if each]
    if rng.random() < 0.3:
        rng.shuffle(log)
    if rng.random() < 0.3:
        step = rng.choice([2, 3, len(log)])
        log = [_joined(rng, log[i : i + step]) for i in range(0, len(log), step)]
    events = sorted({event for sequence in log for event in sequence})
    names = dict(zip(events, rng.sample(range(1000), len(events)), strict=True))
    return [[f"e{names[event]}" for event in sequence] for sequence in log]


def _word(rng, alphabet, longest):
    length = rng.randint(2, longest)
    if length <= alphabet and rng.random() < 0.6:
        return rng.sample(range(alphabet), length)
    return rng.choices(range(alphabet), k=length)


def _path(rng, alphabet):
    """One fixed path, with an event that varies, in turn or at random, in one or two places."""
    path, kinds = _word(rng, alphabet, 6), rng.choice([2, 3, 5, 17, 30])
    places = [rng.randint(0, len(path)) for _ in range(rng.choice([1, 1, 2]))]
    first, in_turn = rng.choice([0, alphabet]), rng.random() < 0.7
    for i in range(rng.choice([12, 40, 100, 200])):
        sequence = list(path)
        for place in places:
            sequence.insert(place, first + (i % kinds if in_turn else rng.randrange(kinds)))
        yield sequence


def _cycle(rng, alphabet):
    cycle, length, shift = _word(rng, alphabet, 7), rng.choice([5, 12, 60]), rng.randint(0, 2)
    for i in range(rng.choice([1, 4, 300 // length])):
        yield [cycle[(i * shift + j) % len(cycle)] for j in range(length + i % 3 * shift)]


def _runs(rng, alphabet):
    word, longest = _word(rng, alphabet, 4), rng.choice([2, 5, 20])
    for i in range(rng.choice([3, 10, 25])):
        yield [event for j, event in enumerate(word) for _ in range(1 + (i + j) % longest)]


def _product(rng, alphabet):
    """Every variant of a pattern with choices, equally often."""
    slots = [rng.sample(range(alphabet + 3), rng.choice([1, 1, 2, 3])) for _ in range(5)]
    for i in range(rng.choice([18, 36, 108])):
        sequence = []
        for slot in slots:
            i, choice = divmod(i, len(slot))
            sequence.append(slot[choice])
        yield sequence


def _orders(rng, alphabet):
    """The rotations of a word and of its mirror image, less an event now and then."""
    word, skip = _word(rng, alphabet, 6), rng.choice([0, 2, 3])
    for i in range(rng.choice([12, 60])):
        turned = (word[i % len(word) :] + word[: i % len(word)])[:: 1 if i % 2 else -1]
        yield turned[1:] if skip and i % skip else turned


def _joined(rng, sequences):
    """End to end, or an event of each in turn."""
    if rng.random() < 0.5:
        return [event for sequence in sequences for event in sequence]
    return [s[i] for i in range(max(map(len, sequences))) for s in sequences if i < len(s)]

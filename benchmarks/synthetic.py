"""Generated data with known patterns. The first two follow section 7 of the paper."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

Sequences = list[list[str]]


def planted(patterns: int, seed: int = 0) -> tuple[Sequences, Sequences]:
    """Indep (no patterns), Plant-10 or Plant-50: the data, and the patterns in them.

    One sequence of 10,000 events over 1,000 symbols. Each pattern has 5 events and is planted 10
    times, with a 10% chance of a gap between two of its events.
    """
    rng = np.random.default_rng(seed)
    events = rng.integers(1000, size=10_000)
    chosen = rng.choice(1000, (patterns, 5), replace=False)
    # Each copy gets a stretch of its own, so that none overwrites another.
    stretches = rng.permutation(len(events) // 10)[: 10 * patterns]
    for copy, stretch in enumerate(stretches):
        steps = 1 + (rng.random(4) < 0.1)
        events[10 * stretch + np.cumsum([0, *steps])] = chosen[copy // 10]
    return [events.astype(str).tolist()], chosen.astype(str).tolist()


def parallel(events: int, seed: int = 0) -> tuple[Sequences, Sequences]:
    """Parallel: sequences of 100 events, each event the next step of one of five processes."""
    rng = np.random.default_rng(seed)
    processes = np.array([[f"{step}{i}" for step in "abcde"] for i in range(1, 6)])
    turns = rng.integers(5, size=(events // 100, 100))
    taken = np.cumsum(turns[..., None] == np.arange(5), axis=1)
    step = (np.take_along_axis(taken, turns[..., None], axis=2)[..., 0] - 1) % 5
    return processes[turns, step].tolist(), processes.tolist()


def half_noise(events: int, seed: int = 0, part: int = 0) -> tuple[Sequences, Sequences]:
    """Sequences of 100 events over 1,000 symbols: half noise, half the same 100 patterns of 5.

    Another `part` has other sequences of the same patterns.
    """
    rng = np.random.default_rng(seed)
    patterns = rng.integers(1000, size=(100, 5))
    rng = rng.spawn(part)[-1] if part else rng
    count = events // 100
    sequences = rng.integers(1000, size=(count, 100))
    # Ten copies and fifty single events of noise, in random order.
    is_copy = rng.permuted(np.tile(np.arange(60) < 10, (count, 1)), axis=1).ravel()
    in_copy = np.repeat(is_copy, np.where(is_copy, 5, 1)).reshape(count, 100)
    sequences[in_copy] = patterns[rng.integers(100, size=10 * count)].ravel()
    names = np.array([str(symbol) for symbol in range(1000)], object)
    return names[sequences].tolist(), names[patterns].tolist()


def plant_rare(sequences: Sequences, times: int, seed: int = 1) -> list[str]:
    """Put one more pattern of `half_noise`'s symbols in so many sequences, each time with a gap."""
    rng = np.random.default_rng(seed)
    pattern = rng.choice(1000, 5, replace=False).astype(str).tolist()
    for row in rng.choice(len(sequences), times, replace=False):
        first, gap = rng.integers(90), rng.integers(1, 5)
        for slot, event in enumerate(pattern):
            sequences[row][first + slot + (slot >= gap)] = event
    return pattern


def write_lines(path: Path, sequences: Iterable[list[str]]) -> Path:
    with path.open("w") as file:
        file.writelines(" ".join(sequence) + "\n" for sequence in sequences)
    return path


def awkward_shapes(seed: int = 0) -> Iterator[tuple[str, Sequences]]:
    """Data on which a search can take quadratic time or memory."""
    rng = np.random.default_rng(seed)
    yield "One sequence of a million events", [list(chain(*half_noise(1_000_000, seed)[0]))]
    yield "One symbol a million times", [["a"] * 1_000_000]
    passage = rng.integers(1000, size=1000).astype(str).tolist()
    yield "A 1,000-event sequence, 100 times", [passage] * 100
    yield "The same, end to end", [passage * 100]
    yield "The same, over four symbols", [rng.integers(4, size=1000).astype(str).tolist()] * 100
    yield "Ten runs of 100,000", [np.repeat(np.arange(10), 100_000).astype(str).tolist()]
    yield "A million distinct symbols", np.arange(1_000_000).astype(str).reshape(-1, 100).tolist()
    yield "500,000 one-event sequences", rng.integers(1000, size=(500_000, 1)).astype(str).tolist()

"""The paper's code streams and their decoder (section 3.1), written plainly.

This is the proof that a cover is lossless, so it shares no logic with the search.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from squishdb.errors import VerificationError

FILL, GAP = 1, 0


class Code(NamedTuple):
    """An entry of the code table: a variant of a pattern or, without a pattern, a singleton."""

    pattern: int | None
    events: tuple[str, ...]


@dataclass
class Streams:
    lengths: list[int] = field(default_factory=list)
    patterns: list[Code] = field(default_factory=list)
    meta: bytearray = field(default_factory=bytearray)


class Encoder:
    """Writes the streams a sequence at a time."""

    def __init__(self) -> None:
        self.streams = Streams()
        self._singletons: dict[str, Code] = {}

    def add(self, events: Sequence[str], occurrences: Iterable[tuple[Code, Sequence[int]]]) -> None:
        """Encode a sequence, given the code and the positions, from 1, of each occurrence."""
        starting = _by_start(occurrences, len(events))
        # For each occurrence under way, the positions that it has yet to fill, last first.
        contexts: list[list[int]] = []
        self.streams.lengths.append(len(events))
        for pos, event in enumerate(events, 1):
            filled = False
            for remaining in contexts:
                self.streams.meta.append(FILL if remaining[-1] == pos else GAP)
                if remaining[-1] == pos:
                    remaining.pop()
                    filled = True
            contexts = [remaining for remaining in contexts if remaining]
            if pos in starting:
                code, positions = starting[pos]
                self.streams.patterns.append(code)
                contexts.append(list(reversed(positions[1:])))
            elif not filled:
                if event not in self._singletons:
                    self._singletons[event] = Code(None, (event,))
                self.streams.patterns.append(self._singletons[event])


def _by_start(
    occurrences: Iterable[tuple[Code, Sequence[int]]], length: int
) -> dict[int, tuple[Code, Sequence[int]]]:
    """Index occurrences by their first position, and refuse those that no stream can express."""
    starting, taken = {}, set[int]()
    for code, positions in occurrences:
        which = f"the occurrence of pattern {code.pattern} at positions {list(positions)}"
        inside = all(pos is not None and 1 <= pos <= length for pos in positions)
        if not inside or list(positions) != sorted(set(positions)):
            raise VerificationError(f"{which} is out of order or outside the sequence")
        if len(positions) != len(code.events) or len(positions) < 2:
            raise VerificationError(f"{which} does not have one position for each slot")
        if shared := taken.intersection(positions):
            raise VerificationError(f"position {min(shared)} is covered twice")
        taken.update(positions)
        starting[positions[0]] = code, positions
    return starting


@dataclass
class _Context:
    code: Code
    written: int


class Decoder:
    """Reads the streams back, and counts the bits that they take as it goes."""

    def __init__(self, streams: Streams) -> None:
        self._streams = streams
        self.usage = Counter[Code]()
        self.fills, self.gaps = Counter[Code](), Counter[Code]()
        self._meta_bits = 0.0

    def sequences(self) -> Iterator[list[str]]:
        codes, meta = iter(self._streams.patterns), iter(self._streams.meta)
        for length in self._streams.lengths:
            events: list[str] = []
            contexts: list[_Context] = []
            while len(events) < length:
                filling = [c for c in contexts if self._read_meta(meta, c.code) == FILL]
                if not filling:
                    filling = [_Context(next(codes), 0)]
                    self.usage[filling[0].code] += 1
                    contexts += filling
                events.append(filling[0].code.events[filling[0].written])
                filling[0].written += 1
                contexts = [c for c in contexts if c.written < len(c.code.events)]
            yield events

    def _read_meta(self, meta: Iterator[int], code: Code) -> int:
        """Read a fill or a gap, at the price that the earlier ones of this variant set."""
        symbol = next(meta)
        counts = self.fills if symbol == FILL else self.gaps
        self._meta_bits -= math.log2(
            (counts[code] + 0.5) / (self.fills[code] + self.gaps[code] + 1)
        )
        counts[code] += 1
        return symbol

    @property
    def bits(self) -> float:
        """The length of both streams, as far as they have been read."""
        codes = self.usage.total()
        return self._meta_bits + math.fsum(n * math.log2(codes / n) for n in self.usage.values())

"""Which stretches of events are equal."""

from squishdb.jit.compiler import entry
from squishdb.jit.records import record
from squishdb.model.data import Array

EMPTY = -1
BUCKET = record(digest="i8", stretch="i8")
_FACTOR, _MASK = 16_777_619, 2**38 - 1  # whose product fits 63 bits


@entry
def first_alike(symbols: Array, starts: Array, lengths: Array, buckets: Array, out: Array) -> None:
    """For each stretch, `out` gets the number of the first that is equal to it. There are more
    `buckets` than stretches, all EMPTY."""
    for number in range(len(starts)):
        start, length, digest = starts[number], lengths[number], 0
        for place in range(start, start + length):
            digest = ((digest + int(symbols[place]) + 1) * _FACTOR) & _MASK
        at = digest % len(buckets)
        while buckets[at].stretch != EMPTY:
            other, same = buckets[at].stretch, 0
            if buckets[at].digest == digest and lengths[other] == length:
                while same < length and symbols[start + same] == symbols[starts[other] + same]:
                    same += 1
                if same == length:
                    break
            at = (at + 1) % len(buckets)
        if buckets[at].stretch == EMPTY:
            buckets[at].digest, buckets[at].stretch = digest, number
        out[number] = buckets[at].stretch

"""Which sequences have each symbol."""

from squishdb.jit.compiler import entry
from squishdb.model.data import Array


@entry
def index_by_symbol(symbols: Array, starts: Array, first: Array, last: Array, out: Array) -> None:
    """Write the sequences that contain symbol `s` to `out`, from `first[s]` to before `last[s]`."""
    for sequence in range(len(starts) - 1):
        for place in range(starts[sequence], starts[sequence + 1]):
            s = symbols[place]
            if last[s] == first[s] or out[last[s] - 1] != sequence:
                out[last[s]] = sequence
                last[s] += 1

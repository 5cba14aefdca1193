"""How often `compare` takes a difference in length for a pattern, and finds a real extra step."""

import argparse
import logging
from collections.abc import Iterator
from itertools import product

import squishdb
from benchmarks.measure import print_table
from benchmarks.planted_groups import LENGTHS, by_length, ending_in, keyed, with_event
from benchmarks.synthetic import Sequences

_SYMBOLS = (4, 12, 30, 100)
_HEADER = ["Lengths", "Trials", "By group", "Long ones have the outcome", "Short ones have it"]
_HEADER += ["Anywhere in long ones", "Linked pages", "An extra step comes first"]


def patterns(sequences: Sequences, groups: list[str] | None = None) -> list[str]:
    """The findings by group, or else by the outcome `buy`."""
    with squishdb.open() as db:
        db.ingest(sequences)
        found = db.compare(groups=keyed(groups)) if groups else db.compare(outcome="buy")
    return found["pattern"].to_list()


def trial(cases: int, seed: int, lengths: str, symbols: int) -> list[bool]:
    """Whether a pattern is listed in five comparisons that have none, and a real one is first."""
    grouped = by_length(cases, seed, lengths, symbols)
    listed = [
        patterns(*grouped),
        patterns(ending_in(grouped, "buy", "long")),
        patterns(ending_in(grouped, "buy", "short")),
        patterns(with_event(grouped, "buy", 1, seed)[0]),
        patterns(*by_length(cases, seed, lengths, symbols, linked=True)),
    ]
    real = patterns(*with_event(grouped, "extra", 0.5, seed))
    return [*map(bool, listed), real[:1] == ["extra"]]


def rows(cases: list[int], repeats: int) -> Iterator[list[object]]:
    settings = list(product(cases, _SYMBOLS, range(repeats)))
    for n, lengths in enumerate(LENGTHS):
        seeded = enumerate(settings, n * len(settings))
        results = [trial(size, seed, lengths, symbols) for seed, (size, symbols, _) in seeded]
        yield [lengths, len(results), *map(sum, zip(*results, strict=True))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sequences", type=int, nargs="+", default=[400, 2000, 20_000])
    parser.add_argument("--repeats", type=int, default=2, help="for each size and alphabet")
    given = parser.parse_args()
    logging.getLogger("squishdb").setLevel(logging.ERROR)
    print_table(_HEADER, rows(given.sequences, given.repeats))


if __name__ == "__main__":
    main()

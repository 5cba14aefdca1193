"""How many sequences contain each serial pattern, as `find` means it."""

from collections import Counter

import numpy as np

from squishdb.engine import Connection
from squishdb.model.data import PLACE, Array
from squishdb.results.figures.tally.stretch import Stretch
from squishdb.results.figures.usage import MOST_SLOTS

_MOST_EVENTS = 2_000_000
"""After the first pattern, the counting ends where the events of all so far occur this often."""


class Containment:
    def __init__(self, connection: Connection) -> None:
        self._patterns = connection.execute(
            f"""
            WITH slots AS (
                SELECT pattern_id, slot, list(symbol) AS symbols, sum(support) AS support
                FROM squish_letters_at(
                    (SELECT run_id FROM squish_focus), (SELECT f.iteration FROM squish_focus AS f)
                )
                JOIN squish_symbols USING (symbol)
                WHERE NOT is_flow
                GROUP BY ALL
            )
            SELECT pattern_id, list(symbols ORDER BY slot)
            FROM slots
            GROUP BY pattern_id
            HAVING count(*) <= {MOST_SLOTS}
            QUALIFY pattern_id = 1 OR sum(sum(support)) OVER (ORDER BY pattern_id) <= {_MOST_EVENTS}
            """
        ).fetchall()
        self._symbols = [each for _, slots in self._patterns for slot in slots for each in slot]
        self._found: list[tuple[int, int]] = []

    def counts(self) -> dict[int, int]:
        """By pattern_id."""
        counts = Counter[int]()
        for pattern_id, sequences in self._found:
            counts[pattern_id] += sequences
        return counts

    def add(self, stretch: Stretch) -> None:
        """Each slot takes its earliest event after that of the slot before."""
        wanted = np.flatnonzero(np.isin(stretch.symbols, self._symbols))
        index = np.sort(stretch.symbols[wanted] << 32 | wanted)
        lengths = stretch.sequences["length"].to_numpy()
        end_at = np.repeat(stretch.starts + lengths, lengths)

        def places_of(symbols: list[int]) -> Array:
            bounds = np.searchsorted(index, [(each << 32, each + 1 << 32) for each in symbols])
            return np.sort(np.concatenate([index[start:end] for start, end in bounds]) & PLACE)

        for pattern_id, (first, *others) in self._patterns:
            at = places_of(first)
            at = at[np.diff(end_at[at], prepend=0) > 0]
            for symbols in others:
                places = np.append(places_of(symbols), len(end_at))
                following = places[np.searchsorted(places, at, "right")]
                at = following[following < end_at[at]]
            self._found.append((pattern_id, len(at)))

"""The columns without a role: those that are kept, and those that may have been passed over."""

import re
import shlex
from collections.abc import Collection
from dataclasses import replace

import polars as pl

from squishdb.ingest.columns import names
from squishdb.ingest.columns.counts import unused_counts
from squishdb.ingest.columns.inner import inner_names
from squishdb.ingest.columns.reading import KEPT, ROW_SHAPES, Reading
from squishdb.ingest.messages import listed
from squishdb.ingest.options import Options
from squishdb.ingest.table import Table
from squishdb.ingest.values import plain_values
from squishdb.text import distinct_names

ALL = "all"

_SESSION = re.compile(r"(session|visit|case|trace|journey)(id|key|uuid)$|^usersession$")
_COUNTER = re.compile(r"event(index|order|seq|number)$|^(seqno|sequencenumber|hitnumber)$")


class UnusedColumns:
    def __init__(self, table: Table, used: Collection[int], options: Options) -> None:
        self._table, self._options = table, options
        self._unused = [
            i
            for i, name in enumerate(table.columns)
            if i not in used and name not in table.made_up and (name or table.sample[i])
        ]
        kept = []
        for name in options.keep:
            everything = name == ALL and ALL not in table.columns
            kept += self._unused if everything else [names.find(table, name, "keep")]
        self._names = distinct_names(table.columns)
        self.kept = list(dict.fromkeys(kept))

    def added_to(self, batch: pl.DataFrame) -> pl.DataFrame:
        cells = (plain_values(batch[str(i)]).alias(KEPT + self._names[i]) for i in self.kept)
        return batch.with_columns(cells) if self.kept else batch

    def described_in(self, reading: Reading, path: int | None = None) -> Reading:
        """`path` is the column whose cells each hold a whole sequence, if there is one."""
        table, by_row = self._table, reading.format in ROW_SHAPES
        warnings = [] if by_row else self._passed_over(reading)
        if self._options.count is None and reading.format not in ("log", "milestones"):
            key = [table.columns.index(name) for name in reading.columns.get("sequence", ())]
            warnings += unused_counts(
                table, self._unused, key, path, row_is_sequence=by_row or path is not None
            )
        keys = [i for i in self._unused if names.usual(table, "sequence", [i]) and table.sample[i]]
        return replace(
            reading,
            types=table.types,
            left_out=[self._names[i] for i in self._unused if i not in self.kept],
            other_keys=[table.columns[i] for i in keys],
            tie_breaker=next(
                (name for name in table.columns if _COUNTER.search(names.plain(name))), None
            ),
            warnings=warnings,
        )

    def _passed_over(self, reading: Reading) -> list[str]:
        table, options, found = self._table, self._options, []
        key = reading.columns.get("sequence", [])
        sessions = [
            name
            for i in self._unused
            for name in (table.columns[i], *inner_names(table, i))
            if _SESSION.search(names.plain(name)) and table.sample[i]
        ]
        guessed = not (options.sequence or options.split_after or table.defaults.get("sequence"))
        if guessed and sessions and not any(map(names.names_a_case, key)):
            both = " ".join(f"--sequence {shlex.quote(name)}" for name in (*key, sessions[0]))
            found.append(
                f"{listed(sessions[:1])} looks like a likelier key than {listed(key) or 'none'}. "
                f"For a sequence for each of its values, pass {both}."
            )
        return found

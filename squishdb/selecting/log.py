"""Events in memory, as the questions read them. Nothing changes a log once it is made."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime
from difflib import get_close_matches
from functools import cached_property, partial

import numpy as np
import polars as pl

from squishdb.engine import Connection, fetch
from squishdb.errors import OptionError
from squishdb.model.checks import check_part
from squishdb.model.data import Array, Part, spread
from squishdb.model.flow import Flow, renamed
from squishdb.model.flow_text import label, text_of
from squishdb.selecting.clock import Clock
from squishdb.selecting.memo import Memo
from squishdb.store.settings import read_zone

SECOND = np.timedelta64(1, "s")
_FEW_NAMES = 12
_DERIVED = 32


@dataclass(frozen=True)
class Sequences:
    """Laid end to end without breaks. A *place* is an index of `symbols`."""

    lengths: Array
    symbols: Array
    alphabet: int

    def __len__(self) -> int:
        return len(self.lengths)

    @cached_property
    def starts(self) -> Array:
        """Sequence `s` has the places from `starts[s]` to before `starts[s + 1]`."""
        return np.concatenate([[0], np.cumsum(self.lengths, dtype=np.int64)])

    @cached_property
    def support(self) -> Array:
        return np.bincount(self.symbols, minlength=self.alphabet)

    @cached_property
    def holders(self) -> tuple[Array, Array]:
        """With these `first, numbers`, symbol `s` is in `numbers[first[s] : first[s + 1]]`."""
        from squishdb.selecting.kernels.index import index_by_symbol  # which loads the compiler

        first = np.cumsum(self.support) - self.support
        last, out = first.copy(), np.empty(len(self.symbols), np.int32)
        index_by_symbol(self.symbols, self.starts, first, last, out)
        return np.concatenate([[0], np.cumsum(last - first)]), out[spread(first, last - first)]

    def take(self, numbers: Array) -> Sequences:
        places = spread(self.starts[numbers], self.lengths[numbers])
        return Sequences(self.lengths[numbers], self.symbols[places], self.alphabet)

    def count(self, flags: Array) -> Array:
        """For each sequence, how many of its places are flagged."""
        return np.diff(np.searchsorted(np.flatnonzero(flags), self.starts))

    def first(self, flags: Array) -> Array:
        """For each sequence, its first flagged place, or else the place after its last."""
        places = np.append(np.flatnonzero(flags), len(flags))
        return np.minimum(places[np.searchsorted(places, self.starts[:-1])], self.starts[1:])

    def owners(self, places: Array) -> Array:
        return np.searchsorted(self.starts, places, "right") - 1


@dataclass(frozen=True, eq=False)
class Log:
    """No sequence is empty. One has times for all its events or for none, and they never fall."""

    keys: pl.Series
    """Each sequence's `sequence_id`."""
    names: list[str]
    """Each symbol's event."""
    sequences: Sequences
    times: Array
    """When each place's event starts, in UTC, or NaT."""
    ends: Array
    """When it ends. Where no event lasts, this is the very array `times`."""
    numbers: Array
    """Of the sequences in the database, rising."""
    zone: str | None = None
    """In which people type and read times."""
    stored_positions: Array | None = None
    """Of each place, if events are hidden."""
    clock: Clock | None = None
    """The hours that count, if the user gave any."""
    cut: np.datetime64 | None = None
    """The time, in UTC, after which events were left out."""
    memo: Memo = field(default_factory=partial(Memo, _DERIVED), init=False, repr=False)
    """For what questions derive from it. That is freed with the log."""

    def __len__(self) -> int:
        return len(self.keys)

    @cached_property
    def symbol_of(self) -> dict[str, int]:
        return {name: symbol for symbol, name in enumerate(self.names)}

    @property
    def has_ends(self) -> bool:
        return self.ends is not self.times

    @cached_property
    def start_times(self) -> Array:
        """Of each sequence."""
        return self.times[self.sequences.starts[:-1]]

    @cached_property
    def end_times(self) -> Array:
        """Of each sequence: the latest end of its events."""
        return self._latest(self.ends)

    @cached_property
    def is_timed(self) -> bool:
        """Whether any sequence has times."""
        return not np.isnat(self.start_times).all()

    @cached_property
    def now(self) -> np.datetime64:
        """In UTC: the time at which it was cut, or else its latest end."""
        return np.fmax.reduce(self.end_times) if self.cut is None else self.cut

    @property
    def last_time(self) -> datetime | None:
        """The latest end, for people."""
        return self.shown(pl.Series(self.end_times).top_k(1)).item()

    @cached_property
    def ticks(self) -> Array:
        """`times` on the selection's clock. Every duration is a difference of ticks."""
        return self.clock.ticks(self.times) if self.clock else self.times

    @cached_property
    def end_ticks(self) -> Array:
        if not self.has_ends:
            return self.ticks
        return self.clock.ticks(self.ends) if self.clock else self.ends

    @cached_property
    def seconds(self) -> Array:
        """How long each sequence lasts, or NaN."""
        return (self.last_ticks - self.ticks[self.sequences.starts[:-1]]) / SECOND

    @cached_property
    def last_ticks(self) -> Array:
        """Of each sequence: the latest of its `end_ticks`."""
        return self._latest(self.end_ticks)

    @cached_property
    def last_tick(self) -> np.datetime64:
        """The log's end. It must have times."""
        return np.datetime64(np.nanmax(self.last_ticks))

    def _latest(self, ends: Array) -> Array:
        starts = self.sequences.starts
        return np.maximum.reduceat(ends, starts[:-1]) if self.has_ends else ends[starts[1:] - 1]

    def positions(self, places: Array, owners: Array) -> Array:
        """The stored `pos` of these places, which are in these sequences."""
        if self.stored_positions is not None:
            return self.stored_positions[places]
        return (places - self.sequences.starts[owners] + 1).astype(np.int32)

    @property
    def all_positions(self) -> Array:
        if self.stored_positions is not None:
            return self.stored_positions
        lengths = self.sequences.lengths
        return spread(np.ones_like(lengths), lengths).astype(np.int32)

    def events(self) -> pl.DataFrame:
        """For each place, the number of its `sequence` in this log, its `pos` and its `symbol`."""
        owners = np.repeat(np.arange(len(self), dtype=np.uint32), self.sequences.lengths)
        return pl.DataFrame(
            {"sequence": owners, "pos": self.all_positions, "symbol": self.sequences.symbols}
        )

    def shown(self, times: pl.Series) -> pl.Series:
        """Stored times in the zone, if there is one."""
        return times.dt.convert_time_zone(self.zone) if self.zone else times

    def take(self, numbers: Array) -> Log:
        """With only these sequences, whose numbers rise. Symbols keep their numbers."""
        if len(numbers) == len(self):
            return self
        is_taken = np.zeros(len(self), bool)
        is_taken[numbers] = True
        lengths = self.sequences.lengths
        return self._with(np.repeat(is_taken, lengths), lengths * is_taken)

    def only(self, is_kept: Array) -> Log:
        """With only the flagged places, and the sequences that have one."""
        positioned = replace(self, stored_positions=self.all_positions)
        return positioned._with(is_kept, self.sequences.count(is_kept))

    def until(self, time: np.datetime64) -> Log:
        """As it was at a time in UTC. An event that still lasted ends then. Events without times
        stay, and those kinds go that had not yet occurred."""
        log = replace(self, cut=time)
        if (is_later := self.times > time).any():
            log = log._with(~is_later, self.sequences.count(~is_later)).named(self.names)
        return replace(log, ends=np.minimum(log.ends, time)) if log.has_ends else log

    def _with(self, is_kept: Array, lengths: Array) -> Log:
        numbers, times = np.flatnonzero(lengths), self.times[is_kept]
        positions = self.stored_positions
        return replace(
            self,
            keys=self.keys.gather(numbers),
            sequences=Sequences(lengths[numbers], self.sequences.symbols[is_kept], len(self.names)),
            times=times,
            ends=self.ends[is_kept] if self.has_ends else times,
            numbers=self.numbers[numbers],
            stored_positions=None if positions is None else positions[is_kept],
        )

    def named(self, names: list[str]) -> Log:
        """With a new name for each symbol. Those of one name become one, and unused ones go."""
        data = self.sequences
        used = dict.fromkeys(name for name, n in zip(names, data.support, strict=True) if n)
        symbol_of = {name: symbol for symbol, name in enumerate(used)}
        symbols = np.array([symbol_of.get(name, 0) for name in names], np.int32)[data.symbols]
        return replace(self, names=[*used], sequences=Sequences(data.lengths, symbols, len(used)))

    def text(self, flow: Flow[int]) -> str:
        return text_of(renamed(flow, self.names.__getitem__))

    def matching(self, glob: str) -> list[int]:
        matches = glob_matcher(glob)
        return [symbol for symbol, name in enumerate(self.names) if matches(name)]

    def symbol_for(self, option: str, event: str) -> int:
        """An event is named as it is, or as a pattern writes it."""
        for name in (event, *(name for name in self.names if label(name) == event)):
            if name in self.symbol_of:
                return self.symbol_of[name]
        raise OptionError(f"For {option}, {self.unknown(event)}")

    def unknown(self, event: str) -> str:
        """Says that the data lack this event, and what may have been meant."""
        typed, folded = event.casefold(), {name.casefold(): name for name in self.names}
        near = [*get_close_matches(typed, folded), *(name for name in folded if typed in name)]
        if near:
            names = [label(folded[name]) for name in dict.fromkeys(near)][:3]
            return f"there is no event {label(event)}. Did you mean {' or '.join(names)}?"
        commonest = np.argsort(-self.sequences.support, kind="stable")[:_FEW_NAMES]
        which = "events" if len(self.names) <= _FEW_NAMES else "commonest events"
        listed = ", ".join(label(self.names[symbol]) for symbol in commonest)
        return f"there is no event {label(event)}. The {which} are {listed}."


def glob_matcher(glob: str) -> Callable[[str], object]:
    """A glob has `*` and `?`. An event's own name always matches it."""
    return re.compile(fnmatch.translate(glob.replace("[", "[[]"))).match


def load_log(connection: Connection) -> Log:
    symbols = fetch(connection, "SELECT event, support FROM squish_symbols ORDER BY symbol")
    listed = fetch(connection, "SELECT sequence_id, length FROM squish_sequences ORDER BY sequence")
    has_ends = connection.execute("SELECT count(event_end) FROM squish_events").fetchall()[0][0]
    events = fetch(
        connection,
        f"""
        SELECT sequence::BIGINT * 4294967296 + pos AS rank, symbol, event_time
            {", coalesce(event_end, event_time) AS event_end" if has_ends else ""}
        FROM squish_events
        """,
    )
    rank = events.drop_in_place("rank")
    if not rank.is_sorted():  # as after an append; DuckDB would sort in any case
        events = events[rank.arg_sort()]
    del rank
    arrays = [events.drop_in_place(name).to_numpy(writable=True) for name in events.columns]
    lengths = listed["length"].to_numpy().astype(np.int64)
    part = check_part(Part.whole(lengths, arrays[0]), symbols["support"].to_numpy())
    return Log(
        keys=listed["sequence_id"].rechunk(),
        names=symbols["event"].to_list(),
        sequences=Sequences(lengths, part.symbols, len(symbols)),
        times=arrays[1],
        ends=arrays[-1],
        numbers=np.arange(len(lengths)),
        zone=read_zone(connection),
    )

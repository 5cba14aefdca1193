"""All that a picture of a map shows. Each part is counted when it is first wanted, from memory."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import polars as pl

from squishdb.errors import DatabaseError, OptionError
from squishdb.model.data import Array
from squishdb.model.flow import events_of
from squishdb.model.flow_text import label, text_of
from squishdb.model.map import OUTSIDE, Map
from squishdb.model.outcomes import Outcomes, outcome_of_each
from squishdb.model.run import Run
from squishdb.results.maps.examples import Example, Examples
from squishdb.results.maps.notes import left_out, look_unfinished, on_order, on_unfinished
from squishdb.results.maps.tallies import FIRST, FIRST_WAIT, MARKS, Tallies
from squishdb.selecting.answer import ClockNote, Note
from squishdb.selecting.log import Log
from squishdb.selecting.maps.deviations import EXTRA, JUMP, KINDS, MISSING, deviations_of
from squishdb.selecting.maps.via import way_text
from squishdb.selecting.maps.walks import Walks, for_a_map, stored_walks
from squishdb.selecting.selected import Selected
from squishdb.selecting.tally import Counts

T = TypeVar("T")

_LISTED = 12
"""Routes, and ways off the map."""
_STALE = Note("Data were added after this map was mined. It does not count them.")
_UNFINISHED = Note(
    "The search for this map is not finished.", "`squishdb mine --mode map` goes on."
)


class Mined(NamedTuple):
    """How a map came about."""

    size: int | None = None
    saved: float = 1
    """The share of the bits."""
    notes: tuple[Note, ...] = ()
    is_stored: bool = True
    """Otherwise `--via` does not mean it."""
    run_id: int | None = None


def map_figures(selected: Selected, run: Run) -> "MapFigures":
    if not selected.has_stored_events:
        raise OptionError("The stored map is of the events as they are stored.")
    notes = {"stale": (_STALE,), "converged": ()}.get(run.status, (_UNFINISHED,))
    mined = Mined(run.size, run.gain_bits / run.baseline_bits, notes, run_id=run.run_id)
    return figures_of(selected, stored_walks(selected.snapshot, run), mined)


def figures_of(selected: Selected, walks: Walks, mined: Mined) -> "MapFigures":
    notes, whole = selected.notes(may_be_empty=False), selected.whole
    log = walks.mined(whole)
    flags = selected.flags if log is whole else selected.flags[log.numbers]
    if not flags.any():
        raise DatabaseError("The map was mined before any of the selected sequences was added.")
    tallies = for_a_map(whole, "tallies", walks, partial(Tallies, walks, log))

    def endings() -> tuple[Outcomes, Array]:
        outcomes, data = selected.outcomes, log.sequences
        if log is whole:
            return outcomes, selected.outcome_of
        symbols = [log.symbol_of[event] for event in outcomes.events]
        index = np.full(len(log.names) + 1, -1)
        index[symbols] = range(len(symbols))
        return outcomes, index[outcome_of_each(data.lengths, data.symbols, symbols)]

    return MapFigures(log, tallies, flags, endings, mined, tuple(notes))


def _frame(**columns: Any) -> pl.DataFrame:
    return pl.DataFrame(columns, nan_to_null=True)


def _ids(values: Any) -> pl.Series:
    """Of stages or slots, with null for none."""
    return pl.Series(np.maximum(np.asarray(values, np.int32), 0)).replace(0, None)


def _texts(values: Any) -> pl.Series:
    return pl.Series(list(values), dtype=pl.String)


def _commonest(counts: Array) -> Array:
    least = np.partition(counts, -_LISTED)[-_LISTED] if len(counts) > _LISTED else 1
    found = np.flatnonzero(counts >= max(least, 1))
    return found[np.argsort(-counts[found], kind="stable")[:_LISTED]]


@dataclass(frozen=True, eq=False)
class MapFigures:
    """Of the selected sequences. Seconds are null where the data have no times, and those of work
    where no event lasts.

    In the frames, a null `source` is the start and a null `target` the end. `via` names a row's
    subject. For a stored map, `--via` with that text selects just the row's `sequences`.
    """

    log: Log
    tallies: Tallies
    flags: Array
    """Whether each sequence of the log is selected."""
    endings: Callable[[], tuple[Outcomes, Array]]
    mined: Mined
    notes: Sequence[Note] = ()
    """On the selection. Those on the map are `caveats`."""

    @property
    def name(self) -> str:
        """Of the data."""
        return self._walks.name

    @property
    def map(self) -> Map[str]:
        return self._walks.map

    @property
    def is_stored(self) -> bool:
        return self.mined.is_stored

    @property
    def is_current(self) -> bool:
        """Whether no data were added since."""
        return self._walks.was_mined is None

    @property
    def _walks(self) -> Walks:
        return self.tallies.walks

    def among(self, flags: Array) -> "MapFigures":
        """The same map with the figures of other sequences, such as `~flags`."""
        return replace(self, flags=flags, notes=[n for n in self.notes if isinstance(n, ClockNote)])

    def of_all(self, compute: Callable[["MapFigures"], T]) -> T:
        """What `compute` makes of all sequences' figures, kept for every selection of this map."""
        whole = self if self.flags.all() else self.among(np.ones_like(self.flags))
        return self.tallies.memo((compute, self.endings()[0]), partial(compute, whole))

    @cached_property
    def sequences(self) -> int:
        return int(np.count_nonzero(self.flags))

    @property
    def all_sequences(self) -> int:
        """In the data that the map was mined on."""
        return len(self.flags)

    @cached_property
    def events(self) -> int:
        return int(np.count_nonzero(self._places))

    @cached_property
    def exact_sequences(self) -> int:
        """Those with no deviation."""
        is_exact = self.flags.copy()
        is_exact[deviations_of(self._walks).rows["owner"]] = False
        return int(np.count_nonzero(is_exact))

    @cached_property
    def holders(self) -> dict[str, int]:
        """For each event on the map, the sequences that have it, in a stage or in none."""
        symbols, bits = self.tallies.holders
        counts = np.bitwise_count(bits & np.packbits(self.flags)).sum(1).tolist()
        return {self.log.names[each]: count for each, count in zip(symbols, counts, strict=True)}

    @cached_property
    def _durations(self) -> tuple[float | None, float | None]:
        counts = self.tallies.whole.of(self.flags)
        return _frame(median=counts.quantile(0.5), total=counts.total()).row(0)

    @property
    def median_seconds(self) -> float | None:
        """Of a sequence, from its first event to its latest end."""
        return self._durations[0]

    @property
    def total_seconds(self) -> float | None:
        return self._durations[1]

    @cached_property
    def work_seconds(self) -> float | None:
        """Of that total, while some event lasts."""
        if not self.tallies.has_ends:
            return None
        return float(sum(each["total_work_seconds"].sum() for each in (self.stages, self.table)))

    @cached_property
    def _places(self) -> Array:
        return np.repeat(self.flags, self._walks.data.lengths)

    @cached_property
    def _links(self) -> Counts:
        return self.tallies.links.of(self._places)

    @cached_property
    def _stages(self) -> Counts:
        return self.tallies.stages.of(self._places)

    @cached_property
    def _waits(self) -> Counts:
        return self.tallies.waits.of(self._places)

    @cached_property
    def _work(self) -> Counts | None:
        return self.tallies.work.of(self._places) if self.tallies.has_ends else None

    @cached_property
    def table(self) -> pl.DataFrame:
        """The view `map_links`."""
        counts, size = self._links, len(self._walks.is_linked)
        source, target = np.divmod(np.arange(size * size), size)
        order = np.lexsort(((target - 1) % size, -counts.things, source))
        return _frame(
            source=_ids(source),
            target=_ids(target),
            drawn=self._walks.is_linked.ravel(),
            sequences=counts.sequences(),
            uses=counts.things,
            median_seconds=counts.quantile(0.5),
            p90_seconds=counts.quantile(0.9),
            total_seconds=counts.total(),
            total_work_seconds=counts.total("work"),
        )[order[counts.things[order] > 0]]

    @cached_property
    def links(self) -> pl.DataFrame:
        """`table`, and `via`."""
        ends = self.table["source", "target"].fill_null(OUTSIDE).rows()
        return self.table.with_columns(via=_texts(way_text(*each) for each in ends))

    @cached_property
    def stages(self) -> pl.DataFrame:
        """As the view `map_stages`, and `via`."""
        counts, flows = self._stages, self.map.stages
        return _frame(
            stage_id=np.arange(1, len(flows) + 1, dtype=np.int32),
            stage=_texts(map(text_of, flows)),
            events_written=np.array([len(events_of(flow)) for flow in flows], np.int32),
            sequences=counts.sequences()[1:],
            visits=counts.things[1:],
            median_seconds=counts.quantile(0.5)[1:],
            total_seconds=counts.total("once" if self.tallies.has_ends else None)[1:],
            total_work_seconds=counts.total("work")[1:],
        ).with_columns(via=pl.col("stage_id").cast(pl.String))

    @cached_property
    def slots(self) -> pl.DataFrame:
        """A row for each slot of each stage: `stage_id`, `slot` (from 1 in its stage, as written),
        `sequences` and `visits` that have it, `uses` (its events), `event_uses` (for each of its
        choices), and the visits in which it is `missing`, `earlier`, `later` or `skipped`.

        Its `waits` since the visit's event before are in `waiting_visits`, and have a
        `median_seconds` and `total_seconds`. Its events' own durations have a
        `median_work_seconds` and, with overlaps counted once, `total_work_seconds`. `via`."""
        slots, waits, work = self._walks.slots, self._waits, self._work
        bounds = np.cumsum([1, *(len(slot.events) for slot in slots)])
        letters = np.bincount(self.tallies.letters[self._places], minlength=bounds[-1] * MARKS)
        parts = np.split(letters.reshape(-1, MARKS), bounds)[1:-1]
        slips = self.tallies.slips[self.flags[self.tallies.slips["owner"]]]
        unknown = np.full(len(slots), np.nan)

        def marked(mark: int) -> Array:
            return np.array([each[:, np.arange(MARKS) & mark > 0].sum() for each in parts], int)

        return _frame(
            stage_id=_ids([slot.stage for slot in slots]),
            slot=_ids([slot.number for slot in slots]),
            sequences=waits.sequences()[:-1],
            visits=marked(FIRST),
            uses=waits.things[:-1],
            event_uses=pl.Series([each.sum(1).tolist() for each in parts], dtype=pl.List(pl.Int64)),
            **{
                KINDS[kind]: np.bincount(slips["slot"][slips["kind"] == kind], None, len(slots))
                for kind in range(MISSING, len(KINDS))
            },
            waits=waits.timed[:-1],
            waiting_visits=marked(FIRST_WAIT),
            median_seconds=waits.quantile(0.5)[:-1],
            total_seconds=waits.total()[:-1],
            median_work_seconds=work.quantile(0.5)[:-1] if work else unknown,
            total_work_seconds=work.total("once")[:-1] if work else unknown,
            via=_texts(f"{slot.stage}.{slot.number}" for slot in slots),
        )

    @cached_property
    def waits(self) -> pl.DataFrame:
        """Where the time goes, largest total first: each link, jump and slot with any, and apart
        each slot's work. `source`, `target`, `slot` (null for a link; for a slot, `source` and
        `target` are its stage), `is_work`, `uses`, `median_seconds`, `total_seconds`, `via`, and
        `share` of all the time."""
        slots = self.slots.with_columns(source="stage_id", target="stage_id")
        work = {"median_seconds": "median_work_seconds", "total_seconds": "total_work_seconds"}
        parts = [
            self.links.with_columns(slot=pl.lit(None, pl.Int32), is_work=False),
            slots.with_columns(uses="waits", is_work=False),
            slots.with_columns(**work, is_work=True),
        ]
        keys = ["source", "target", "slot", "is_work"]
        return (
            pl.concat(part.select(*keys, "uses", *work, "via") for part in parts)
            .filter(pl.col("total_seconds") > 0)
            .with_columns(share=pl.col("total_seconds") / (self.total_seconds or 1))
            .sort(-pl.col("total_seconds"), *keys)
        )

    @cached_property
    def forks(self) -> pl.DataFrame:
        """For each `event` that decides the way out of a stage in the whole log, and each way out
        that is taken: `source`, `target`, `uses`, and those of them `having` the event."""
        (events, tally), size = self.tallies.forks, len(self._walks.is_linked)
        sources = np.repeat([source for source, _ in events], size).astype(np.int64)
        targets = np.tile(np.arange(size), len(events))
        return _frame(
            event=_texts(self.log.names[symbol] for _, symbol in events for _ in range(size)),
            source=_ids(sources),
            target=_ids(targets),
            uses=self._links.things[sources * size + targets],
            having=tally.of(self._places).things,
        ).filter(pl.col("uses") > 0)

    def _listed(self, counts: Counts, groups: Array, **columns: Any) -> pl.DataFrame:
        sequences = counts.sequences()[groups]
        share, median = sequences / (self.sequences or 1), counts.quantile(0.5)[groups]
        return _frame(**columns, sequences=sequences, share=share, median_seconds=median)

    @cached_property
    def _outcomes(self) -> Counts:
        outcomes, of_each = self.endings()
        count = len(outcomes.events) + 1
        tally = partial(self.tallies.of_sequences, count, of_each % count)
        return self.tallies.memo(outcomes, tally).of(self.flags)

    @property
    def are_outcomes_named(self) -> bool:
        """Otherwise they are a guess."""
        return self.endings()[0].is_named

    @cached_property
    def outcomes(self) -> pl.DataFrame:
        """A row for each `outcome`, and a last with null for the open sequences, or none at all:
        `via`, `sequences`, their `share`, and the `median_seconds` that they last."""
        events = self.endings()[0].events
        names, texts = [*events, None], [*(f"outcome {label(event)}" for event in events), "open"]
        groups = np.arange(len(names))
        rows = self._listed(self._outcomes, groups, outcome=_texts(names), via=_texts(texts))
        return rows if events else rows.clear()

    @cached_property
    def exits(self) -> pl.DataFrame:
        """The `sequences` of each `outcome` that go from a `source` to the end, most first."""
        (outcomes, of_each), walks = self.endings(), self._walks
        count, sources = len(outcomes.events) + 1, walks.path[np.cumsum(walks.visits + 1) - 1]
        counts = np.bincount((sources.astype(np.int32) * count + of_each % count)[self.flags])
        found = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts) * (count > 1)]
        return _frame(
            source=_ids(found // count),
            target=_ids(0 * found),
            outcome=_texts([*outcomes.events, None][index] for index in found % count),
            sequences=counts[found],
        )

    @cached_property
    def _routes(self) -> tuple[Counts, Array]:
        counts = self.tallies.routes[1].of(self.flags)
        return counts, _commonest(counts.things)

    @cached_property
    def routes(self) -> pl.DataFrame:
        """The commonest lists of `stages` from start to end, with the columns of `outcomes`."""
        found = [np.frombuffer(self.tallies.routes[0][n], ">u2").tolist() for n in self._routes[1]]
        texts = _texts(way_text(OUTSIDE, *stages, OUTSIDE) for stages in found)
        stages = pl.Series(found, dtype=pl.List(pl.Int32))
        return self._listed(*self._routes, stages=stages, via=texts)

    @cached_property
    def _deviations(self) -> tuple[Counts, Array]:
        owners = deviations_of(self._walks).rows["owner"]
        counts = self.tallies.deviations[1].of(self.flags[owners])
        return counts, _commonest(counts.sequences())

    @cached_property
    def deviations(self) -> pl.DataFrame:
        """The commonest ways off the map: `kind`, `source`, `target`, `slot`, `event`, `via`,
        `sequences` and their `share`. A "jump" has a source and a target. A step that is
        "missing", "earlier", "later" or "skipped" has its stage as both, and its slot. An "extra"
        `event` has the stages of the nearest events on the map before and after it."""
        rows = self.tallies.deviations[0][self._deviations[1]]
        numbers = np.array([*(slot.number for slot in self._walks.slots), 0])[rows["slot"]]
        events = [self.log.names[row["symbol"]] if row["kind"] == EXTRA else None for row in rows]

        def text(row: Any, number: int, event: str | None) -> str:
            place = way_text(row["source"], row["target"])
            place = place if row["kind"] <= JUMP else f"{row['source']}.{number}"
            return f"{KINDS[row['kind']]} {place}" + ("" if event is None else f" {label(event)}")

        return self._listed(
            *self._deviations,
            kind=_texts(KINDS[kind] for kind in rows["kind"]),
            source=_ids(rows["source"]),
            target=_ids(rows["target"]),
            slot=_ids(numbers),
            event=_texts(events),
            via=_texts(map(text, rows, numbers, events)),
        ).drop("median_seconds")

    @cached_property
    def examples(self) -> dict[str, list[Example]]:
        """For each `via`, up to three sequences where they show it. The first is a typical one."""
        found, size = Examples(self.log, self.tallies), len(self._walks.is_linked)
        for source, target, via in self.links["source", "target", "via"].fill_null(OUTSIDE).rows():
            found.add(via, self._links, source * size + target, partial(found.way, target))
        for stage, via in self.stages["stage_id", "via"].rows():
            found.add(via, self._stages, stage, found.visit)
        for slot, via in enumerate(self.slots["via"]):
            has_waits = self._waits.timed[slot] > 0
            counts = self._waits if has_waits else self._work or self._waits
            found.add(via, counts, slot, found.wait if has_waits else found.event)
        for group, (event, via) in enumerate(self.outcomes["outcome", "via"].rows()):
            found.add(via, self._outcomes, group, partial(found.sequence, event))
        for via, group in zip(self.routes["via"], self._routes[1], strict=True):
            if via not in found.spans:  # as the route without a stage is
                found.add(via, self._routes[0], group, partial(found.sequence, None))
        for via, group in zip(self.deviations["via"], self._deviations[1], strict=True):
            found.add(via, self._deviations[0], group, found.deviation)
        return found.written()

    @cached_property
    def caveats(self) -> list[Note]:
        """What a reader should see with the map, such as the events that it leaves out."""
        drawn = np.zeros(len(self.log.names), np.int64)
        for slot, uses in zip(self._walks.slots, self.slots["event_uses"].to_list(), strict=True):
            drawn[[self.log.symbol_of[event] for event in slot.events]] += uses
        detours, size = self.tallies.detours.of(self._places), self.mined.size
        is_open = self.flags & (self.endings()[1] < 0)
        unfinished = self.log.memo("look unfinished", partial(look_unfinished, self.log))
        return [
            *self.mined.notes,
            *left_out(self.log.names, drawn, detours, self.sequences, size),
            *on_order(self.mined.saved),
            *on_unfinished(self.log, int(np.count_nonzero(unfinished & is_open)), self.sequences),
        ]

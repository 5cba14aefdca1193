"""The one way from the file to an answer, which the API, the commands and the explorer all take."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

from squishdb.cancelling import Running, check_cancelled
from squishdb.errors import DatabaseError, OptionError
from squishdb.interrupts import prompt_interrupts
from squishdb.selecting.answer import Answer
from squishdb.selecting.filters import Filters, Texts
from squishdb.store.file import Store
from squishdb.text import durations_in_hours

if TYPE_CHECKING:
    from squishdb.results.maps.figures import MapFigures
    from squishdb.selecting.moments import Time
    from squishdb.selecting.selected import Selected
    from squishdb.selecting.snapshot import Loader, Snapshot
    from squishdb.watching.alerts import Alerts

A = TypeVar("A", bound=Answer)
T = TypeVar("T")
P = ParamSpec("P")

logger = logging.getLogger("squishdb")
_NO_FILTERS = Filters()


class Scope:
    """A database, or filters on another scope. It selects anew when the file has changed, and
    any number of threads can use it at once."""

    def __init__(
        self,
        store: Store,
        parent: Scope | None = None,
        filters: Filters = _NO_FILTERS,
        run: int | None = None,
    ) -> None:
        self.store, self._parent, self._filters, self.run = store, parent, filters, run
        self._running = Running()
        self._last: Selected | None = None

    def narrowed(self, run: int | None = None, **filters: Any) -> Scope:
        return Scope(self.store, self, Filters.of(**filters), self.run if run is None else run)

    @property
    def root(self) -> Scope:
        return self._parent.root if self._parent else self

    @property
    def filters(self) -> list[Filters]:
        return [each._filters for each in self._chain() if each._filters]

    def work(self, work: Callable[[Selected], T]) -> T:
        """If the file changes under it, it begins again."""
        from squishdb.selecting.snapshot import ChangedError

        with prompt_interrupts(), ExitStack() as stack:
            for each in self._chain():
                stack.enter_context(each._running.joined())
            has_changed = False
            while True:
                try:
                    selected = self._selected(self.root._loader.current(looking=has_changed))
                    with durations_in_hours(selected.whole.clock is not None):
                        done = work(selected)
                except ChangedError:
                    has_changed = True
                else:
                    check_cancelled()
                    return done

    def ask(
        self,
        question: Callable[Concatenate[Selected, P], A],
        *arguments: P.args,
        **keywords: P.kwargs,
    ) -> A:
        """The answer, whose notes are logged."""
        answer = self.work(lambda selected: question(selected, *arguments, **keywords))
        for note in answer.notes:
            logger.log(note.level, "%s", note)
        return answer

    def map(self, size: int | None, outcome: Texts = None, *, progress: bool = False) -> MapFigures:
        """It mines a map first if there is none that fits, in memory if events are changed. The
        database keeps an `outcome`."""
        from squishdb.mining.current_map import current_map, name_outcomes
        from squishdb.mining.plan import Request
        from squishdb.mining.start import start
        from squishdb.results.maps.figures import map_figures

        # A filter with a fault should fail before mining, but --via needs the map first.
        before = self
        if self._filters.via:
            before = Scope(self.store, self._parent, replace(self._filters, via=()), self.run)
        if outcome is not None:
            if self.run is not None:
                raise OptionError("Pass --outcome or --run, not both.")
            log = before.work(lambda selected: selected.snapshot.log)
            events = [outcome] if isinstance(outcome, str) else list(outcome)
            name_outcomes(self.store, events, lambda e: log.names[log.symbol_for("--outcome", e)])
        snapshot, is_stored = before.work(lambda each: (each.snapshot, each.has_stored_events))
        if not is_stored:
            from squishdb.mining.memory_map import memory_map

            return self.ask(memory_map, size, progress)
        mine = partial(start, self.store, Request(mode="map", size=size), progress)
        run, scope = current_map(snapshot, size, self.run, mine), self
        if self._filters.via:
            scope = Scope(self.store, self._parent, self._filters, run.run_id)
        return scope.ask(map_figures, run)

    @contextmanager
    def watching(self, at: Time | None, forget: bool) -> Iterator[Alerts]:
        """The alerts are stored when the block ends, so none is remembered that was not told."""
        from squishdb.store.alerts import save_memory
        from squishdb.watching.alerts import selection_of, watch

        self.store.check()
        with self.store.lock():
            selection, found = self.work(selection_of), self.ask(watch, at, forget=forget)
            yield found
            if found.memory:
                with prompt_interrupts(), self.store.write() as connection:
                    save_memory(connection, selection, found.memory)

    def cancel(self) -> None:
        self._running.cancel()

    @cached_property
    def _loader(self) -> Loader:
        from squishdb.selecting.snapshot import Loader

        return Loader(self.store)

    def _chain(self) -> Iterator[Scope]:
        if self._parent:
            yield from self._parent._chain()
        yield self

    def _selected(self, snapshot: Snapshot) -> Selected:
        from squishdb.selecting.selected import Selected

        if self._parent is None:
            return Selected.everything(snapshot)
        if (last := self._last) is None or last.snapshot is not snapshot:
            self._last = last = self._parent._selected(snapshot).narrowed(self._filters, self.run)
        return last


def model_in(store: Store | None) -> Snapshot | None:
    """Another database to learn from, which is only read."""
    from squishdb.selecting.snapshot import Loader

    if store and store.path and not store.exists():
        raise DatabaseError(f"There is no database at {store.name}. Name one with usual sequences.")
    return Loader(store, untouched=True).current() if store else None

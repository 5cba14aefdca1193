"""A pattern as the questions take it: a flow, and conditions on what lies between its steps.

docs/patterns.md has the language.
"""

from collections.abc import Callable, Iterable
from typing import Generic, NamedTuple, TypeAlias

from squishdb.model.flow import E, F, Flow, Slot, Step, events_of


class Selector(NamedTuple):
    """It stands where an event can: a wildcard, or an event or a wildcard with a condition."""

    text: str
    """As typed."""
    name: str
    is_glob: bool
    sql: str | None
    """What the event's own columns must meet."""


Term: TypeAlias = str | Selector


class Condition(NamedTuple, Generic[E]):
    """On the stretch between the two events of a match that are nearest to it, one on each side.

    Where the match has none on a side, the stretch runs to that end of the sequence.
    """

    text: str = ""
    """As typed. It is empty if nothing is asked."""
    adjacent: bool = False
    """That the stretch has no event at all, which is what `^` and `$` ask."""
    absent: tuple[E, ...] = ()
    at_most: int | None = None
    """In microseconds. After the last step, it is how long the `absent` events must stay away."""
    more_than: int | None = None

    @property
    def is_timed(self) -> bool:
        return self.at_most is not None or self.more_than is not None


class Query(NamedTuple, Generic[E]):
    flow: Flow[E]
    conditions: tuple[Condition[E], ...]
    """One before each step, and one after the last. A time limit has a needed step before it, and
    unless it is the last condition, one after it."""

    @property
    def is_timed(self) -> bool:
        return any(condition.is_timed for condition in self.conditions)

    @property
    def terms(self) -> list[E]:
        """Of its steps and conditions, once each."""
        absent = (event for condition in self.conditions for event in condition.absent)
        return list(dict.fromkeys([*events_of(self.flow), *absent]))

    def first(self, steps: int) -> "Query[E]":
        """So many steps, and nothing that follows them."""
        return Query(self.flow[:steps], (*self.conditions[:steps], Condition()))


def unconditional(flow: Flow[E]) -> Query[E]:
    return Query(flow, (Condition(),) * (len(flow) + 1))


def expanded(query: Query[E], choices: Callable[[E], Iterable[F]]) -> Query[F]:
    """With any number of events, also none, in place of each."""

    def events(terms: tuple[E, ...]) -> tuple[F, ...]:
        return tuple(dict.fromkeys(event for term in terms for event in choices(term)))

    def branch(slots: tuple[Slot[E], ...]) -> tuple[Slot[F], ...]:
        return tuple(Slot(events(slot.events), slot.mark) for slot in slots)

    flow = (Step(tuple(map(branch, step.branches)), step.mark) for step in query.flow)
    conditions = (
        Condition(text, adjacent, events(absent), at_most, more_than)
        for text, adjacent, absent, at_most, more_than in query.conditions
    )
    return Query(tuple(flow), tuple(conditions))

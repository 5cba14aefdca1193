"""A pattern as the questions take it: a flow, and conditions on what lies between its steps.

docs/patterns.md has the language.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple

from squishdb.model.flow import E, F, Flow, renamed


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

    def first(self, steps: int) -> "Query[E]":
        """So many steps, and nothing that follows them."""
        return Query(self.flow[:steps], (*self.conditions[:steps], Condition()))


def unconditional(flow: Flow[E]) -> Query[E]:
    return Query(flow, (Condition(),) * (len(flow) + 1))


def renamed_query(query: Query[E], name: Callable[[E], F]) -> Query[F]:
    conditions = (
        Condition(text, adjacent, tuple(map(name, absent)), at_most, more_than)
        for text, adjacent, absent, at_most, more_than in query.conditions
    )
    return Query(renamed(query.flow, name), tuple(conditions))

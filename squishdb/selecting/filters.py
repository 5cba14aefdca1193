"""The options that make a selection, as a user gave them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from numbers import Integral
from typing import Any, Self, TypeAlias, TypedDict

from squishdb.errors import OptionError

Texts: TypeAlias = str | Iterable[str] | None
Patterns: TypeAlias = str | int | Iterable[str | int] | None


class MoreFilters(TypedDict, total=False):
    """The keywords of `select` that every question takes beside those that it names."""

    rename: Texts | Mapping[str, Texts]
    via: Texts
    only: Texts
    hide: Texts
    hours: Texts
    holiday: str | date | Iterable[str | date] | None


@dataclass(frozen=True)
class Filters:
    """In the order in which they apply, but the clock holds for all. False if there are none."""

    rename: tuple[str, ...] = ()
    where: tuple[str, ...] = ()
    containing: tuple[str, ...] = ()
    lacking: tuple[str, ...] = ()
    via: tuple[str, ...] = ()
    only: tuple[str, ...] = ()
    hide: tuple[str, ...] = ()
    hours: tuple[str, ...] = ()
    holiday: tuple[str, ...] = ()

    @classmethod
    def of(cls, **given: Any) -> Self:
        """From a method's keywords: each is one filter, a list of them, or None."""
        if unknown := given.keys() - vars(cls()).keys():
            raise TypeError(f"There is no keyword {min(unknown)!r}.")
        return cls(**{name: _texts(name, value) for name, value in given.items()})

    @property
    def of_events(self) -> "Filters":
        """Without those that choose sequences."""
        return replace(self, where=(), containing=(), lacking=(), via=())

    @property
    def without_clock(self) -> "Filters":
        return replace(self, hours=(), holiday=())

    def items(self) -> list[tuple[str, str]]:
        """Each option's name and text."""
        return [(name, text) for name, texts in vars(self).items() for text in texts]

    def __bool__(self) -> bool:
        return bool(self.items())

    def __str__(self) -> str:
        return "; ".join(f"{name} {text}" for name, text in self.items())


def _texts(name: str, given: Any) -> tuple[str, ...]:
    if given is None:
        return ()
    if name == "rename" and isinstance(given, Mapping):
        return tuple(
            f"{new}={glob}" for new, globs in given.items() for glob in _texts(name, globs)
        )
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if name == "holiday":
        items = [f"{item:%F}" if isinstance(item, date) else item for item in items]
    takes_numbers = name in ("containing", "lacking")
    for item in items:
        if not (isinstance(item, str) or (takes_numbers and isinstance(item, Integral))):
            raise OptionError(f"{name} takes text or a list of texts, not {type(item).__name__}.")
    return tuple(item if isinstance(item, str) else f"#{item}" for item in items)

"""What a format declares, and what it is given."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum, auto

from squishdb.ingest.options import Options
from squishdb.ingest.sources.decoding import Text
from squishdb.ingest.table import Table


@dataclass(frozen=True)
class Hints:
    """How to tell a header from data, without knowing what the columns are wanted for."""

    header_score: Callable[[Sequence[str]], int]
    """How many kinds of expected names a row has. Two mark a header."""
    look_like_dates: Callable[[Sequence[str]], bool]
    names_key_or_event: Callable[[str], bool]
    every_column: bool
    """Whether a column that first shows late in a file is worth a second pass."""
    names_event: Callable[[str], bool]
    headers: list[str]
    """Those of the logs read so far, and of the stored ones. A log adds its own."""
    may_grow: bool = False
    """Whether a file may still be written to, and will be read again."""


@dataclass(frozen=True)
class Named:
    """The columns that the user names. In a nested source they decide which level is a row."""

    sequence: tuple[str, ...] = ()
    event: tuple[str, ...] = ()
    time: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    """Those, and all others."""
    query: str = ""

    @classmethod
    def by(cls, options: Options) -> "Named":
        roles = options.sequence, options.event, options.time
        columns = sum((*roles, options.end, options.then_by, options.keep), ())
        return cls(*roles, columns, options.query or "")

    def leads_into(self, name: str) -> bool:
        within = any(column.lower().startswith(f"{name.lower()}.") for column in self.columns)
        return within or self.unpacks(name)

    def unpacks(self, name: str) -> bool:
        """Whether the query takes this column apart, as `unnest(name)` or `name->0` does."""
        column = rf'"?\b{re.escape(name)}\b"?'
        return bool(re.search(rf"(?i)\w\s*\(\s*(\w+\.)?{column}|{column}\s*(::|->|\[)", self.query))


@dataclass(frozen=True)
class Input:
    """A file to read."""

    text: Text
    """Decoded only on demand. Its `file` has the bytes."""
    hints: Hints
    title: str | None = None
    """What tells it from the other files of this ingest. Standard input has none."""
    keys: dict[str, int] = field(default_factory=dict)
    """For a format that keeps sequences of one name apart: how often this ingest has met each."""
    named: Named = Named()


class Sign(IntEnum):
    """What a format is recognised by in a text. The surest is tried first."""

    SYNTAX = auto()
    LAYOUT = auto()
    COLUMNS = auto()
    WORDS = auto()


@dataclass(frozen=True)
class Format:
    name: str
    options: tuple[str, ...] = ()
    """Its own, as `Options` names them."""
    has_columns: bool = True
    """Whether it can have columns for a user to choose from."""


@dataclass(frozen=True, kw_only=True)
class FileFormat(Format):
    read: Callable[..., Table]
    """Takes an `Input`, and the format's own options as keywords."""
    suffixes: tuple[str, ...] = ()
    magic: bytes | None = None
    """How a binary format begins."""
    recognise: Callable[..., bool] | None = None
    """Whether a text is of this format. Takes the same as `read`."""
    sign: Sign = Sign.LAYOUT

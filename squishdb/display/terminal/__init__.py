"""A pattern or a sequence explained in plain text."""

from dataclasses import dataclass
from html import escape
from typing import Any

from squishdb.display.terminal.pattern import show_pattern
from squishdb.display.terminal.sequence import show_sequence
from squishdb.errors import OptionError, check_at_least
from squishdb.results.tables import read_run
from squishdb.store.file import Store

NARROWEST = 20


@dataclass(frozen=True)
class Page:
    start: int
    limit: int
    width: int


class _Shown(str):
    """Text that a notebook shows as it is, and not as a literal with quotes and escapes."""

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self)

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre; overflow-x: auto">{escape(self)}</pre>'


def show(
    store: Store, pattern: int | None, sequence: str | None, page: Page, run_id: int | None
) -> str:
    if (pattern is None) == (sequence is None):
        raise OptionError(
            "Name either a pattern, as in `show 1`, or a sequence with --sequence ID."
        )
    if sequence is None and page.start != 1:
        raise OptionError("--start is a position in a sequence, so it goes with --sequence.")
    check_at_least("A pattern's id", pattern, 0)
    check_at_least("--start", page.start, 1)
    check_at_least("--limit", page.limit, 1)
    check_at_least("The width", page.width, 1)
    width = max(page.width, NARROWEST)
    with read_run(store, run_id) as (connection, run):
        if sequence is not None:
            lines = show_sequence(connection, sequence, page.start, page.limit, width)
        else:
            lines = show_pattern(connection, run, int(pattern or 0), page.limit, width)
    return _Shown("\n".join(lines))

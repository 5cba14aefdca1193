"""A pattern or a sequence explained in plain text."""

from typing import Any

from markupsafe import Markup

from squishdb.display.terminal.pattern import show_pattern
from squishdb.display.terminal.sequence import show_sequence
from squishdb.errors import check_at_least
from squishdb.results.figures.pattern import PatternFigures
from squishdb.results.figures.sequence import SequenceFigures

_NARROWEST = 20


class _Shown(str):
    """Text that a notebook shows as it is, and not as a literal with quotes and escapes."""

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(self)

    def _repr_html_(self) -> str:
        return str(Markup('<pre style="white-space: pre; overflow-x: auto">%s</pre>') % self)


def show(subject: PatternFigures | SequenceFigures, limit: int, width: int) -> str:
    check_at_least("The width", width, 1)
    width = max(width, _NARROWEST)
    if isinstance(subject, SequenceFigures):
        return _Shown("\n".join(show_sequence(subject, width)))
    return _Shown("\n".join(show_pattern(subject, limit, width)))

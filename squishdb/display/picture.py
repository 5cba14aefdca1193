"""A picture of an answer, on a page of its own or above its table in a notebook."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl
from markupsafe import Markup

from squishdb.display.cells import cell_text
from squishdb.display.page import page, render, static
from squishdb.selecting.answer import Note

_MOST_ROWS = 5000


@dataclass(frozen=True)
class Picture:
    title: str
    notes: Sequence[Note | str]
    drawing: Markup
    """A fragment, which needs drawings.css and no script."""
    caption: str = ""
    """How to read it."""
    table: Markup | None = None
    """A fragment that follows it, but not in a notebook."""

    def page(self) -> str:
        return page(self.title, render("picture.html", picture=self), assets=["drawings.css"])

    def for_notebook(self) -> str:
        return str(render("notebook.html", picture=self, style=static("drawings.css")))


def table_picture(title: str, notes: Sequence[Note | str], table: pl.DataFrame) -> Picture:
    """Any table, with its cells worded as in the terminal."""
    columns = [
        (name, kind.is_numeric() or kind == pl.Duration) for name, kind in table.schema.items()
    ]
    rows = [list(map(cell_text, table.columns, row)) for row in table.head(_MOST_ROWS).rows()]
    caption = f"These are the first {len(rows):,} of {len(table):,} rows. A CSV file holds all."
    drawing = render("table.html", columns=columns, rows=rows)
    return Picture(title, notes, drawing, caption * (len(rows) < len(table)))


def findings_picture(comparison: dict[str, Any]) -> Picture:
    """Of what `read_findings` gives. Its cards are the `table`, for they need the whole page."""
    cards = render("findings.html", **comparison)
    return Picture("What tells the groups apart", comparison["notes"], Markup(), table=cards)

"""A picture of an answer, on a page of its own or above its table in a notebook."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import polars as pl

from squishdb.display.page import html_text, page
from squishdb.results.target import Target

HUES = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#8a6fd1", "#a89b00")
"""The first six are those of page.css. A notebook has no such style sheet."""
GREY = "#8a94a3"


@dataclass(frozen=True)
class Picture:
    title: str
    notes: Sequence[str]
    drawing: str
    """HTML that carries its own styles and needs no script."""
    caption: str
    """How to read it."""
    table: str = ""
    """HTML for the page alone."""

    def write(self, target: Target) -> None:
        body = f"""
            <h1>{html_text(self.title)}</h1>
            <p>{html_text(" ".join(self.notes))}</p>
            <figure class="card">{self._scrolling}</figure>
            <p class="note" style="margin-top: 8px">{html_text(self.caption)}</p>
            {self.table}
        """
        with target.open() as file:
            file.write(page(self.title, body).encode(errors="backslashreplace"))

    def shown_with(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The frame stays a plain one, so that what is derived from it has no stale picture."""
        words = html_text(" ".join([*self.notes, self.caption]))
        # The two classes keep MathJax from reading `$` in an event's name.
        figure = (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{html_text(self.title)}</b></p>'
            f'{self._scrolling}<p style="opacity: 0.75">{words}</p></div>'
        )
        plain = frame.clone()
        vars(frame)["_repr_html_"] = lambda **options: figure + plain._repr_html_(**options)
        return frame

    @property
    def _scrolling(self) -> str:
        return f'<div style="overflow-x: auto">{self.drawing}</div>'


def html_row(tag: str, cells: Iterable[str], styles: Iterable[str], style: str = "") -> str:
    """A row of a table. The cells are HTML."""
    pairs = zip(cells, styles, strict=True)
    inner = "".join(f'<{tag} style="{own}">{cell}</{tag}>' for cell, own in pairs)
    return f'<tr style="{style}">{inner}</tr>'

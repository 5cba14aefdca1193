"""A worklist as a fragment: the expected number and the self-test, and then the first rows."""

from squishdb.display.page import render
from squishdb.display.picture import Picture
from squishdb.display.terminal.forecast import chance_text
from squishdb.forecasting.worklist import Worklist

_MOST_ROWS = 300


def worklist_picture(worklist: Worklist) -> Picture:
    """Its notes are the doubts and what was asked. The drawing says the rest."""
    table, tested = worklist.table, worklist.test.notes()
    told = [worklist.headline, *(note for note in tested if not note.is_warning)]
    drawing = render("forecast.html", worklist=worklist, test=worklist.test)
    rows = render(
        "worklist.html",
        rows=table.head(_MOST_ROWS).to_dicts(),
        total=len(table),
        chance=chance_text,
    )
    notes = [note for note in worklist.notes if note not in told]
    return Picture(worklist.title, notes, drawing, table=rows)

"""The page of `changes`: what changed when, and a chart through the log for each thing."""

from collections.abc import Iterator

from squishdb.display.changes.chart import chart
from squishdb.display.page import html_text, page
from squishdb.display.terminal.changes import heading, sentences
from squishdb.results.target import Target
from squishdb.watching.changes import Changes

_MOST_CHARTS = 40
_TITLE = "What changed, and when"


def write_page(found: Changes, target: Target) -> None:
    text = page(_TITLE, "\n".join(_body(found)), assets=["changes/changes.css"])
    with target.open() as file:
        file.write(text.encode())


def _body(found: Changes) -> Iterator[str]:
    yield f"<h1>{_TITLE}</h1><p>{html_text(' '.join([found.selection, *found.notes]))}</p>"
    if found.table.is_empty():
        return
    yield '<div class="changes">'
    for rows in found.table.partition_by("change"):
        items = "".join(f"<li>{html_text(sentence)}</li>" for sentence in sentences(rows))
        title = html_text(heading(rows.row(0, named=True)))
        yield f'<section class="card"><h3>{title}</h3><ul>{items}</ul></section>'
    yield "</div><h2>Timeline</h2>"
    yield (
        f'<p class="note">The {found.unit}s run from left to right at an even pace, so busy days '
        "are wider. A dot stands for a batch of them, a line for all between two changes, and a "
        "number for a change. A hollow dot lies beyond the scale.</p>"
    )
    yield from _charts(found)


def _charts(found: Changes) -> Iterator[str]:
    """Every change gets its strongest rows before any gets its weaker ones."""
    table = found.table.with_row_index()
    cuts = table["position"].unique(maintain_order=True).to_list()
    things = table.partition_by("pattern", "measure")
    firsts = dict(table.group_by("change").first().select("change", "index").iter_rows())
    ranks = [min(i - firsts[c] for i, c in rows["index", "change"].iter_rows()) for rows in things]
    shown = sorted(sorted(range(len(things)), key=ranks.__getitem__)[:_MOST_CHARTS])
    for rows in (things[i] for i in shown):
        row = rows.row(0, named=True)
        series, is_wait = found.series(row["index"]), row["measure"] == "seconds"
        measure = "Median" if is_wait else f"Share of {found.wholes}"
        yield (
            f'<figure class="card"><figcaption>{html_text(series.subject)}</figcaption>'
            f'<p class="note">{measure}. Pattern: <code>{html_text(row["pattern"])}</code></p>'
            f"{chart(series, found.blocks, cuts, set(rows['change']), is_wait=is_wait)}</figure>"
        )
    if len(things) > len(shown):
        yield f'<p class="note">These are the {len(shown)} strongest of {len(things)} charts.</p>'

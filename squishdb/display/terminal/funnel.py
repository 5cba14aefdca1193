"""A funnel with a bar for each step, or with its groups side by side."""

import shutil
import sys
from collections.abc import Iterator

from rich.cells import cell_len

from squishdb.display.funnel import Group, Shown
from squishdb.text import aligned, clipped, duration, printable

_BAR = 24
_LONGEST_NAME = 30


def draw_funnel(funnel: Shown) -> None:
    block = "█" if "utf" in sys.stdout.encoding.lower() else "#"
    rows = [["step", "pattern", "sequences", "of step 1", "", "median wait"]]
    for number, (step, reached) in enumerate(
        zip(funnel.steps, funnel.groups[0].steps, strict=True), 1
    ):
        bar = block * max(round(_BAR * (reached.share or 0)), reached.sequences > 0)
        figures = [f"{reached.sequences:,}", reached.percent, bar, duration(reached.seconds)]
        rows.append([str(number), printable(step), *figures])
    right = [True, False, True, True, False, True]
    print("\n".join(aligned(rows, right, shutil.get_terminal_size().columns)))


def draw_groups(funnel: Shown) -> None:
    """Groups that do not fit the width go on in a further table below."""
    width = shutil.get_terminal_size().columns
    steps = [f"{n:>2}  {clipped(printable(s), width // 2)}" for n, s in enumerate(funnel.steps, 1)]
    waits = [
        n for n in range(len(steps)) if any(g.steps[n].seconds is not None for g in funnel.groups)
    ]
    labels = [
        "sequences",
        *steps,
        *(["", "median wait"] if waits else []),
        *(steps[n] for n in waits),
    ]
    columns = [_column(group, waits) for group in funnel.groups]
    tables = [
        "\n".join(aligned(list(zip(labels, *some, strict=True)), [False] + [True] * len(some)))
        for some in _fitting(columns, width - max(map(cell_len, labels)))
    ]
    print("\n\n".join(tables))


def _column(group: Group, waits: list[int]) -> list[str]:
    return [
        " " + clipped(printable(group.name), _LONGEST_NAME),
        *(f" {reached.sequences:,} {reached.percent:>6}" for reached in group.steps),
        *(["", ""] if waits else []),
        *(duration(group.steps[number].seconds) for number in waits),
    ]


def _fitting(columns: list[list[str]], room: int) -> Iterator[list[list[str]]]:
    some: list[list[str]] = []
    for column in columns:
        if some and sum(max(map(cell_len, each)) + 2 for each in (*some, column)) > room:
            yield some
            some = []
        some.append(column)
    yield some

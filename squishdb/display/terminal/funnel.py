"""A funnel with a bar for each step, or with its groups side by side."""

import shutil
import sys
from collections.abc import Iterator

from rich.cells import cell_len

from squishdb.display.funnel import Group, Reached, Shown
from squishdb.text import aligned, clipped, duration, printable

_BAR = 24
_LONGEST_NAME = 30
_TOTALS = ("median total", "90% within")


def draw_funnel(funnel: Shown) -> None:
    times = ["median wait", *_TOTALS] if funnel.timed else []
    rows = [["step", "pattern", "sequences", "of step 1", "", *times]]
    for number, (step, reached) in enumerate(
        zip(funnel.steps, funnel.groups[0].steps, strict=True), 1
    ):
        figures = [f"{reached.sequences:,}", reached.percent, _bar(reached)]
        rows.append([str(number), printable(step), *figures, *_times(reached)[: len(times)]])
    right = [True, False, True, True, False, *(True for _ in times)]
    print("\n".join(aligned(rows, right, shutil.get_terminal_size().columns)))


def draw_periods(funnel: Shown, every: str) -> None:
    """A row for each, with a bar for the last step."""
    for number, step in enumerate(funnel.steps, 1):
        print(f"step {number}: {printable(step)}")
    timed, steps = funnel.timed[-1:], [f"step {n + 1}" for n in range(len(funnel.steps))]
    rows = [[every, *steps, "", *(_TOTALS[0] for _ in timed)]]
    for name, reached, _ in funnel.groups:
        cells = [f"{each.sequences:,} {each.percent:>6}" for each in reached[1:]]
        totals = [_times(reached[n])[1] for n in timed]
        rows.append([name, f"{reached[0].sequences:,}", *cells, _bar(reached[-1]), *totals])
    print(
        "", *aligned(rows, [False, *(True for _ in steps), False, *(True for _ in timed)]), sep="\n"
    )


def _bar(reached: Reached) -> str:
    block = "█" if "utf" in sys.stdout.encoding.lower() else "#"
    return block * max(round(_BAR * (reached.share or 0)), reached.sequences > 0)


def _times(reached: Reached) -> list[str]:
    return [duration(seconds) for seconds in (reached.seconds, reached.total, reached.p90)]


def draw_groups(funnel: Shown) -> None:
    """Groups that do not fit the width go on in a further table below."""
    width = shutil.get_terminal_size().columns
    steps = [f"{n:>2}  {clipped(printable(s), width // 2)}" for n, s in enumerate(funnel.steps, 1)]
    labels = ["sequences", *steps]
    if waits := funnel.timed:
        labels += ["", "median wait", *(steps[n] for n in waits)]
        labels += ["", f"step 1 to {waits[-1] + 1}", *(f"    {each}" for each in _TOTALS)]
    columns = [_column(group, waits) for group in funnel.groups]
    tables = [
        "\n".join(aligned(list(zip(labels, *some, strict=True)), [False] + [True] * len(some)))
        for some in _fitting(columns, width - max(map(cell_len, labels)))
    ]
    print("\n\n".join(tables))


def _column(group: Group, waits: list[int]) -> list[str]:
    cells = [" " + clipped(printable(group.name), _LONGEST_NAME)]
    cells += [f" {reached.sequences:,} {reached.percent:>6}" for reached in group.steps]
    if times := [_times(group.steps[number]) for number in waits]:
        cells += ["", "", *(wait for wait, *_ in times), "", "", *times[-1][1:]]
    return cells


def _fitting(columns: list[list[str]], room: int) -> Iterator[list[list[str]]]:
    some: list[list[str]] = []
    for column in columns:
        if some and sum(max(map(cell_len, each)) + 2 for each in (*some, column)) > room:
            yield some
            some = []
        some.append(column)
    yield some

"""Showing how mining is going: a live line in a notebook or a terminal, else plain lines."""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from squishdb.mining import Progress
from squishdb.text import counted, duration

Display = Callable[[Progress], None]


def progress_display(noun: str) -> AbstractContextManager[Display]:
    """`noun` is what the run finds. Without one, only the time and the iteration are told."""
    shell = "IPython" in sys.modules and sys.modules["IPython"].get_ipython()
    if hasattr(shell, "kernel"):
        return nullcontext(_in_notebook(noun))
    return _live(noun) if sys.stderr.isatty() else nullcontext(_PlainLines(noun))


def _describe(progress: Progress, noun: str) -> str:
    spent, budget = progress.seconds, progress.budget
    so_far = f"{spent:.1f} s" if spent < 60 else duration(spent)
    if budget:
        so_far += f" of {budget:g} s" if budget < 60 else f" of {duration(budget)}"
    found = f", {counted(progress.patterns, noun)}, gain {progress.gain_bits:,.0f} bits"
    return f"{so_far}, iteration {progress.iteration}" + found * bool(noun)


def _in_notebook(noun: str) -> Display:
    """One output that is replaced, which needs no widgets."""
    display = sys.modules["IPython.display"].display
    line = display({"text/plain": "starting"}, raw=True, display_id=True)
    return lambda now: line.update({"text/plain": _describe(now, noun)}, raw=True)


class _PlainLines:
    """A line at the start, then further apart as the run goes on, but at least every 10 s."""

    def __init__(self, noun: str) -> None:
        self._noun, self.due = noun, 0.0

    def __call__(self, progress: Progress) -> None:
        if progress.seconds >= self.due:
            print(_describe(progress, self._noun), file=sys.stderr, flush=True)
            self.due = progress.seconds + min(max(progress.seconds / 4, 1), 10)


@contextmanager
def _live(noun: str) -> Iterator[Display]:
    from rich import progress as rich
    from rich.console import Console

    columns = rich.SpinnerColumn(), rich.BarColumn(20), rich.TextColumn("{task.description}")
    with rich.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("starting", total=None)
        yield lambda now: bar.update(
            task, description=_describe(now, noun), completed=now.seconds, total=now.budget
        )

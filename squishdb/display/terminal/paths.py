"""The commonest paths as a tree."""

import shutil
import sys
from collections.abc import Iterator

from squishdb.model.flow_text import label
from squishdb.questions.path_figures import END, Branch, path_tree
from squishdb.questions.paths import Paths
from squishdb.text import aligned, clipped, duration, printable

_BRANCHES = 20
_LONGEST_NAME = 100
_LINES = ("├─ ", "└─ ", "│  ", "   ")
_ASCII_LINES = ("|- ", "`- ", "|  ", "   ")


def draw_paths(paths: Paths) -> None:
    question, root = paths.question, path_tree(paths, paths.question.top or _BRANCHES)
    fork, last_fork, stem, no_stem = (
        _LINES if "utf" in sys.stdout.encoding.lower() else _ASCII_LINES
    )

    def row(text: str, sequences: int, seconds: float | None = None) -> list[str]:
        return [text, f"{sequences:,}", f"{sequences / len(paths):.1%}", duration(seconds)]

    def name(branch: Branch) -> str:
        if branch.symbol == END:
            return "(start)" if question.is_backward else "(end)"
        is_cut = branch.ways and not branch.branches
        event = printable(label(paths.log.names[branch.symbol]))
        return clipped(event, _LONGEST_NAME) + " ..." * bool(is_cut)

    def below(parent: Branch, indent: str) -> Iterator[list[str]]:
        # Where all go the same way there is no fork, so a long chain does not drift to the right.
        while parent.ways == len(parent.branches) == 1 and parent is not root:
            [parent] = parent.branches
            yield row(indent + name(parent), parent.sequences, parent.seconds)
        others = parent.ways - len(parent.branches)
        for branch in parent.branches:
            is_last = not others and branch is parent.branches[-1]
            text = indent + (last_fork if is_last else fork) + name(branch)
            yield row(text, branch.sequences, branch.seconds)
            yield from below(branch, indent + (no_stem if is_last else stem))
        if others and parent.branches:
            rest = parent.sequences - sum(branch.sequences for branch in parent.branches)
            yield row(f"{indent}{last_fork}({others:,} others)", rest)

    heading, time = "path", "median time"
    if question.pattern is not None:
        heading = "before, going back" if question.is_backward else "after"
        time += " before" if question.is_backward else " after"
    origin = "(start)" if question.pattern is None else printable(question.pattern)
    rows = [[heading, "sequences", "share", time], row(origin, len(paths)), *below(root, "")]
    if not any(cells[-1] for cells in rows[1:]):
        rows = [cells[:-1] for cells in rows]
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize
    print("\n".join(aligned(rows, [False, True, True, True][: len(rows[0])], width)))

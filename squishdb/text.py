"""Users' text made safe for terminals and spreadsheets, and set in lines and columns."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise, zip_longest
from pathlib import PureWindowsPath

ESCAPES = {
    chr(code): chr(code).encode("unicode_escape").decode()
    for first, last in ((0x00, 0x1F), (0x7F, 0x9F), (0x2028, 0x202E), (0x2066, 0x2069))
    for code in range(first, last + 1)
}
"""Control characters, and those that reorder the text around them or start a new line."""
UNSAFE = re.compile(f"[{''.join(ESCAPES.values())}]")
FORMULA = re.compile(r"^'*[=+\-@\t\r]")
"""The start of a cell that a spreadsheet would run, after any number of '. One more ' keeps it
text, and a reader can take that one off again."""

_UNITS = (("d", 86400), ("h", 3600), ("min", 60), ("s", 1))
IN_HOURS = ContextVar("in_hours", default=False)
"""Whether durations are of open hours, of which 48 are not two days."""
_WIDEST_PADDING = 80
_PIECE = re.compile(r'(?:"(?:\\.|[^"\\]){0,200}"|[^ |])+[ |]*|[ |]+')
"""A word or a quoted event, with its marks and what parts it from the next."""


def printable(text: str) -> str:
    """Text with its control characters shown as escapes, so that a terminal does not obey them."""
    return UNSAFE.sub(lambda found: ESCAPES[found[0]], text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(share: float) -> str:
    """Rounded, but never to all or none."""
    return "<1%" if 0 < share <= 0.005 else ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


@contextmanager
def durations_in_hours(wanted: bool) -> Iterator[None]:
    before = IN_HOURS.set(wanted)
    try:
        yield
    finally:
        IN_HOURS.reset(before)


def duration(seconds: float | None) -> str:
    """A length of time for people: `88 d`, `4 h 12 min`, `2.5 s`. Under 10 of a unit, the next
    one follows."""
    if seconds is None:
        return ""
    if not math.isfinite(seconds):
        return str(seconds)
    if seconds < 0:
        return f"-{duration(-seconds)}"
    for (unit, size), (smaller, small) in pairwise(_UNITS[1:] if IN_HOURS.get() else _UNITS):
        if round(seconds / small) * small >= size:
            whole, rest = divmod(round(seconds / small), size // small)
            if whole >= 10:
                return f"{round(seconds / size):,} {unit}"
            return f"{whole} {unit}" + (f" {rest} {smaller}" if rest else "")
    if seconds >= 0.9995:
        return f"{seconds:.1f}".removesuffix(".0") + " s"
    return f"{round(1000 * seconds, 3):.3g} ms" if seconds >= 1e-6 else "0 s"


def data_name(sources: Sequence[str]) -> str:
    """What to call the data. Whoever is sent a page has no business with the full paths."""
    paths = [PureWindowsPath(source) for source in dict.fromkeys(sources)]  # splits at either slash
    if len(paths) <= 3:
        return ", ".join(path.name for path in paths)
    folders = {path.parent.name for path in paths}
    shared = folders.pop() if len(folders) == 1 else ""
    return shared or f"{paths[0].name} and {len(paths) - 1:,} more files"


def clipped(text: str, width: int) -> str:
    from rich.cells import cell_len, set_cell_size

    return text if cell_len(text) <= width else set_cell_size(text, max(width - 1, 0)) + "…"


def wrapped(text: str, width: int, indent: str = "") -> list[str]:
    """Printable lines of at most `width` cells."""
    from rich.console import Console
    from rich.text import Text

    text = printable(text)
    glue = next((sign for sign in "_~^§" if sign not in text), " ")  # keeps `4 h` in one line
    glued = re.sub(r"(?<=\d) (?=(?:ms|s|min|h|d)\b)", glue, text)
    lines = Text(glued).wrap(Console(), width - len(indent), overflow="fold")
    return [indent + line.plain.replace(glue, " ").rstrip() for line in lines]


def folded(text: str, width: int) -> list[str]:
    """Text that is printable already, in lines that keep a quoted event whole if it fits in one."""
    from rich.cells import cell_len

    if cell_len(text) <= width:
        return [text]
    lines = [""]
    for piece in _PIECE.findall(text):
        if cell_len(lines[-1] + piece.rstrip()) <= width:
            lines[-1] += piece
        else:
            lines.append(piece)
    return [
        part.rstrip()
        for line in filter(None, lines)
        for part in ([line] if cell_len(line.rstrip()) <= width else wrapped(line, width))
    ]


def aligned(
    rows: Sequence[Sequence[str]], right: Sequence[bool], width: int | None = None
) -> list[str]:
    """Rows set in columns. To fit a `width`, the widest columns of text are clipped.

    Without one, a cell that would push the next column out of line goes on in lines below.
    """
    from rich.cells import cell_len

    widths = [
        min(width or _WIDEST_PADDING, max(map(cell_len, column)))
        for column in zip(*rows, strict=True)
    ]
    texts = [i for i, numeric in enumerate(right) if not numeric]
    while width and sum(widths) + 2 * (len(widths) - 1) > width:
        widest = max(reversed(texts), key=widths.__getitem__)
        if widths[widest] <= 4:
            break
        widths[widest] -= 1

    def padded(cell: str, size: int, numeric: bool) -> str:
        cell = clipped(cell, size) if width else cell
        space = " " * (size - cell_len(cell))
        return space + cell if numeric else cell + space

    def lines_of(row: Sequence[str]) -> Iterable[Sequence[str]]:
        return zip_longest(*map(folded, row[:-1], widths), row[-1:], fillvalue="")

    rows = rows if width else [line for row in rows for line in lines_of(row)]
    lines = ["  ".join(map(padded, row, widths, right)).rstrip() for row in rows]
    return [clipped(line, width) for line in lines] if width else lines


def distinct_names(names: Sequence[str]) -> list[str]:
    """Names that SQL can tell apart, which ignores case: `a`, `A_2`. None is empty."""
    found: dict[str, str] = {}
    for place, given in enumerate(names, 1):
        name = stem = given.replace("\0", "") or f"column_{place}"
        count = 1
        while name.lower() in found:
            count += 1
            name = f"{stem}_{count}"
        found[name.lower()] = name
    return list(found.values())

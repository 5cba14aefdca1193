"""Finding a header under a title or a preamble."""

from collections import Counter
from collections.abc import Sequence

from squishdb.ingest.formats.shared.format import Hints


def find_header(rows: Sequence[Sequence[str]], hints: Hints) -> int:
    """Which of a table's first rows, none of them blank, names the columns."""
    counts = Counter(cell for row in rows for cell in set(row) if cell)
    widths = [sum(map(bool, row)) for row in rows]
    usual = Counter(widths[len(widths) // 2 :]).most_common(1)[0][0]
    # A spreadsheet's index column has no name, so a header can be one short.
    full = next(
        i
        for i, (row, width) in enumerate(zip(rows, widths, strict=True))
        if width >= min(usual, max(2, usual - 1)) or (usual == len(row) == 2 and not row[0])
    )
    named = [
        hints.header_score(row) if i <= full or all(counts[cell] < 2 for cell in row) else 0
        for i, row in enumerate(rows[:50])
    ]
    return named.index(max(named)) if max(named) >= 2 else full

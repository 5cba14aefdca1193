"""The ' that a CSV writer, ours included, puts before text which a spreadsheet would run."""

import re
from collections.abc import Sequence

import polars as pl

_GUARDED = r"^'('*[=+\-@\t\r])"
_UNGUARDED = r"^[=+\-@]"


def unguarded(cell: str) -> str:
    return re.sub(_GUARDED, r"\1", cell)


class FormulaGuards:
    """Takes them off the cells of one file.

    A writer guards all such cells of a column or none. So where a column has both `'-1` and `-2`,
    the ' is part of the value. The first cells that have a ' settle this for the whole column.
    """

    def __init__(self) -> None:
        self.count = 0
        self._is_guarded: dict[str, bool] = {}

    def taken_from_sample(self, column: int, values: list[str]) -> list[str]:
        if any(re.match(_UNGUARDED, value) for value in values):
            self._is_guarded[str(column)] = False
            return values
        return list(map(unguarded, values))

    def taken_from(self, batch: pl.DataFrame, columns: Sequence[int]) -> pl.DataFrame:
        for name in map(str, columns):
            cells = batch[name]
            if not cells.str.starts_with("'").any():
                continue
            found = int(cells.str.contains(_GUARDED).sum())
            if found and self._is_guarded.setdefault(
                name, not cells.str.contains(_UNGUARDED).any()
            ):
                self.count += found
                batch = batch.with_columns(cells.str.replace(_GUARDED, "${1}"))
        return batch

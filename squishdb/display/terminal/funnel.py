"""A funnel with a bar for each step."""

from __future__ import annotations

import shutil
import sys
from typing import TYPE_CHECKING

from squishdb.text import aligned, duration, printable

if TYPE_CHECKING:
    import polars as pl

_BAR = 24


def draw_funnel(steps: pl.DataFrame) -> None:
    block = "█" if "utf" in sys.stdout.encoding.lower() else "#"
    rows, so_far = [["step", "pattern", "sequences", "of step 1", "", "median wait"]], ""
    for step, pattern, sequences, share, seconds in steps.iter_rows():
        added, so_far = printable(pattern.removeprefix(so_far).strip()), pattern
        bar = block * max(round(_BAR * (share or 0)), sequences > 0)
        percent = "" if share is None else f"{share:.1%}"
        rows.append([str(step), added, f"{sequences:,}", percent, bar, duration(seconds)])
    right = [True, False, True, True, False, True]
    print("\n".join(aligned(rows, right, shutil.get_terminal_size().columns)))

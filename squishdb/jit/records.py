"""The rows that kernels share with Python."""

from typing import Any

import numpy as np


def record(**fields: str) -> np.dtype[Any]:
    """The type of an array whose rows have these named fields."""
    if hidden := [name for name in fields if hasattr(np.record, name)]:
        raise TypeError(f"Without the compiler, numpy's own attributes would hide {hidden}.")
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))

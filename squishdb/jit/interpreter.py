"""Running an entry as Python, with the results that its compiled code gives.

Arrays are read through views that give Python's own numbers. numpy's would be many times slower,
and would overflow at an array's width where compiled code widens to 64 bits.
"""

import ctypes
import math
from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np
from numba import _helperlib

_LISTED = 1 << 14
"""A longer array is mostly spare room. It cannot be sliced."""
_ADDRESSES = vars(_helperlib)["c_helpers"]
_LGAMMA = ctypes.PYFUNCTYPE(ctypes.c_double, ctypes.c_double)(_ADDRESSES["lgamma"])
_STAND_INS = {
    # Python has an lgamma of its own, whose last digits differ from those of C's.
    math: SimpleNamespace(**vars(math) | {"lgamma": _LGAMMA}),
    # A mask with `~` is then negative, which `&` with another mask or storing it undoes.
    np: SimpleNamespace(uint64=int),
}


@cache
def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    copy = _with_stand_ins(function, {})
    return lambda *arguments: copy(*map(_view, arguments))


def _view(value: Any) -> Any:
    """What shares the memory of `value`, which must outlive it."""
    if isinstance(value, tuple):
        return _fields_type(type(value))(map(_view, value))
    if isinstance(value, np.void):
        return _row_type(value.dtype).from_address(value.__array_interface__["data"][0])
    if isinstance(value, np.ndarray):
        if not value.dtype.names:
            return value.data
        return _rows(value.dtype, value.__array_interface__["data"][0], len(value))
    return value.item() if isinstance(value, np.generic) else value


@cache
def _fields_type(named: Any) -> Any:
    """As a named tuple, whose fields Python reads more slowly."""

    def fill(self: object, values: Iterable[object]) -> None:
        for name, value in zip(named._fields, values, strict=True):
            setattr(self, name, value)

    return type(named.__name__, (), {"__slots__": named._fields, "__init__": fill})


@lru_cache(32)
def _rows(row: np.dtype[Any], address: int, length: int) -> Any:
    """Whichever array lies at an address. Each row's object is made once, and not at each use."""
    rows = (_row_type(row) * length).from_address(address)
    return list(rows) if length <= _LISTED else _RowsInUse(rows)


class _RowsInUse(dict[int, Any]):
    def __init__(self, rows: Any) -> None:
        self._rows = rows

    def __len__(self) -> int:
        return len(self._rows)

    def __missing__(self, index: int) -> Any:
        return self.setdefault(index, self._rows[index])


@cache
def _row_type(row: np.dtype[Any]) -> Any:
    """The twin of a type that `record` made."""
    fields = [(name, np.ctypeslib.as_ctypes_type(row[name])) for name in row.names or ()]
    return type("Row", (ctypes.Structure,), {"_fields_": fields})


def _with_stand_ins(function: Any, copies: dict[Any, Any]) -> Any:
    """A copy of a kernel that sees `_STAND_INS` for its modules, as do those that it calls."""
    if function not in copies:
        names = dict(function.__globals__)
        copies[function] = FunctionType(function.__code__, names)
        given = [kind for name, kind in function.__annotations__.items() if name != "return"]
        if set(given) <= {int, float}:  # it sees no array, so its result follows from these
            copies[function] = lru_cache(1 << 16)(copies[function])
        for name in names.keys() & function.__code__.co_names:
            if names[name] is math or names[name] is np:
                names[name] = _STAND_INS[names[name]]
            elif isinstance(called := getattr(names[name], "py_func", names[name]), FunctionType):
                names[name] = _with_stand_ins(called, copies)
    return copies[function]

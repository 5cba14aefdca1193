"""Nested values as columns named `outer.inner`, and the items of lists as rows."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

Row = dict[str, Any]

_NESTED = {dict, list, np.ndarray}


def pair_fields(names: Collection[str]) -> tuple[str, str] | None:
    """The fields for the key and the value, if these are all that an object has."""
    spelled = {str(name).lower(): name for name in names}
    for key in ("key", "name"):
        if spelled.keys() == {key, "value"}:
            return spelled[key], spelled["value"]
    return None


def holds_value(name: str) -> bool:
    """Google Analytics has a field for each type of value, and fills one."""
    return name in ("string_value", "int_value", "float_value", "double_value")


def are_pairs(value: Any) -> bool:
    return (
        isinstance(value, list | np.ndarray)
        and len(value) > 0
        and all(type(item) is dict and item.keys() == value[0].keys() for item in value)
        and pair_fields(value[0]) is not None
    )


def flattened(record: Row) -> Row:
    """A list of keys and values counts as an object."""
    if _NESTED.isdisjoint(map(type, record.values())):
        return record
    flat: Row = {}
    pending = list(reversed(record.items()))
    while pending:
        name, value = pending.pop()
        if type(value) not in _NESTED:
            flat[name] = value
        elif type(value) is dict:
            pending += [(f"{name}.{key}", item) for key, item in reversed(value.items())]
        elif are_pairs(value) and (fields := pair_fields(value[0])):
            key, item = fields
            pending += [(f"{name}.{pair[key]}", _value(pair[item])) for pair in value[::-1]]
        else:
            flat[name] = value
    return flat


def _value(value: Any) -> Any:
    if type(value) is dict and any(map(holds_value, value)):
        return next((v for name, v in value.items() if holds_value(name) and v is not None), None)
    return value


def lists_along(rows: Sequence[Row], path: str) -> list[str]:
    """The lists that a path leads through in flat rows, from the outermost."""
    for row in rows:
        for name, value in row.items():
            if type(value) in _NESTED and len(value) and path.startswith(f"{name}."):
                items = [item for each in rows for item in rows_at(each, [name])]
                return [name, *lists_along(items, path)]
    return []


def rows_at(row: Row, levels: Sequence[str]) -> list[Row]:
    """A flat row for each item of the last of these lists, with the fields around it."""
    if not levels:
        return [row]
    name, around = levels[0], dict(row)
    if (items := around.pop(name, None)) is None:  # a single object can stand for a list of one
        found = [row] * any(field.startswith(f"{name}.") for field in row)
    else:
        items = items if type(items) in _NESTED else [items]
        found = [around | flattened({name: item}) for item in items]
    return [inner for each in found for inner in rows_at(each, levels[1:])]


def value_at(row: Row, path: str) -> Any:
    """A field of a flat row or, if the path leads through lists, that of each item."""
    if path in row or not (levels := lists_along([row], path)):
        return row.get(path)
    values = [item.get(path) for item in rows_at(row, levels)]
    return values if any(value is not None for value in values) else None

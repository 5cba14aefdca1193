"""Nested values as columns named `outer.inner`."""

from collections.abc import Collection
from typing import Any

import numpy as np

_NESTED = {dict, list, np.ndarray}


def pair_fields(names: Collection[str]) -> tuple[str, str] | None:
    """The fields for the key and the value, if these are all that an object has."""
    spelled = {str(name).lower(): name for name in names}
    for key in ("key", "name"):
        if spelled.keys() == {key, "value"}:
            return spelled[key], spelled["value"]
    return None


def is_typed_value(names: Collection[str]) -> bool:
    """Google Analytics has a field for each type of value, and fills one."""
    return any(map(holds_value, names))


def holds_value(name: str) -> bool:
    return name in ("string_value", "int_value", "float_value", "double_value")


def are_pairs(value: Any) -> bool:
    return (
        isinstance(value, list | np.ndarray)
        and len(value) > 0
        and all(type(item) is dict and item.keys() == value[0].keys() for item in value)
        and pair_fields(value[0]) is not None
    )


def flattened(record: dict[str, Any]) -> dict[str, Any]:
    """A list of keys and values counts as an object."""
    if _NESTED.isdisjoint(map(type, record.values())):
        return record
    flat: dict[str, Any] = {}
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
    if type(value) is dict and is_typed_value(value):
        return next((v for name, v in value.items() if holds_value(name) and v is not None), None)
    return value

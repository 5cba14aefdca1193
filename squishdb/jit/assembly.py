"""Writing a function in LLVM's text form, with Python's rules for mixing bools, ints and floats."""

import struct
from typing import Any, NamedTuple

import numpy as np

BOOL, INT, FLOAT = NUMBERS = "i1", "i64", "double"
"""From the narrowest to the widest."""


class Memory(NamedTuple):
    """The kind of an array, or of one row if it has no dimensions."""

    dtype: np.dtype[Any]
    dimensions: int = 0


class Value(NamedTuple):
    kind: Any
    """One of NUMBERS, a list of kinds for a tuple, or Memory."""
    name: str

    def __str__(self) -> str:
        return f"{type_of(self.kind)} {self.name}"


def type_of(kind: Any) -> str:
    if isinstance(kind, list):
        return f"{{{', '.join(map(type_of, kind))}}}"
    return "ptr" if isinstance(kind, Memory) else str(kind)


def widest(*kinds: Any) -> Any:
    if all(kind in NUMBERS for kind in kinds):
        return max(kinds, key=NUMBERS.index)
    if any(kind != kinds[0] for kind in kinds):
        raise TypeError(f"Nothing can hold each of {kinds}.")
    return kinds[0]


def constant(number: float) -> Value:
    if isinstance(number, float):
        return Value(FLOAT, "0x" + struct.pack(">d", number).hex())
    return Value(BOOL if isinstance(number, bool) else INT, str(int(number)))


def _stored_as(dtype: np.dtype[Any]) -> tuple[str, str]:
    """The kind of an array's items, and their type in memory."""
    if dtype == np.float64:
        return FLOAT, FLOAT
    if dtype.kind not in "bi":
        raise TypeError(f"Items of {dtype} cannot be translated.")
    return BOOL if dtype.kind == "b" else INT, f"i{8 * dtype.itemsize}"


class Assembly:
    def __init__(self) -> None:
        self.lines: list[str] = []

    def write(self, line: str) -> int:
        """Returns a number that no other line has."""
        self.lines.append(line)
        return len(self.lines)

    def emit(self, kind: Any, instruction: str) -> Value:
        self.write(f"%v{len(self.lines)} = {instruction}")
        return Value(kind, f"%v{len(self.lines) - 1}")

    def labels(self, *names: str) -> list[str]:
        number = self.write("")
        return [f"{name}{number}" for name in names]

    def jump(self, target: str, then: str) -> None:
        """End a block, and begin the one called `then`."""
        self.write(f"br label %{target}\n{then}:")

    def go_on_if(self, condition: Value, otherwise: str) -> None:
        [onward] = self.labels("then")
        self.write(f"br {self.truth(condition)}, label %{onward}, label %{otherwise}\n{onward}:")

    def truth(self, value: Value) -> Value:
        return value if value.kind == BOOL else self.compare("ne", value, constant(0))

    def widen(self, value: Value, kind: Any) -> Value:
        if value.kind == kind:
            return value
        if isinstance(kind, list):
            return self.pack(list(map(self.widen, self.unpack(value), kind)))
        if widest(value.kind, kind) != kind:
            raise TypeError(f"A {value.kind} does not fit in a {kind}.")
        how = "zext" if kind == INT else "uitofp" if value.kind == BOOL else "sitofp"
        return self.emit(kind, f"{how} {value} to {kind}")

    def pack(self, items: list[Value]) -> Value:
        whole = Value([item.kind for item in items], "undef")
        for i, item in enumerate(items):
            whole = self.emit(whole.kind, f"insertvalue {whole}, {item}, {i}")
        return whole

    def unpack(self, whole: Value) -> list[Value]:
        return [self.emit(kind, f"extractvalue {whole}, {i}") for i, kind in enumerate(whole.kind)]

    def calculate(self, how: str, left: Value, right: Value) -> Value:
        """`how` is the instruction for integers, or "div"."""
        least = BOOL if how in ("and", "or") else FLOAT if how == "div" else INT
        kind = widest(least, left.kind, right.kind)
        left, right = self.widen(left, kind), self.widen(right, kind)
        return self.emit(kind, f"{'f' * (kind == FLOAT)}{how} {left}, {right.name}")

    def compare(self, how: str, left: Value, right: Value) -> Value:
        kind = widest(INT, left.kind, right.kind)
        left, right = self.widen(left, kind), self.widen(right, kind)
        if kind == FLOAT:
            return self.emit(BOOL, f"fcmp {'u' if how == 'ne' else 'o'}{how} {left}, {right.name}")
        return self.emit(BOOL, f"icmp {'s' * (how not in ('eq', 'ne'))}{how} {left}, {right.name}")

    def extreme(self, how: str, first: Value, second: Value) -> Value:
        """The second if it compares so with the first."""
        kind = widest(first.kind, second.kind)
        first, second = self.widen(first, kind), self.widen(second, kind)
        return self.emit(kind, f"select {self.compare(how, second, first)}, {second}, {first}")

    def offset(self, start: Value, count: Value, size: int, kind: Memory) -> Value:
        return self.emit(kind, f"getelementptr inbounds [{size} x i8], {start}, {count}")

    def load(self, address: Value) -> Value:
        """A row or an array stands for itself."""
        if address.kind.dtype.names or address.kind.dimensions:
            return address
        kind, stored = _stored_as(address.kind.dtype)
        item = self.emit(stored, f"load {stored}, {address}")
        if kind == stored:
            return item
        return self.emit(kind, f"{'trunc' if kind == BOOL else 'sext'} {item} to {kind}")

    def store(self, value: Value, address: Value) -> None:
        kind, stored = _stored_as(address.kind.dtype)
        item = self.widen(value, kind)
        if kind != stored:
            item = self.emit(stored, f"{'zext' if kind == BOOL else 'trunc'} {item} to {stored}")
        self.write(f"store {item}, {address}")

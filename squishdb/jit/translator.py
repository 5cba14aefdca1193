"""From the source of plain kernels straight to LLVM's text form. See "Kernels" in docs/layout.md.

Their named tuple is a table of integers, `%state`: for each field its address and two lengths, and
last the address of a flag that a failed bounds check sets.
"""

import ast
import math
from collections.abc import Callable
from functools import cache, reduce
from types import FunctionType
from typing import Any, get_args

import numpy as np

from squishdb.jit.assembly import (
    BOOL,
    FLOAT,
    INT,
    Assembly,
    Memory,
    Value,
    constant,
    type_of,
    widest,
)
from squishdb.jit.cache import source_of

CELLS = 3
"""Of the table, for each field."""
_ARITHMETIC = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "div"}
_OPERATORS = _ARITHMETIC | {ast.BitAnd: "and", ast.BitOr: "or", ast.LShift: "shl"}
_ORDERS = {ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge"}
_COMPARISONS = _ORDERS | {ast.Eq: "eq", ast.NotEq: "ne"}
_KINDS = {bool: BOOL, int: INT, float: FLOAT, None: []}
_FROM_C = math.log2, math.lgamma
_FLAG = Memory(np.dtype(bool))


def kind_of(annotation: Any) -> Any:
    parts = get_args(annotation)
    return [kind_of(part) for part in parts] if parts else _KINDS[annotation]


@cache
def _definitions(module: str) -> dict[str, ast.FunctionDef]:
    nodes = ast.parse(source_of(module)).body
    return {node.name: node for node in nodes if isinstance(node, ast.FunctionDef)}


class Translation:
    """Of an entry, which is called `name` in the `text`, and of all that it calls."""

    def __init__(self, entry: Any, name: str, fields: dict[str, Memory], checks: bool) -> None:
        self.fields, self.checks, self._names = fields, checks, {entry: name}
        self.parts = {
            f"declare double @{each.__name__}(double) nounwind willreturn memory(none)": None
            for each in _FROM_C
        }
        self._define(entry, "")
        self.text = "\n".join(self.parts)

    def name_of(self, kernel: Any) -> str:
        if kernel not in self._names:
            self._names[kernel] = f"{kernel.__module__}.{kernel.__name__}"
            self._define(kernel, "internal")
        return self._names[kernel]

    def _define(self, kernel: Any, linkage: str) -> None:
        """A variable has the widest kind that it is ever given, which takes a few tries."""
        node = _definitions(kernel.__module__)[kernel.__name__]
        given = {name: _KINDS[t] for name, t in kernel.__annotations__.items() if t in _KINDS}
        given.pop("return", None)
        kinds, known = dict(given), None
        while kinds != known:
            known, body = dict(kinds), _Body(self, kernel, kinds)
            for name, kind in given.items():
                body.assign(name, Value(kind, f"%given.{name}"))
            body.run(node.body)
        size = 8 * (CELLS * len(self.fields) + 1)
        state = f"ptr noalias readonly align 8 dereferenceable({size}) %state"
        parameters = ", ".join([state, *(f"{kind} %given.{name}" for name, kind in given.items())])
        result = type_of(body.result)
        lines = (
            f"define {linkage} {result} @{self._names[kernel]}({parameters}) nounwind {{",
            *(f"%local.{name} = alloca {type_of(kind)}" for name, kind in kinds.items()),
            *body.lines,
            f"br label %end\nend:\nret {result} zeroinitializer\n}}",
        )
        self.parts["\n".join(lines)] = None


class _Body(Assembly):
    def __init__(self, whole: Translation, kernel: Any, kinds: dict[str, Any]) -> None:
        super().__init__()
        self._whole, self._kernel, self._kinds = whole, kernel, kinds
        self.result = kind_of(kernel.__annotations__["return"])
        self._loops: list[tuple[str, str]] = []
        """Where `continue` and `break` lead."""

    def _refusal(self, node: ast.AST) -> TypeError:
        return TypeError(f"`{ast.unparse(node)}` in {self._kernel.__name__} cannot be translated.")

    def _outer(self, node: ast.expr) -> Any:
        """What a name of the kernel's module stands for."""
        if isinstance(node, ast.Attribute):
            return getattr(self._outer(node.value), node.attr)
        if not isinstance(node, ast.Name) or node.id in self._kinds:
            raise self._refusal(node)
        return (self._kernel.__builtins__ | self._kernel.__globals__)[node.id]

    def run(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            self._run(statement)

    def _run(self, node: ast.stmt) -> None:
        match node:
            case ast.Expr(ast.Constant()):
                pass
            case ast.Expr(value):
                self._value(value)
            case ast.Assign(targets, value):
                result = self._value(value)
                for target in targets:
                    self._put(target, result)
            case ast.AugAssign(target, operator, value) if type(operator) in _OPERATORS:
                self._put(target, self._value(ast.BinOp(target, operator, value)))
            case ast.If(test, body, otherwise):
                self._branch(self._value(test), lambda: self.run(body), lambda: self.run(otherwise))
            case ast.While(test, body, []):
                self._loop(lambda: self._value(test), lambda: self.run(body))
            case ast.For(ast.Name(name), ast.Call(ast.Name("range"), limits), body, []):
                self._count(name, limits, body)
            case ast.Continue() | ast.Break():
                self.jump(self._loops[-1][isinstance(node, ast.Break)], *self.labels("dead"))
            case ast.Return(value):
                result = self.widen(self._value(value) if value else self.pack([]), self.result)
                self.write(f"ret {result}\n{self.labels('dead')[0]}:")
            case _:
                raise self._refusal(node)

    def _branch(self, test: Value, then: Callable[[], None], otherwise: Callable[[], None]) -> None:
        other, after = self.labels("else", "after")
        self.go_on_if(test, other)
        then()
        self.jump(after, other)
        otherwise()
        self.jump(after, after)

    def _loop(self, test: Callable[[], Value], body: Callable[[], None]) -> None:
        again, after = self.labels("again", "after")
        self.jump(again, again)
        self.go_on_if(test(), after)
        self._loops.append((again, after))
        body()
        self._loops.pop()
        self.jump(again, after)

    def _count(self, name: str, limits: list[ast.expr], body: list[ast.stmt]) -> None:
        first, end = [constant(0), *(self.widen(self._value(n), INT) for n in limits[:2])][-2:]
        step = ast.literal_eval(limits[2]) if limits[2:] else 1
        self.assign(coming := f"next.{id(body)}", first)

        def take_turn() -> None:
            self.assign(name, number := self._read(coming))
            self.assign(coming, self.calculate("add", number, constant(step)))
            self.run(body)

        how = "lt" if step > 0 else "gt"
        self._loop(lambda: self.compare(how, self._read(coming), end), take_turn)

    def assign(self, name: str, value: Value) -> None:
        kind = self._kinds[name] = widest(self._kinds.get(name, value.kind), value.kind)
        self.write(f"store {self.widen(value, kind)}, ptr %local.{name}")

    def _read(self, name: str) -> Value:
        return self.emit(self._kinds[name], f"load {type_of(self._kinds[name])}, ptr %local.{name}")

    def _put(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Name):
            self.assign(target.id, value)
        elif isinstance(target, ast.Tuple):
            for each, item in zip(target.elts, self.unpack(value), strict=True):
                self._put(each, item)
        else:
            self.store(value, self._address(target))

    def _value(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(int() | float() as number):
                return constant(number)
            case ast.Name(name) if name in self._kinds:
                return self._read(name)
            case ast.Name() | ast.Attribute(ast.Name("math")):
                return constant(self._outer(node))
            case ast.Subscript(ast.Name(name), ast.Constant(int(index))) if name in self._kinds:
                return self.unpack(self._read(name))[index]
            case ast.Attribute() | ast.Subscript():
                return self.load(self._address(node))
            case ast.Tuple(items):
                return self.pack([self._value(item) for item in items])
            case ast.BinOp(base, ast.Pow(), ast.Constant(2)):
                return self.calculate("mul", *[self._value(base)] * 2)
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                operands = self._value(left), self._value(right)
                return self.calculate(_OPERATORS[type(operator)], *operands)
            case ast.Compare(left, [order], [right]) if type(order) in _COMPARISONS:
                operands = self._value(left), self._value(right)
                return self.compare(_COMPARISONS[type(order)], *operands)
            case ast.UnaryOp(ast.Not(), operand):
                return self.compare("eq", self._value(operand), constant(0))
            case ast.UnaryOp(ast.USub(), operand):
                return self.calculate("mul", constant(-1), self._value(operand))
            case ast.UnaryOp(ast.Invert(), operand):
                return self.calculate("xor", constant(-1), self._value(operand))
            case ast.IfExp(test, then, otherwise):
                return self._either(node, self._value(test), then, otherwise)
            case ast.BoolOp(operator, operands):
                first = self._value(operands[0])
                for rest in operands[1:]:
                    ways = (rest, first) if isinstance(operator, ast.And) else (first, rest)
                    first = self._either(rest, first, *ways, name="logic")
                return first
            case ast.Call(function, arguments, []):
                return self._call(self._outer(function), arguments)
        raise self._refusal(node)

    def _either(
        self, node: ast.expr, test: Value, *ways: ast.expr | Value, name: str = "choice"
    ) -> Value:
        """Only the way that is taken is worked out."""
        name = f"{name}.{id(node)}"

        def take(way: ast.expr | Value) -> None:
            self.assign(name, way if isinstance(way, Value) else self._value(way))

        self._branch(test, lambda: take(ways[0]), lambda: take(ways[1]))
        return self._read(name)

    def _call(self, function: Any, arguments: list[ast.expr]) -> Value:
        if function is len:
            return self._cell(self._field(arguments[0]) + 1, INT)
        if function in (min, max):
            how, values = "lt" if function is min else "gt", map(self._value, arguments)
            return reduce(lambda first, second: self.extreme(how, first, second), values)
        if function is abs:
            number = self._value(*arguments)
            return self.extreme("gt", self.calculate("sub", constant(0), number), number)
        if function is bool:
            return self.truth(self._value(*arguments))
        if function in (int, float):
            return self.widen(self._value(*arguments), _KINDS[function])
        if function in _FROM_C:
            argument = self.widen(self._value(*arguments), FLOAT)
            return self.emit(FLOAT, f"call double @{function.__name__}({argument})")
        if not isinstance(function, FunctionType):
            raise self._refusal(ast.Name(function.__name__))
        *types, result = function.__annotations__.values()
        pairs = zip(arguments, types, strict=True)
        passed = [str(self.widen(self._value(each), _KINDS[t])) for each, t in pairs if t in _KINDS]
        called = f"@{self._whole.name_of(function)}({', '.join(['ptr %state', *passed])})"
        value = self.emit(kind_of(result), f"call {type_of(kind_of(result))} {called}")
        if self._whole.checks:
            self.go_on_if(self.compare("eq", self.load(self._flag()), constant(0)), "end")
        return value

    def _cell(self, number: int, kind: Any) -> Value:
        cell = self.emit(_FLAG, f"getelementptr inbounds i64, ptr %state, i64 {number}")
        return self.emit(kind, f"load {type_of(kind)}, {cell}")

    def _flag(self) -> Value:
        return self._cell(CELLS * len(self._whole.fields), _FLAG)

    def _field(self, node: ast.expr) -> int:
        """The first cell of a field of the named tuple."""
        if not isinstance(node, ast.Attribute):
            raise self._refusal(node)
        return CELLS * list(self._whole.fields).index(node.attr)

    def _address(self, node: ast.expr) -> Value:
        match node:
            case ast.Attribute(ast.Name(owner), name) if owner not in self._kinds:
                return self._cell(self._field(node), self._whole.fields[name])
            case ast.Attribute(owner, name):
                row = self._value(owner)
                dtype, offset = row.kind.dtype.fields[name]
                return self.offset(row, constant(offset), 1, Memory(dtype))
            case ast.Subscript(ast.Name() as name, index):
                return self._item(*self._table(name), self._value(index))
            case ast.Subscript(field, index):
                array, first = self._value(field), self._field(field) + 1
                shape = [self._cell(first + axis, INT) for axis in range(array.kind.dimensions)]
                return self._item(array, shape, self._value(index))
        raise self._refusal(node)

    def _table(self, name: ast.Name) -> tuple[Value, list[Value]]:
        """A tuple of the module as an array, and its shape."""
        items, label = np.array(self._outer(name)), f"@{self._kernel.__module__}.{name.id}"
        values = [constant(item) for item in items.tolist()]
        content = f"[{len(items)} x {values[0].kind}] [{', '.join(map(str, values))}]"
        self._whole.parts[f"{label} = internal constant {content}"] = None
        return Value(Memory(items.dtype, 1), label), [constant(len(items))]

    def _item(self, array: Value, shape: list[Value], index: Value) -> Value:
        indices, flat = self.unpack(index) if shape[1:] else [index], constant(0)
        for each, length in zip(indices, shape, strict=True):
            at = self.widen(each, INT)
            if self._whole.checks:
                is_outside = self.emit(BOOL, f"icmp uge {at}, {length.name}")
                self._branch(is_outside, self._fail, lambda: None)
            flat = self.calculate("add", self.calculate("mul", flat, length), at)
        return self.offset(array, flat, array.kind.dtype.itemsize, Memory(array.kind.dtype))

    def _fail(self) -> None:
        self.store(constant(True), self._flag())
        self.jump("end", *self.labels("dead"))

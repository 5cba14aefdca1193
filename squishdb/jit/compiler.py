"""How kernels are compiled, through numba's extension interface.

Kernels allocate nothing, so they are built without numba's reference counting, and they pass
their state as one pointer and not array by array. Both shorten compilation and every call.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, compiler
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)
from numba.np import arrayobj

from squishdb.jit.cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")


class _LinkOnly(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into its callers, and optimised there."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@contextmanager
def _without_wraparound() -> Iterator[None]:
    """No kernel counts from the end of an array. Not allowing for that saves a branch at each
    access, and lets bounds checks catch an index of NONE. numba's compiler lock is held."""
    usual = arrayobj.fix_integer_index
    arrayobj.fix_integer_index = lambda context, builder, kind, index, _: context.cast(
        builder, index, kind, types.intp
    )
    try:
        yield
    finally:
        arrayobj.fix_integer_index = usual


def kernel(function: F) -> F:
    """Make a function callable from compiled code. From Python it stays what it is.

    `numba.njit` would optimise it again for each level of its callers, and once more for each
    literal argument and width of integer, which takes more than twice as long.
    """

    @cache
    def compiled(arguments: tuple[Any, ...]) -> Any:
        flags = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.error_model = "numpy"
        typing, target = cpu_target.typing_context, cpu_target.target_context
        library = _LinkOnly(target.codegen(), function.__name__)
        with _without_wraparound():
            return compiler.compile_extra(
                typing, target, function, arguments, None, flags, {}, library
            )

    def signature_for(_: Any, arguments: tuple[Any, ...], keywords: Any) -> Any:
        return compiled(tuple(map(_widen, arguments))).signature

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = compiled(signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, values)

    members = {"key": staticmethod(function), "generic": signature_for}
    infer_global(function, types.Function(type(function.__name__, (AbstractTemplate,), members)))
    lower_builtin(function, types.VarArg(types.Any))(call)
    return function


def _widen(kind: Any) -> Any:
    signed = isinstance(kind, types.Integer) and kind.signed
    return types.int64 if signed else types.unliteral(kind)


def entry(function: F) -> F:
    """Compile a kernel that Python calls, and cache it with all that it calls."""
    if numba.config.DISABLE_JIT:
        return function
    compiled = numba.njit(nogil=True, _nrt=False, error_model="numpy", no_cfunc_wrapper=True)(
        function
    )
    compiled._cache = KernelCache(function.__module__, function.__name__)
    return cast(F, compiled)


def by_reference(state: T) -> T:
    """Turn a named tuple into a pointer with the same fields, valid until the caller returns."""
    return state


def prefetch(array: Any, index: int) -> None:
    """Start loading an item into the processor's cache. An index outside the array is harmless."""


def _prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])  # to read, keep, as data
    return context.get_dummy_value()


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target.instance_class.__name__}, {target._code})")


class _ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


class _ReferenceFields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return kind.target[kind.target.fields.index(name)]


def _load_field(context: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name)))


def _reference_type(context: Any) -> Any:
    return lambda state: _Reference(state)


def _take_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return cgutils.alloca_once_value(builder, arguments[0])


register_model(_Reference)(_ReferenceModel)
infer_getattr(_ReferenceFields)
lower_getattr_generic(_Reference)(_load_field)
type_callable(by_reference)(_reference_type)
lower_builtin(by_reference, types.BaseNamedTuple)(_take_address)
type_callable(prefetch)(lambda context: lambda array, index: types.none)
lower_builtin(prefetch, types.Array, types.Integer)(_prefetch)

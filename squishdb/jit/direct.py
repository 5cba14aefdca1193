"""Entries that skip numba's analysis, which takes most of the time to compile."""

import ctypes
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core import codegen, event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from squishdb.jit.assembly import Memory
from squishdb.jit.cache import KernelCache
from squishdb.jit.translator import CELLS, Translation

F = TypeVar("F", bound=Callable[..., Any])
_C_TYPES: dict[type, Any] = {int: ctypes.c_int64, float: ctypes.c_double}


class _OptimisedOnce(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        options = llvm.create_pipeline_tuning_options(1)
        options.loop_unrolling = options.loop_vectorization = options.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


def direct_entry(function: F) -> F:
    """As `entry`, for what `translator.py` can read. It takes a named tuple of arrays and rows,
    and then numbers, and returns a number."""
    if numba.config.DISABLE_JIT:
        return function

    @wraps(function)
    def call(state: Any, *numbers: float) -> Any:
        table, kinds, has_failed = list[int](), [], ctypes.c_bool()
        for array in map(np.asarray, state):
            if not array.flags.c_contiguous or array.ndim >= CELLS:
                raise TypeError("A kernel takes contiguous arrays of at most two dimensions.")
            table += (array.ctypes.data, *array.shape, 0, 0)[:CELLS]
            kinds.append((array.dtype, array.ndim))
        cells = np.array([*table, ctypes.addressof(has_failed)], np.uint64)
        result = _compiled(function, state._fields, tuple(kinds))(cells.ctypes.data, *numbers)
        if has_failed:
            raise IndexError("index is out of bounds")
        return result

    return cast(F, call)


@cache
def _compiled(function: Any, names: tuple[str, ...], kinds: tuple[Any, ...]) -> Any:
    fields = {name: Memory(*kind) for name, kind in zip(names, kinds, strict=True)}
    kept = KernelCache(function.__module__, function.__name__)
    with global_compiler_lock:
        target = cpu_target.target_context.codegen()
        if stored := kept.read(fields, target):
            library = target.unserialize_library(stored)
        else:
            with event.trigger_event("numba:compile"):
                # All of a process's code shares one set of names.
                library = _OptimisedOnce(target, kept.file(fields, target).name)
                text = Translation(function, library.name, fields, numba.config.BOUNDSCHECK).text
                library.enable_object_caching()
                library.add_llvm_module(llvm.parse_assembly(text))
                library.finalize()
            kept.write(fields, target, library.serialize_using_object_code())
        address = library.get_pointer_to_function(library.name)
    *numbers, result = (_C_TYPES[each] for each in list(function.__annotations__.values())[1:])
    return ctypes.CFUNCTYPE(result, ctypes.c_void_p, *numbers)(address)

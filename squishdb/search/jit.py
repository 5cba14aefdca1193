"""How kernels are compiled and cached. All use of numba's extension interface is here.

Kernels allocate nothing, so they are built without numba's reference counting, and they pass
their state as one pointer and not array by array. Both shorten compilation and every call.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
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

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")


class _LinkOnly(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into its callers, and optimised there."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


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
        return compiler.compile_extra(typing, target, function, arguments, None, flags, {}, library)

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
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder())
    try:
        options = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
        return cast(F, numba.njit(cache=True, nogil=True, **options)(function))
    finally:
        numba.config.CACHE_DIR = users_folder


@cache
def source_digest() -> str:
    """A digest of every module that has kernels, or constants that they use."""
    package, digest = Path(__file__).parent.parent, hashlib.sha256()
    for pattern in ("search/*.py", "cluster/*.py", "model/data.py", "results/fixed_cover.py"):
        for source in sorted(package.glob(pattern)):
            digest.update(source.read_text("utf-8").encode())
    return digest.hexdigest()


@cache
def cache_folder() -> Path:
    """A writable folder for this version of the kernels.

    numba notices a change to an entry's own file only, so the name digests all of them.
    """
    here = Path(__file__).parent
    name = f"kernels-{source_digest()[:16]}{'-checked' if numba.config.BOUNDSCHECK else ''}"
    home = os.environ.get("XDG_CACHE_HOME") or Path(os.path.expanduser("~"), ".cache")  # noqa: PTH111
    for parent in (numba.config.CACHE_DIR, Path(home, "squishdb"), here / "__pycache__"):
        folder = Path(parent, name)
        if parent and folder.is_absolute() and _is_writable(folder):
            return folder
    # The cache is unpickled, so a guessable name in a shared folder would not be safe.
    return Path(tempfile.mkdtemp(prefix="squishdb-kernels-"))


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def by_reference(state: T) -> T:
    """Turn a named tuple into a pointer with the same fields, valid until the caller returns."""
    return state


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

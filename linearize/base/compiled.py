"""Compiling loops with Numba. Only modules that are loaded on first use may import this one."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic, register_jitable

from linearize.base.clock import COMPILING
from linearize.base.machine_code import keep_on_disk

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile at the first call, and keep the result on disk where a folder can be written.

    The loops release the GIL and run on Python's own threads. Numba's thread pools would not
    survive a `fork`.
    """
    return _compile(function)


def compiled_for_speed(function: F) -> F:
    """As `compiled`, but free to reorder float arithmetic. No answer may rest on its rounding."""
    return _compile(function, fastmath={"reassoc", "contract", "arcp", "nsz", "nnan", "ninf"})


def compiled_in_place(function: F) -> F:
    """As `compiled`, for a loop that creates no array and returns none.

    It counts no references to its arrays. Threads that share an array would contend for its count.
    """
    return _compile(function, _nrt=False)


def inlined(function: F) -> F:
    """A part of a loop that is `compiled_in_place`. Calling it there costs nothing."""
    options = {"_nrt": False, "forceinline": True, "no_cfunc_wrapper": True}
    return cast(F, register_jitable(error_model="numpy", **options)(function))


def _compile(function: F, **options: Any) -> F:
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
        function
    )
    keep_on_disk(dispatcher, function)
    return cast(F, dispatcher)


class _TimeCompiling(event.Listener):  # type: ignore[misc]
    def on_start(self, _: Any) -> None:
        COMPILING.start()

    def on_end(self, _: Any) -> None:
        COMPILING.stop()


event.register("numba:compile", _TimeCompiling())


def _prefetch(_: Any, address: Any) -> Any:
    """Start loading the memory at an address into the cache. Any address is harmless."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(hint, [builder.inttoptr(arguments[0], pointer), word(0), word(2), word(1)])

    return numba.types.none(numba.types.intp), emit


prefetch = intrinsic(_prefetch)

"""Keeping compiled loops on disk, so that stale or damaged machine code is never run.

Numba stamps its cache with the file of the function alone. But a loop also has the constants and
the functions of other files built into it. So our stamp covers every file of the project that the
function's module imports, directly or not, and a checksum covers the stamp and the machine code.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import FunctionCache

from linearize.base.output import replacing
from linearize.base.source_code import module_digest

_DIGEST_BYTES = hashlib.sha256().digest_size


def keep_on_disk(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Give a compiled function its cache. Without one, it is compiled in each process."""
    with suppress(RuntimeError, OSError):  # no folder can be written, or there is no source file
        if stamp := _stamp(function.__module__):
            dispatcher._cache = _Cache(function, stamp)  # noqa: SLF001


class _Cache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], stamp: bytes) -> None:
        super().__init__(function)
        name = f"{Path(function.__code__.co_filename).stem}.{function.__name__}"
        self._cache_file = _CacheFiles(Path(self.cache_path), name, stamp)

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError, ValueError):  # a full or read-only disk only means compiling again
            super().save_overload(signature, result)


class _CacheFiles:
    """One file for each signature of a function. There is no index that processes could share."""

    def __init__(self, folder: Path, name: str, stamp: bytes) -> None:
        self._folder, self._name, self._stamp = folder, name, stamp

    def load(self, key: tuple[Any, ...]) -> Any:
        with suppress(OSError):
            content = self._path(key).read_bytes()
            checksum, code = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
            if checksum == self._checksum(code):
                saved_key, compiled = pickle.loads(code)
                return compiled if saved_key == key else None
        return None

    def save(self, key: tuple[Any, ...], compiled: Any) -> None:
        code = serialize.dumps((key, compiled))
        with replacing(self._path(key)) as stream:
            stream.write(self._checksum(code) + code)

    def _path(self, key: tuple[Any, ...]) -> Path:
        signature, processor = key[:2]
        variant = f"{signature} {processor} {sys.implementation.cache_tag}".encode()
        return self._folder / f"{self._name}.{hashlib.sha256(variant).hexdigest()[:16]}.nbc"

    def _checksum(self, code: bytes) -> bytes:
        return hashlib.sha256(self._stamp + code).digest()


def _stamp(module: str) -> bytes | None:
    """All that the module's machine code depends on, or None if that is not known."""
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    source = module_digest(module)
    return source and source + repr(versions).encode()

"""Writing a file so that a failure leaves the old one whole."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

from linearize.base.errors import FileError

FileName: TypeAlias = str | os.PathLike[str]


@contextmanager
def replacing(path: FileName) -> Iterator[BinaryIO]:
    """A binary stream to a temporary file, which takes the place of `path` once it is complete."""
    with _temporary_beside(path) as (temporary, target):
        with temporary.open("wb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)


def check_writable(path: FileName) -> None:
    """Fail now, before any long work, if `replacing(path)` cannot succeed."""
    with _temporary_beside(path):
        pass


def check_extension(path: FileName, what: str, extensions: tuple[str, ...]) -> str:
    """The extension of `path` in lower case, if it is among `extensions`."""
    extension = Path(path).suffix.lower()
    if extension not in extensions:
        raise FileError(
            f"{path}: the extension does not name a format for {what}; use {', '.join(extensions)}"
        )
    return extension


@contextmanager
def _temporary_beside(path: FileName) -> Iterator[tuple[Path, Path]]:
    try:
        target = Path(os.path.realpath(path))  # write through a symbolic link, and keep the link
        if target.exists() and not target.is_file():
            raise FileError(f"{path}: this is a folder or a device; name a plain file")
        if target.exists() and not os.access(target, os.W_OK):
            raise FileError(f"{path}: the file is read-only; name another, or allow writing")
        temporary = target.with_name(f".subspace-{secrets.token_hex(6)}.tmp")
        temporary.touch(exist_ok=False)
        try:
            yield temporary, target
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise FileError(
            f"{path}: cannot write the file ({error.strerror or error}); "
            "name one in an existing, writable folder with enough room"
        ) from None

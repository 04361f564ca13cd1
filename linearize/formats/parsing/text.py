"""From a file on disk to text. Every reader unpacks and decodes here, and nowhere else."""

import codecs
import io
import re
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from linearize.base.errors import FileError, InputError, TooLargeError, quote
from linearize.base.free_memory import collector_paused
from linearize.base.limits import MAX_FILE_BYTES, check_memory
from linearize.base.output import FileName
from linearize.base.progress import stage
from linearize.formats.options import option

PIECE = 2**20  # bytes that are unpacked at a time

PACKINGS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
"""The module of the standard library for each ending of a packed file."""

_SIGNATURES = {".gz": rb"\x1f\x8b", ".bz2": rb"BZh[1-9](?:1AY&SY|\x17rE8P)", ".xz": rb"\xfd7zXZ\0"}

_MARKS = {  # the mark of UTF-32 starts with that of UTF-16, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


class ReadingNote(UserWarning):
    """A warning that a file was read, but in a way that its owner should know about.

    A note names a column that was not used, or says how an ambiguity was settled. The command
    prints notes to standard error.

    Examples
    --------
    >>> import warnings
    >>> from pathlib import Path
    >>> from linearize import ReadingNote, read
    >>> _ = Path("roads.csv").write_text("tail,head,cost,toll\\ns,t,1,5\\n")
    >>> with warnings.catch_warnings(record=True, action="always", category=ReadingNote) as notes:
    ...     instance = read("roads.csv")
    >>> print(notes[0].message)
    roads.csv: these columns are not used: 'toll'
    """


def note(path: FileName, message: str) -> None:
    """Tell the user something about the way in which a file was read."""
    warnings.warn(f"{path}: {message}", ReadingNote, stacklevel=2)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put the file or the place in front of the message of any fault inside the block."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


@contextmanager
def reading(path: FileName) -> Iterator[None]:
    """Show that a file is being read, and name it in any fault inside the block."""
    with collector_paused(), located(path), stage(f"reading {Path(path).name}"):
        yield


def line_at(text: str, position: int) -> str:
    """The line of a position in a text, as a message names it."""
    return "line " + str(text.count("\n", 0, position) + 1)


def extension(path: FileName) -> str:
    """The extension in lower case, before any packing."""
    name = Path(Path(path).name.lower())
    return Path(name.stem).suffix if name.suffix in PACKINGS else name.suffix


def extension_of(path: FileName, what: str, extensions: tuple[str, ...]) -> str:
    """The `extension` of a file that is to hold `what`, if it is among `extensions`."""
    if extension(path) not in extensions:
        raise FileError(
            f"{path}: the extension does not name a format for {what}; use {', '.join(extensions)}"
        )
    return extension(path)


def check_size(size: int) -> None:
    """Refuse a file that holds or unpacks to `size` bytes, before it is read."""
    if size > MAX_FILE_BYTES:
        raise TooLargeError(
            f"the contents are past the limit of {MAX_FILE_BYTES:,} bytes, unpacked; "
            "use a smaller instance"
        )


def read_bytes(path: FileName) -> bytes:
    """The contents of a file or a pipe, unpacked if they are packed."""
    try:
        check_size(Path(path).stat().st_size)
        with Path(path).open("rb") as stream:
            data = b"".join(_pieces(stream))
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise FileError(f"cannot read the file ({cause}); check its name and folder") from None
    for ending, signature in _SIGNATURES.items():
        if re.match(signature, data):
            return _unpacked(data, PACKINGS[ending])
    return data


def read_text(path: FileName, encoding: str | None = None) -> str:
    """The text of a file, with plain line ends and no byte-order mark."""
    data = read_bytes(path)
    check_memory(12 * len(data), "reading the file", "use a smaller instance")
    chosen = encoding or _evident_encoding(data)
    try:
        text = _decode(data, chosen or "utf-8")
    except FileError:
        if chosen or b"\0" in data:
            raise
        text = _decode(data, "cp1252")
        note(
            path,
            "the text is not UTF-8, so its names are read as Windows-1252; "
            f"for another code page, give {option('encoding')}",
        )
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise FileError(
            f"{line_at(text, text.index(chr(0)))}: this is not text, or its encoding is not "
            f"marked; check the extension, or give {option('encoding')}"
        )
    if not text or text.isspace():
        raise FileError("the file is empty; check that it was saved completely")
    return text


def _unpacked(data: bytes, packing: str) -> bytes:
    try:
        module = import_module(packing)
    except ImportError:
        raise FileError(f"this Python was built without {packing}; unpack the file first") from None
    try:
        # Measuring first keeps nothing, so a file that unpacks to gigabytes costs no memory.
        size = sum(map(len, _pieces(module.open(io.BytesIO(data)))))
        check_memory(2 * size, "unpacking the file", "use a smaller instance")
        return bytes(module.open(io.BytesIO(data)).read())
    except (OSError, EOFError, getattr(module, "LZMAError", zlib.error)) as error:
        raise FileError(
            f"the {packing} data is damaged ({error}); fetch or pack it again"
        ) from None


def _pieces(stream: io.BufferedIOBase) -> Iterator[bytes]:
    size = 0
    while piece := stream.read(PIECE):
        check_size(size := size + len(piece))
        yield piece


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Mostly ASCII text in UTF-16 has a zero in every other byte.
    even, odd = data[0:400:2], data[1:400:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if 2 * high.count(0) > len(high) and 0 not in low:
            return encoding
    return None


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise FileError(
            f"line {line}: the text is not {encoding}; save it as UTF-8, "
            f"or name its encoding with {option('encoding')}"
        ) from None
    except LookupError:
        raise InputError(
            f"{option('encoding')} is {quote(encoding)}; give one such as utf-8 or cp1250"
        ) from None

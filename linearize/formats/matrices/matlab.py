"""The numeric matrices in a MATLAB file of version 5 to 7.

`scipy.io.loadmat` cannot be made safe by a check of the sizes: one wrong byte in the type of an
element crashes the interpreter. A check that finds such bytes has to visit every element, and then
has read the file.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice

import numpy as np

from linearize.base.arrays import Array
from linearize.base.errors import FileError, InputError
from linearize.base.limits import check_memory
from linearize.formats.matrices.matrix import Matrix, check_shape, compressed, dense
from linearize.formats.parsing.text import PIECE, check_size

_HEADER = 128
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_DTYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED = 14, 15  # kinds of element
_SPARSE, _LAST_NUMERIC, _OBJECT = 5, 15, 17  # classes; text, cells and structures come before
_COMPLEX, _LOGICAL = 0x800, 0x200  # flags

Element = tuple[int, memoryview]


def read_matlab(data: bytes) -> dict[str, Matrix | InputError]:
    """Each variable as a dense or sparse matrix, or the reason why it is not one."""
    order = _BYTE_ORDERS.get(data[_HEADER - 4 : _HEADER])
    if order is None:
        found = "of version 7.3" if data.startswith(b"MATLAB 7.3") else "not of version 5 to 7"
        raise FileError(f"this MATLAB file is {found}; save it again with save(name, '-v7')")
    elements = list(_elements(memoryview(data)[_HEADER:], order))
    size = 0
    for kind, body in elements:  # measuring first keeps nothing in memory
        for piece in _inflated(body) if kind == _COMPRESSED else []:
            check_size(size := size + len(piece))
    check_memory(3 * size, "unpacking the file", "save only the variables of the instance")
    matrices: dict[str, Matrix | InputError] = {}
    for kind, body in elements:
        if kind == _COMPRESSED:
            unpacked = _elements(memoryview(b"".join(_inflated(body))), order)
            kind, body = next(unpacked, (0, body))
        if kind != _MATRIX:
            raise _damaged()
        matrices |= _variable(list(islice(_elements(body, order), 6)), order)
    return matrices


def _elements(data: memoryview, order: str) -> Iterator[Element]:
    position = 0
    while position + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, position)
        if kind >> 16:  # up to four bytes, kept inside the tag
            kind, size, start, end = kind & 0xFFFF, kind >> 16, position + 4, position + 8
        else:
            start = position + 8
            end = start + size + (0 if kind == _COMPRESSED else -size % 8)
        if not kind or start + size > min(end, len(data)):
            raise _damaged()
        yield kind, data[start : start + size]
        position = end
    if position < len(data):
        raise _damaged()


def _inflated(body: memoryview) -> Iterator[bytes]:
    inflater = zlib.decompressobj()
    step = PIECE // 1024  # deflate packs at most about a thousand to one
    try:
        for start in range(0, len(body), step):
            yield inflater.decompress(body[start : start + step])
            if inflater.eof:
                return
    except zlib.error:
        pass
    raise _damaged()


def _variable(parts: list[Element], order: str) -> dict[str, Matrix | InputError]:
    def array(index: int, kinds: str = "iuf") -> Array:
        if index >= len(parts) or parts[index][0] not in _DTYPES:
            raise _damaged()
        dtype = np.dtype(order + _DTYPES[parts[index][0]])
        if dtype.kind not in kinds or len(parts[index][1]) % dtype.itemsize:
            raise _damaged()
        return np.frombuffer(parts[index][1], dtype).astype(dtype.newbyteorder("="))

    def matrix() -> Matrix:
        if not _SPARSE <= flags & 0xFF <= _LAST_NUMERIC or flags & _COMPLEX:
            raise FileError("it is not an array of real numbers; save it as one")
        shape = check_shape(array(1, "iu").tolist())
        if flags & 0xFF != _SPARSE:
            if (values := array(3)).size != math.prod(shape):
                raise _damaged()
            return dense(values.reshape(shape, order="F"))
        rows, starts = array(3, "iu"), array(4, "iu")
        if not flags & _LOGICAL:
            return compressed(shape, starts, rows, array(5))
        # MATLAB may label the bytes of a logical matrix as doubles.
        bytewise = len(parts) > 5 and len(parts[5][1]) <= len(rows)
        truths = np.frombuffer(parts[5][1], np.uint8) if bytewise else array(5)
        return compressed(shape, starts, rows, truths != 0)

    flags = int(array(0, "iu")[:1].sum())
    named_at = 1 if flags & 0xFF == _OBJECT else 2
    if named_at >= len(parts):
        raise _damaged()
    if not (name := str(parts[named_at][1], "latin-1")):  # MATLAB's own bookkeeping
        return {}
    try:
        return {name: matrix()}
    except InputError as error:
        return {name: error}


def _damaged() -> FileError:
    return FileError("the MATLAB data is damaged or cut short; save or fetch the file again")

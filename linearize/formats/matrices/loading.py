"""Matrices from .npz, .mtx and .mat files, checked before SciPy sees them."""

import io
import math
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from tokenize import TokenError
from typing import IO, Any

import numpy as np

from linearize.base.arrays import INT64_MAX, Array, Ints, Numbers, magnitude, sum_by
from linearize.base.errors import FileError, InputError, quote
from linearize.base.limits import check_memory
from linearize.base.output import FileName
from linearize.formats.matrices.matlab import read_matlab
from linearize.formats.matrices.matrix import Matrix, check_shape, compressed, triplets
from linearize.formats.matrices.matrix_market import parse_matrix_market
from linearize.formats.parsing.text import check_size, extension_of, located, read_bytes, read_text

_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, struct.error, TokenError, OSError, EOFError, SyntaxError),
    *(ValueError, TypeError, RuntimeError, OverflowError, MemoryError, LookupError),
)


def load_arrays(path: FileName) -> dict[str, Array]:
    """The arrays of an .npz file, once their sizes have passed the limits. Nothing is unpickled."""
    with located(path):
        return unpack_arrays(read_bytes(path))


def read_sparse(path: FileName) -> Any:
    """The sparse matrix in an .npz, .mtx or .mat file, as a SciPy CSC array.

    Integers come as `int64` and anything else as `float64`. MATLAB has no sparse integers, so
    its whole numbers count as integers.
    """
    from scipy.sparse import coo_array

    extension = extension_of(path, "a matrix", (".npz", ".mtx", ".mat"))
    with located(path):
        if extension == ".npz":
            matrix = saved_sparse(unpack_arrays(read_bytes(path)))
        elif extension == ".mtx":
            matrix = parse_matrix_market(read_text(path))
        else:
            matrix = _only_sparse(read_matlab(read_bytes(path))).whole()
        positions, entries = matrix.finite().entries()
        if entries.exact and entries.denominator == 1:
            values = _integers(positions, entries)
        else:
            values = entries.as_floats()
        check_memory(16 * matrix.shape[1], "the columns of the matrix", "use a smaller one")
    return coo_array((values, tuple(positions.T)), shape=matrix.shape).tocsc()


def unpack_arrays(data: bytes) -> dict[str, Array]:
    with _refusing_damage(), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        check_size(size := sum(member.file_size for member in members))
        check_memory(2 * size, "unpacking the file", "use a smaller one")
        return {m.filename.removesuffix(".npy"): _member(archive, m) for m in members}


def unpack_array(data: bytes) -> Array:
    """The array of an .npy file."""
    with _refusing_damage():
        return _array(io.BytesIO(data), len(data), "the array")


def saved_sparse(arrays: Mapping[str, Array]) -> Matrix:
    """The matrix that `scipy.sparse.save_npz` stored as these arrays."""

    def part(key: str, kinds: str, dimensions: int = 1) -> Array:
        if (
            key not in arrays
            or arrays[key].dtype.kind not in kinds
            or arrays[key].ndim != dimensions
        ):
            raise FileError(
                f"the array {key!r} is missing or malformed; save the matrix with "
                "scipy.sparse.save_npz"
            )
        return arrays[key]

    layout = part("format", "SU", 0).tobytes().replace(b"\0", b"").decode("latin-1")
    shape = check_shape(part("shape", "iu").tolist())
    if layout not in ("csr", "csc", "coo"):
        raise FileError(f"the sparse layout is {quote(layout)}; save the matrix as CSR, CSC or COO")
    values = part("data", "biuf")
    if layout == "csc":
        return compressed(shape, part("indptr", "iu"), part("indices", "iu"), values)
    if layout == "csr":
        return compressed(
            shape[::-1], part("indptr", "iu"), part("indices", "iu"), values
        ).transposed()
    if "coords" in arrays and len(coordinates := part("coords", "iu", 2)) == 2:
        return triplets(shape, coordinates[0], coordinates[1], values)
    return triplets(shape, part("row", "iu"), part("col", "iu"), values)


def _only_sparse(variables: Mapping[str, Matrix | InputError]) -> Matrix:
    sparse = [m for m in variables.values() if isinstance(m, Matrix) and m.positions is not None]
    if len(sparse) == 1:
        return sparse[0]
    for name, error in variables.items():
        if isinstance(error, InputError) and not sparse:
            raise type(error)(f"the variable {quote(name)}: {error}")
    raise FileError(f"there are {len(sparse)} sparse variables; save exactly one")


def _integers(positions: Ints, entries: Numbers) -> Array:
    """As `int64`, if the sum of the entries at each position fits in it."""
    if entries.numerators(1, len(positions)).dtype == object:
        places, groups = np.unique(positions, axis=0, return_inverse=True)
        totals = sum_by(groups.ravel(), entries, len(places))
        if max(magnitude(entries.values), magnitude(totals.values)) > INT64_MAX:
            raise FileError("an entry does not fit in 64 bits; scale the matrix down")
    return entries.values.astype(np.int64, copy=False)


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Array:
    name = f"the array {quote(member.filename.removesuffix('.npy'))}"
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise FileError(f"{name} is not packed as NumPy does it; save it with np.savez")
    with archive.open(member) as stream:
        return _array(stream, member.file_size, name)


def _array(stream: IO[bytes], size: int, name: str) -> Array:
    npy = np.lib.format
    first = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(stream)
    if dtype.hasobject:
        raise FileError(
            f"{name} holds pickled objects, which are never loaded; save arrays of numbers or "
            "strings, and a sparse matrix on its own with scipy.sparse.save_npz"
        )
    if math.prod(shape) * max(1, dtype.itemsize) > size:
        raise FileError(
            f"{name} claims the shape {quote(shape)} but holds only {size:,} bytes; save it again"
        )
    stream.seek(0)
    return np.asarray(npy.read_array(stream, allow_pickle=False))


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # NumPy's, on headers that it repairs
            yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise FileError(
            f"this is not a sound NumPy file ({quote(str(error), 80)}); save it again with NumPy"
        ) from None

"""Saving and loading a basis or M, in formats that other programs open."""

from typing import TYPE_CHECKING, Any

import numpy as np

from linearize.base.arrays import magnitude
from linearize.base.errors import FileError, TooLargeError
from linearize.base.output import FileName, check_extension, replacing
from linearize.base.progress import stage
from linearize.formats.json_reader import check_format
from linearize.formats.parsing.text import extension_of, located

if TYPE_CHECKING:
    from scipy.sparse import csc_array, sparray

MATRIX_EXTENSIONS = (".npz", ".mtx", ".mat")
FORMAT, VERSION = "subspace-matrix", 1
_COMPRESSED_UP_TO = 2 * 10**7  # entries. Past this it takes long, and floats hardly shrink.


def write_matrix(matrix: "sparray", path: FileName) -> None:
    """Save a basis or M in a format that other programs open.

    Parameters
    ----------
    matrix : SciPy sparse array
        The matrix, such as a result of `Subspace.basis`.
    path : str or path-like
        Its extension chooses the format: `.npz` for `scipy.sparse.load_npz`, `.mtx` for Matrix
        Market, or `.mat` for MATLAB, where the variable is called `matrix` and holds doubles.

    Raises
    ------
    InputError
        If the extension is unknown, the file cannot be written, or its format cannot hold the
        matrix exactly.

    Examples
    --------
    >>> from linearize import grid
    >>> from subspace import Subspace, read_matrix, write_matrix
    >>> write_matrix(Subspace(grid(3, 3)).basis(), "basis.npz")
    >>> read_matrix("basis.npz").shape
    (79, 78)
    """
    from scipy import io, sparse

    extension = check_extension(path, "a matrix", MATRIX_EXTENSIONS)
    matrix = matrix if getattr(matrix, "format", None) == "csr" else sparse.csc_array(matrix)
    if extension == ".mat" and (
        matrix.nnz * 12 + matrix.shape[1] * 4 >= 2**31 or matrix.shape[0] >= 2**31
    ):
        raise TooLargeError(f"{path}: a .mat variable holds at most 2 GB; use .npz")
    if extension == ".mat" and matrix.dtype.kind in "iu" and magnitude(matrix.data) > 2**53:
        raise TooLargeError(f"{path}: a .mat file would round integers above 2^53; use .npz")
    with replacing(path) as stream, stage("Writing the file"):
        if extension == ".npz":
            arrays = {key: getattr(matrix, key) for key in ("data", "indices", "indptr", "shape")}
            save = np.savez_compressed if matrix.nnz <= _COMPRESSED_UP_TO else np.savez
            save(stream, **arrays, format=matrix.format.encode(), _is_array=True, version=VERSION)
        elif extension == ".mtx":
            io.mmwrite(stream, matrix, comment=f"{FORMAT} {VERSION}", symmetry="general")
        else:
            io.savemat(stream, {"matrix": matrix.astype(np.float64).tocsc()}, do_compression=True)


def read_matrix(path: FileName) -> "csc_array":
    """Load a basis or M from a file.

    Parameters
    ----------
    path : str or path-like
        A `.npz`, `.mtx` or `.mat` file that holds one sparse matrix.

    Returns
    -------
    scipy.sparse.csc_array
        Its entries are `int64` or `float64`.

    Raises
    ------
    InputError
        If the file cannot be read, or comes from a later version of the format.

    Examples
    --------
    >>> from linearize import grid
    >>> from subspace import Subspace, read_matrix, write_matrix
    >>> write_matrix(Subspace(grid(3, 3)).constraints, "m.mtx")
    >>> matrix = read_matrix("m.mtx")
    >>> matrix.shape, matrix.dtype.name
    ((1, 79), 'int64')
    """
    from linearize.formats.matrices.loading import load_arrays, read_sparse

    if extension_of(path, "a matrix", MATRIX_EXTENSIONS) == ".npz":
        version = load_arrays(path).get("version", np.array(VERSION))
        with located(path):
            check_format({"version": version.tolist()}, FORMAT, VERSION)
    return read_sparse(path)


def exact_matrix(matrix: Any) -> Any:
    """A copy as a CSC array of `int64`, with one entry for each non-zero."""
    from scipy import sparse

    if getattr(matrix, "ndim", 0) != 2 or np.dtype(matrix.dtype).kind not in "biuf":
        raise FileError("this is not a matrix of numbers; give the basis as a SciPy sparse array")
    entries = sparse.coo_array(matrix)
    values = entries.data.astype(np.float64)
    if not (np.isfinite(values).all() and (values == np.rint(values)).all()):
        raise FileError(
            "the entries are not whole numbers, so the basis is not exact; "
            "verify one of the methods local and flint"
        )
    if abs(values).sum() >= 2**62:
        raise FileError("the entries are too large for 64 bits; scale the vectors down")
    exact = sparse.csc_array((entries.data.astype(np.int64), entries.coords), shape=entries.shape)
    exact.eliminate_zeros()
    return exact

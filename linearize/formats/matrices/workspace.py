"""The named arrays of a MATLAB or NumPy file, or the one matrix of a Matrix Market file."""

import numpy as np

from linearize.base.arrays import Array
from linearize.base.errors import FileError, InputError, quote
from linearize.base.output import FileName
from linearize.formats.matrices.loading import saved_sparse, unpack_array, unpack_arrays
from linearize.formats.matrices.matlab import read_matlab
from linearize.formats.matrices.matrix import Matrix, dense
from linearize.formats.matrices.matrix_market import parse_matrix_market
from linearize.formats.options import Options
from linearize.formats.parsing.text import extension_of, located, note, read_bytes, read_text

EXTENSIONS = (".mtx", ".mat", ".npz", ".npy")
QUADRATIC = ("Q", "quadratic")
UNNAMED = ""  # the name of the matrix in a file that holds nothing else


class Workspace:
    """Hands out each variable once, so that those left over can be reported.

    `base` is the number of the first row, as the file's users count.
    """

    def __init__(self, path: FileName, options: Options) -> None:
        extension = extension_of(path, "arrays", EXTENSIONS)
        self.path, self.base = path, int(extension in (".mtx", ".mat"))
        self.variables: dict[str, Matrix | Array | InputError]
        if extension == ".mtx":
            self.variables = {UNNAMED: parse_matrix_market(read_text(path, options.encoding))}
        elif extension == ".mat":
            self.variables = dict(read_matlab(read_bytes(path)))
        elif extension == ".npy":
            self.variables = {UNNAMED: unpack_array(read_bytes(path))}
        elif {"format", "shape", "data"} <= (arrays := unpack_arrays(read_bytes(path))).keys():
            self.variables = {UNNAMED: saved_sparse(arrays)}
        else:
            self.variables = dict(arrays)

    def find(self, *names: str) -> str | None:
        """The one of `names` that the file uses."""
        found = [name for name in names if name in self.variables]
        if len(found) > 1:
            raise FileError(f"there are both {found[0]!r} and {found[1]!r}; save only one of them")
        return found[0] if found else None

    def shape(self, name: str) -> tuple[int, ...]:
        """Without its sides of length 1. A variable that cannot be used has the shape (0,)."""
        value = self.variables[name]
        return (0,) if isinstance(value, InputError) else tuple(n for n in value.shape if n != 1)

    def matrix(self, name: str) -> Matrix:
        """Floats that are all whole become integers, since MATLAB keeps everything as doubles."""
        value = self.variables.pop(name)
        with located(_called(name)):
            if isinstance(value, InputError):
                raise value
            if isinstance(value, Matrix):
                return value.whole()
            if value.dtype.kind not in "biuf":
                raise FileError("it is not an array of real numbers; save it as one")
            return dense(
                np.atleast_2d(value.astype(value.dtype.newbyteorder("="), copy=False))
            ).whole()

    def square(self, name: str, m: int) -> Matrix:
        matrix = self.matrix(name)
        if matrix.shape != (m, m):
            raise _wrong_shape(name, matrix, f"{m} rows and columns, one for each arc")
        return matrix

    def vector(self, name: str, length: int) -> Matrix:
        """A row or a column, as a column."""
        matrix = self.matrix(name)
        if matrix.shape not in ((1, length), (length, 1)):
            raise _wrong_shape(name, matrix, f"a vector of length {length}")
        return matrix if matrix.shape[1] == 1 else matrix.transposed()

    def only_array(self) -> Matrix:
        """The only variable of the file, of any shape."""
        if len(self.variables) != 1:
            raise FileError(
                f"the file has {len(self.variables)} variables; save only the one that is meant"
            )
        return self.matrix(next(iter(self.variables)))

    def labels(self, name: str) -> Array:
        """Names of vertices or arcs, which are strings or whole numbers, in two dimensions."""
        value = self.variables[name]
        if isinstance(value, np.ndarray) and value.dtype.kind == "U" and value.ndim <= 2:
            del self.variables[name]
            if value.size and value.astype("=U").ravel().view(np.uint32).max() > 0x10FFFF:
                raise FileError(f"{_called(name)} is damaged text; save it again")
            return np.atleast_2d(value)
        matrix = self.matrix(name)
        if matrix.positions is not None or not matrix.values.exact or len(matrix.infinite):
            raise FileError(f"{_called(name)} is not a full array of whole numbers; save it as one")
        return matrix.values.values

    def only_matrix(self, m: int) -> Matrix:
        """Q, or else the only variable, or else the only one with m rows and columns."""
        names = list(self.variables)
        fitting = names if len(names) == 1 else [n for n in names if self.shape(n) == (m, m)]
        name = self.find(*QUADRATIC) or (fitting[0] if len(fitting) == 1 else None)
        if name is None:
            raise FileError(
                f"{len(fitting)} variables have {m} rows and columns; name the matrix of costs Q"
            )
        matrix = self.square(name, m)
        self.report_unused()
        return matrix

    def report_unused(self) -> None:
        if self.variables:
            note(self.path, f"these variables are not used: {quote(list(self.variables), 200)}")


def _called(name: str) -> str:
    return "the matrix" if name == UNNAMED else f"the variable {quote(name)}"


def _wrong_shape(name: str, matrix: Matrix, wanted: str) -> FileError:
    return FileError(f"{_called(name)} has the shape {matrix.shape}; give {wanted}")

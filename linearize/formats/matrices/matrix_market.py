"""Reading Matrix Market files. `scipy.io.mmread` rounds to doubles, and truncates 1.5 to 1."""

import re

import numpy as np

from linearize.base.arrays import Ints, Numbers, concatenate, pack
from linearize.base.errors import FileError, quote
from linearize.formats.matrices.matrix import Matrix, check_shape
from linearize.formats.parsing.decimals import parse_costs, without_fortran_exponents
from linearize.formats.parsing.scanning import Cursor, word_table

_BANNER = re.compile(
    r"\s*%%?MatrixMarket\s+matrix\s+(coordinate|array)"
    r"\s+(real|double|integer|unsigned-integer|pattern)"
    r"\s+(general|symmetric|skew-symmetric)\s",
    re.IGNORECASE | re.ASCII,
)
_COMMENT = re.compile(r"%[^\n]*")
_LINE = re.compile(r"[^\n]+")


def parse_matrix_market(text: str) -> Matrix:
    """The whole matrix: the stored half of a symmetric one is mirrored."""
    banner = _BANNER.match(text)
    if not banner:
        raise FileError(
            f"line 1: cannot read {quote(text[:80].partition(chr(10))[0], 70)}; start with a line "
            "such as %%MatrixMarket matrix coordinate real general"
        )
    layout, field, symmetry = map(str.lower, banner.groups())
    cursor = Cursor(_COMMENT.sub("", text))
    line, sizes = cursor.line(), cursor.expect(_LINE, "the sizes")[0].split()
    wanted = ["rows", "columns", "entries"][: 3 if layout == "coordinate" else 2]
    if len(sizes) != len(wanted) or not all(re.fullmatch("[0-9]{1,30}", size) for size in sizes):
        raise FileError(
            f"line {line}: the sizes are missing; give the numbers of {', '.join(wanted)}"
        )
    shape = check_shape([int(size) for size in sizes[:2]])
    if symmetry != "general" and shape[0] != shape[1]:
        raise FileError(f"line {line}: the matrix is {symmetry} but not square; correct its sizes")
    if (layout, field) == ("array", "pattern"):
        raise FileError("line 1: a pattern has no array form; write coordinate in place of array")

    positions, values, infinite = _entries(cursor, shape if layout == "coordinate" else None, field)
    skew = symmetry == "skew-symmetric"
    if layout == "coordinate":
        count = int(sizes[2])
    else:
        count = shape[0] * (shape[1] if symmetry == "general" else shape[0] + 1 - 2 * skew)
        count //= 1 if symmetry == "general" else 2
    if len(values.values) != count:
        raise FileError(
            f"line {line}: the sizes promise {count:,} entries, and {len(values.values):,} "
            "follow; check that the file is complete"
        )
    if layout == "coordinate":
        matrix = Matrix(shape, values, positions, positions[infinite])
    elif symmetry == "general":  # column by column
        columns = Numbers(values.values.reshape(shape, order="F"), values.denominator)
        return Matrix(shape, columns, None, np.column_stack(np.divmod(infinite, shape[0])[::-1]))
    else:  # the lower triangle, column by column
        positions = np.column_stack(np.triu_indices(shape[0], skew)[::-1])
        matrix = Matrix(shape, values, positions, positions[infinite])
    return matrix if symmetry == "general" else _mirrored(matrix, skew)


def _entries(
    cursor: Cursor, shape: tuple[int, int] | None, field: str
) -> tuple[Ints, Numbers, Ints]:
    """The positions if `shape` is given, the values, and the numbers of those that are +∞."""
    wanted = ["a row", "a column"] * (shape is not None) + ["a value"] * (field != "pattern")
    positions, values, infinite = [np.zeros((0, 2), np.int64)], [pack([])], [np.zeros(0, np.int64)]
    first, count = cursor.line(), 0
    for rows in word_table(cursor.text[cursor.position :], first, wanted):
        if shape is not None:
            positions.append(np.column_stack([rows.indices(i, shape[i]) for i in (0, 1)]))
        texts = ["1"] * len(rows.lines) if field == "pattern" else rows.columns[-1]
        costs, closed = parse_costs(without_fortran_exponents(texts), rows.place)
        if field.endswith("integer") and costs.denominator != 1:
            row = next(row for row, value in enumerate(costs.tolist()) if value % 1)
            raise FileError(
                f"{rows.place(row)}: {quote(texts[row])} is not an integer, although the first "
                "line says that all entries are; write real in the first line"
            )
        values.append(costs)
        infinite.append(count + closed)
        count += len(texts)
    return np.concatenate(positions), concatenate(values), np.concatenate(infinite)


def _mirrored(half: Matrix, skew: bool) -> Matrix:
    positions, values = (half.finite() if skew else half).entries()
    below, above = positions[:, 0] > positions[:, 1], positions[:, 0] < positions[:, 1]
    if below.any() and above.any():
        raise FileError(
            "line 1: the matrix is called symmetric but lists entries on both sides of its "
            "diagonal; keep one triangle, or write general"
        )
    other = values[below | above]
    return Matrix(
        half.shape,
        concatenate([values, -other if skew else other]),
        np.concatenate([positions, positions[below | above, ::-1]]),
        np.concatenate([half.infinite, half.infinite[:, ::-1]]),
    )

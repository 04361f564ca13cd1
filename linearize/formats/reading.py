"""Reading an instance in the format that the extension names."""

import gc
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path

from linearize.base.output import FileName
from linearize.base.progress import stage
from linearize.formats.json_instance import read_json
from linearize.formats.matrices import workspace
from linearize.formats.matrices.array_instance import read_arrays
from linearize.formats.options import Options
from linearize.formats.parsing.text import extension_of, located, read_text
from linearize.formats.programs.lp import parse_lp
from linearize.formats.programs.mps import parse_mps
from linearize.formats.programs.opb import parse_opb
from linearize.formats.programs.program import Program
from linearize.formats.programs.qplib import parse_qplib
from linearize.formats.programs.recovery import recover_instance
from linearize.formats.quadratic import PAIR_EXTENSIONS, add_quadratic
from linearize.formats.tables import sheet
from linearize.formats.tables.arc_table import read_arc_table
from linearize.model.instance import Instance

Reader = Callable[[FileName, Options], Instance]


def _program(parse: Callable[[str], Program]) -> tuple[Reader, set[str]]:
    def reader(path: FileName, options: Options) -> Instance:
        return recover_instance(parse(read_text(path, options.encoding)), options)

    return reader, {"encoding", "negate"}


# Each reader, with the options that apply to it besides the source and the sink.
READERS: dict[str, tuple[Reader, set[str]]] = {
    ".json": (read_json, {"encoding", "quadratic"}),
    ".opb": _program(parse_opb),
    ".lp": _program(parse_lp),
    ".mps": _program(parse_mps),
    ".qplib": _program(parse_qplib),
    **dict.fromkeys(
        sheet.EXTENSIONS, (read_arc_table, {"encoding", "quadratic", "cost_column", "decimal"})
    ),
    **dict.fromkeys(workspace.EXTENSIONS, (read_arrays, {"encoding", "quadratic"})),
}


def read(
    path: FileName,
    *,
    source: Hashable = None,
    sink: Hashable = None,
    quadratic: FileName | None = None,
    cost_column: str | None = None,
    index_base: int | None = None,
    pairs: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    negate: bool = False,
) -> Instance:
    """Read .json, .opb, .lp, .mps, .qplib, .csv, .tsv, .mtx, .mat, .npz or .npy, gzipped or not.

    Every number in a text file is exact. An ambiguous file is refused with the option that
    settles it, and so is an option that does not apply.

    - `source`, `sink`: the two vertices, where the file leaves a choice.
    - `quadratic`: a second file, with a matrix or a list of pairs whose costs are added.
    - `cost_column`: the header of the costs in a CSV arc list, or "none".
    - `index_base`: 0 or 1, the number of the first arc in a list of pairs.
    - `pairs`: how the entries (i, j) and (j, i) of the second file count. With "sum" they add
      up, as in xᵀQx; with "same" they repeat one cost; with "mirror" one stands for both.
    - `decimal`: "." or ",", the decimal mark in a CSV file.
    - `encoding`: the code page of a text file that is not Unicode.
    - `negate`: read a maximisation, as the minimisation of its negative.
    """
    options = Options(
        source, sink, quadratic, cost_column, index_base, pairs, decimal, encoding, bool(negate)
    )
    extension = extension_of(path, "an instance", tuple(READERS))
    reader, applicable = READERS[extension]
    with _reading(path):
        options.check_apply({"source", "sink", *applicable}, f"a {extension} file")
        instance = reader(path, options)
    return with_second_file(instance, options)


def with_second_file(instance: Instance, options: Options) -> Instance:
    """The instance plus the costs in `options.quadratic`, if that is given."""
    if options.quadratic is None:
        return instance
    extension = extension_of(options.quadratic, "costs of pairs", PAIR_EXTENSIONS)
    with _reading(options.quadratic):
        return add_quadratic(instance, options.quadratic, extension, options)


@contextmanager
def _reading(path: FileName) -> Iterator[None]:
    # A parser makes millions of lists and no cycles, and looking for cycles would double its time.
    collecting = gc.isenabled()
    gc.disable()
    try:
        with located(path), stage(f"reading {Path(path).name}"):
            yield
    finally:
        if collecting:
            gc.enable()

"""Writing an instance in the format that the extension names."""

from bz2 import BZ2File
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from functools import partial
from gzip import GzipFile
from io import BufferedIOBase
from lzma import LZMAFile
from pathlib import Path
from typing import BinaryIO

from numpy.typing import ArrayLike

from linearize.base.output import FileName, replacing
from linearize.base.scalars import Scalar
from linearize.formats.json_instance import json_text
from linearize.formats.parsing.names import check_names
from linearize.formats.parsing.text import check_size, extension_of, located
from linearize.formats.programs.program_writer import lp_text, opb_text
from linearize.formats.tables.csv_writer import csv_text
from linearize.model.graph import Graph
from linearize.model.instance import Instance, check_instance

WRITERS = {".json": json_text, ".opb": opb_text, ".lp": lp_text, ".csv": csv_text}
_PACKERS: dict[str, Callable[[BinaryIO], BufferedIOBase]] = {
    ".gz": lambda file: GzipFile("", "wb", 6, file, mtime=0),
    ".bz2": partial(BZ2File, mode="wb"),
    ".xz": partial(LZMAFile, mode="wb", preset=1),
}


def write(instance: Instance, path: FileName) -> None:
    """Write an instance to a file, in the format that the extension names.

    `read` gives back the same graph, the same forbidden sets and the same cost on every path. A
    float is written as its shortest decimal. JSON keeps a factor as it is, and LP and OPB multiply
    it out. A binary program has exactly the allowed simple paths as its solutions.

    Parameters
    ----------
    instance : Instance
        What to write.
    path : str or path
        The name ends in .json, .csv, .opb or .lp, which .gz, .bz2 or .xz may follow.

    Raises
    ------
    InputError
        If the format cannot hold the instance, or the file cannot be written. OPB holds only whole
        costs, LP only decimal costs up to order 2, and CSV no factor. An existing file then stays
        as it was.

    Examples
    --------
    >>> from linearize import Instance, complete, read, write
    >>> instance = Instance(complete(4), terms={(0, 4): -3}, forbidden=[(1, 8)])
    >>> write(instance, "model.lp")
    >>> read("model.lp") == instance
    True
    """
    check_instance(instance)
    writer = WRITERS[extension_of(path, "writing an instance", tuple(WRITERS))]
    with located(path):
        check_names(instance.graph)
    write_text(writer(instance), path)


def write_arc_costs(graph: Graph, costs: ArrayLike | Iterable[Scalar], path: FileName) -> None:
    """Write the plain shortest path problem that has one cost for each arc, as a CSV table."""
    extension_of(path, "arc costs", (".csv",))
    write(Instance(graph, linear=costs), path)


def write_text(pieces: Iterable[str], path: FileName) -> None:
    """Write UTF-8, packed if the name ends in .gz, .bz2 or .xz. A failure leaves the old file."""
    with replacing(path) as file, ExitStack() as stack, located(path):
        stream: BinaryIO | BufferedIOBase = file
        if packer := _PACKERS.get(Path(path).suffix.lower()):
            stream = stack.enter_context(packer(file))
        size = 0
        for piece in pieces:
            check_size(size := size + stream.write(piece.encode()))  # or it could not be read

"""Reading an instance in the format that the extension names."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

from linearize.base.output import FileName
from linearize.base.scalars import Scalar
from linearize.formats.cost_files import with_cost_files
from linearize.formats.json_instance import instance_of, load_document
from linearize.formats.matrices import workspace
from linearize.formats.matrices.array_instance import read_arrays
from linearize.formats.networks.adjacency import labelled_adjacency, plain_adjacency
from linearize.formats.networks.dimacs import read_dimacs
from linearize.formats.networks.edge_objects import has_edge_objects, read_edges
from linearize.formats.networks.graphml import read_graphml
from linearize.formats.networks.tntp import read_tntp
from linearize.formats.options import Options
from linearize.formats.parsing.names import near_twins
from linearize.formats.parsing.text import extension_of, note, read_text, reading
from linearize.formats.programs.lp import parse_lp
from linearize.formats.programs.mps import parse_mps
from linearize.formats.programs.opb import parse_opb
from linearize.formats.programs.program import Program
from linearize.formats.programs.qplib import parse_qplib
from linearize.formats.programs.recovery import recover_instance
from linearize.formats.tables import sheet
from linearize.formats.tables.arc_table import (
    layout_with_header,
    layout_without_header,
    read_arc_table,
)
from linearize.formats.tables.keys import ArcKeys
from linearize.formats.tables.links import Keyed
from linearize.model.instance import Instance


class Format(NamedTuple):
    """A reader, and the options that apply to it besides the terminals and the further files."""

    reader: Callable[[FileName, Options], Keyed]
    options: set[str]


def _keyed(instance: Instance) -> Keyed:
    return instance, ArcKeys.of(instance.graph)


def _read_json(path: FileName, options: Options) -> Keyed:
    document = load_document(path, options)
    if has_edge_objects(document) or options.two_way:
        return read_edges(path, document, options)
    options.check_apply({"source", "sink", "encoding"}, "a .json file without edge objects")
    return _keyed(instance_of(document, options))


def _read_csv(path: FileName, options: Options) -> Keyed:
    table = sheet.Sheet(read_text(path, options.encoding), options.decimal)
    if found := labelled_adjacency(path, table, options):
        return found
    layout = layout_with_header(table, options)
    if layout is None and (found := plain_adjacency(path, table, options)):
        return found
    return read_arc_table(path, table, layout or layout_without_header(table, options), options)


def _program(parse: Callable[[str], Program]) -> Format:
    def reader(path: FileName, options: Options) -> Keyed:
        return _keyed(recover_instance(parse(read_text(path, options.encoding)), options))

    return Format(reader, {"encoding", "negate"})


_OF_LINKS = {"encoding", "cost_column", "two_way"}

FORMATS = {
    ".json": Format(_read_json, _OF_LINKS),
    ".opb": _program(parse_opb),
    ".lp": _program(parse_lp),
    ".mps": _program(parse_mps),
    ".qplib": _program(parse_qplib),
    **dict.fromkeys(sheet.EXTENSIONS, Format(_read_csv, {*_OF_LINKS, "decimal"})),
    ".tntp": Format(read_tntp, _OF_LINKS),
    ".gr": Format(read_dimacs, _OF_LINKS),
    ".graphml": Format(read_graphml, _OF_LINKS),
    **dict.fromkeys(
        workspace.EXTENSIONS,
        Format(lambda path, options: _keyed(read_arrays(path, options)), {"encoding"}),
    ),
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
    two_way: bool = False,
    turns: FileName | None = None,
    unlisted_turns: str | None = None,
    forbid: FileName | None = None,
    linear: FileName | None = None,
    factor: FileName | None = None,
    samples: FileName | None = None,
    risk: Scalar | None = None,
) -> Instance:
    """Read an instance from a file, and from further files of costs and bans.

    Every number in a text file is exact, and a cost of `inf` means forbidden. A column or a row
    that could change the answer is understood, or else named in a `ReadingNote` or an error.

    Parameters
    ----------
    path : str or path
        An instance (.json), a program (.opb, .lp, .mps, .qplib), a table of arcs or an adjacency
        matrix (.csv, .tsv), a network (.tntp, .gr, .graphml, .json) or arrays (.mat, .npz, .npy,
        .mtx). The ending .gz, .bz2 or .xz may follow, for this file and for the further ones.
    source, sink : hashable, optional
        The two ends of the path, where the file leaves a choice.
    quadratic : str or path, optional
        A matrix Q, which adds xᵀQx, or a list of pairs of arcs with their costs.
    cost_column : str, optional
        The column or edge attribute that holds the arc costs, or "none".
    index_base : {0, 1}, optional
        The number of the first arc, for a list that counts arcs by their rows.
    pairs : {"sum", "same", "mirror"}, optional
        Whether the entries (i, j) and (j, i) of `quadratic` add up, repeat one cost, or are listed
        once and stand for both.
    decimal : {".", ","}, optional
        The decimal mark of the CSV files.
    encoding : str, optional
        The code page of text files that are not in Unicode.
    negate : bool, default False
        Read a maximisation as the minimisation of its negative.
    two_way : bool, default False
        Let every link run both ways. With m links, arc m + i is the reverse of arc i.
    turns : str or path, optional
        A table with two links or three vertices in each row, and a penalty. Without a column of
        penalties it lists banned turns. The movement.csv of GMNS lists the possible ones.
    unlisted_turns : {"allow", "forbid"}, optional
        What holds for the turns that `turns` leaves out. They are allowed by default, but for a
        GMNS table this has to be said.
    forbid : str or path, optional
        A list with an arc or a set of arcs in each row, which no path may hold.
    linear : str or path, optional
        One cost for each arc, in place of the costs of single arcs in `path`.
    factor : str or path, optional
        A matrix F with a row for each arc, which adds |Fᵀx|².
    samples : str or path, optional
        Observed costs, with a row for each observation and a column for each arc. A path costs its
        sample mean plus `risk` times its sample variance, which has the divisor n − 1.
    risk : number, optional
        The weight of the variance, which `samples` needs. It is at least 0.

    Returns
    -------
    Instance

    Raises
    ------
    InputError
        If a file cannot be read, if it is ambiguous, or if an option does not apply to it. The
        message names the place and the option that settles it.
    TooLargeError
        If a file is past a limit, or would not fit in memory.

    Warns
    -----
    ReadingNote
        If a column is not used, or a file is read in a way that its owner should check.

    Examples
    --------
    >>> from pathlib import Path
    >>> from linearize import read
    >>> _ = Path("links.csv").write_text("id,tail,head,cost\\np,s,a,1\\nq,t,a,2\\nr,s,t,9\\n")
    >>> _ = Path("turns.csv").write_text("from_link,to_link,penalty\\np,q,4\\n")
    >>> roads = read("links.csv", source="s", sink="t", two_way=True, turns="turns.csv")
    >>> for path in roads.graph.paths():
    ...     print([roads.graph.names[arc] for arc in path], roads.cost(path))
    ['p', 'q:reverse'] 7
    ['r'] 9
    """
    options = Options(
        *(source, sink, quadratic, cost_column, index_base, pairs, decimal, encoding),
        *(bool(negate), bool(two_way), turns, unlisted_turns, forbid, linear, factor, samples),
        risk,
    )
    extension = extension_of(path, "an instance", tuple(FORMATS))
    reader, applicable = FORMATS[extension]
    with reading(path):
        options.check_apply({"source", "sink", *applicable}, f"a {extension} file")
        instance, keys = reader(path, options)
        # The vertices of a program are its rows, whose names do not have to match anything.
        if "negate" not in applicable and (twins := near_twins(instance.graph.vertices)):
            note(path, twins)
    return with_cost_files(instance, keys, options)

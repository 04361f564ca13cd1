"""Adding the costs of a second file, which holds a matrix or a list of pairs."""

from collections.abc import Callable

import numpy as np

from linearize.base.arrays import Ints, Numbers, concatenate
from linearize.base.errors import FileError, InputError
from linearize.base.output import FileName
from linearize.formats.matrices import workspace
from linearize.formats.matrices.matrix import Matrix
from linearize.formats.options import Options, option
from linearize.formats.parsing.text import read_text
from linearize.formats.tables import sheet
from linearize.formats.tables.pair_table import PairList, parse_pair_table
from linearize.model.cost_table import Part
from linearize.model.graph import Graph
from linearize.model.instance import Instance, instance_from_parts

PAIR_EXTENSIONS = (*sheet.EXTENSIONS, *workspace.EXTENSIONS)


def add_quadratic(instance: Instance, path: FileName, extension: str, options: Options) -> Instance:
    """The instance plus the costs in the file. It keeps its factors and its forbidden sets."""
    graph = instance.graph
    if extension in sheet.EXTENSIONS:
        found = parse_pair_table(read_text(path, options.encoding), graph, options)
    else:
        found = workspace.Workspace(path, options).only_matrix(len(graph.arcs))
    if isinstance(found, PairList):
        return instance + _instance(graph, *_listed(found, options.pairs), found.sets[:0])
    if options.index_base is not None:
        raise InputError(f"{option('index_base')} does not apply to a matrix; leave it out")
    if found.positions is None and options.pairs in (None, "sum"):
        return instance + instance_from_parts(graph, [], found.values, forbidden=[found.infinite])
    return instance + _instance(graph, *_entries(found, options.pairs), found.infinite)


def _instance(graph: Graph, sets: Ints, costs: Numbers, forbidden: Ints) -> Instance:
    """Many exact pairs are kept as a matrix, which is smaller and quicker to make."""
    m = len(graph.arcs)
    if 4 * len(sets) < m * m or not costs.exact:
        return instance_from_parts(graph, [(sets, costs)], order=2, forbidden=[forbidden])
    return instance_from_parts(graph, [], Matrix((m, m), costs, sets).full(), forbidden=[forbidden])


def _listed(pairs: PairList, how: str | None) -> Part:
    if how is None and pairs.covariances:
        raise FileError(
            f"a covariance counts twice in a variance; give {option('pairs')}: mirror if each "
            "pair is listed once, or sum if it is listed in both orders"
        )
    return _counted(pairs.sets, pairs.costs, how, lambda entry: f"line {pairs.lines[entry]}")


def _entries(matrix: Matrix, how: str | None) -> Part:
    """A matrix Q means xᵀQx, unless the option says otherwise."""
    sets, costs = matrix.entries()
    return _counted(sets, costs, how or "sum", lambda at: "row {}, column {}".format(*sets[at] + 1))


def _counted(sets: Ints, costs: Numbers, how: str | None, place: Callable[[int], str]) -> Part:
    """Terms that add up to what the entries mean."""
    if how == "sum":
        return sets, costs
    one, other = sets.T
    keys = np.minimum(one, other) * (sets.max(initial=0) + 1) + np.maximum(one, other)
    keys = 2 * keys + (one > other)
    order = np.argsort(keys)
    again = np.flatnonzero(np.diff(keys[order] // 2) == 0)
    first, second = order[again], order[again + 1]
    wrong, problem = keys[first] == keys[second], "repeats {}"
    remedy = f"remove one, or add them up with {option('pairs')} sum"
    if not wrong.any():
        if how == "same":
            wrong, problem = costs.values[first] != costs.values[second], "differs from {}"
        else:
            wrong, problem = ~wrong, "is that of {} in the other order"
            remedy = f"give {option('pairs')}: sum if both count, or same if they repeat one cost"
    if wrong.any():
        earlier, later = sorted((first[wrong.argmax()], second[wrong.argmax()]))
        raise FileError(f"{place(later)}: the pair {problem.format(place(earlier))}; {remedy}")
    if how == "mirror":
        off = one != other
        return np.concatenate([sets, sets[off]]), concatenate([costs, costs[off]])
    kept = np.ones(len(sets), np.bool_)
    kept[second] = False
    return sets[kept], costs[kept]

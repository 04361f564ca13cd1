"""The costs of pairs in a further file, which holds a matrix or a list."""

from collections.abc import Callable

import numpy as np

from linearize.base.arrays import Ints, Numbers, concatenate
from linearize.base.errors import FileError, InputError
from linearize.base.limits import check_memory
from linearize.base.output import FileName
from linearize.formats.matrices.matrix import Matrix
from linearize.formats.matrices.workspace import Workspace
from linearize.formats.options import Options, option
from linearize.formats.parsing.text import read_text
from linearize.formats.tables.keys import ArcKeys
from linearize.formats.tables.pair_table import PairList, parse_pair_table
from linearize.formats.tables.sheet import Sheet, is_table
from linearize.model.cost_table import Part
from linearize.model.graph import Graph
from linearize.model.instance import Instance, instance_from_parts


def read_quadratic(path: FileName, keys: ArcKeys, options: Options) -> Instance:
    """The costs of pairs in a table or in a file of arrays."""
    if is_table(path):
        sheet = Sheet(read_text(path, options.encoding), options.decimal)
        found = parse_pair_table(path, sheet, keys, options)
    else:
        space, (links, arcs) = Workspace(path, options), keys.sizes
        size = links if (links, links) in map(space.shape, space.variables) else arcs
        entries = keys.link if size == links else np.arange(arcs)
        found = space.only_matrix(size), entries, entries
    if isinstance(found, PairList):
        return _instance(keys.graph, *_listed(found, options.pairs), found.sets[found.infinite])
    if options.index_base is not None and options.turns is options.forbid is None:
        raise InputError(f"{option('index_base')} does not apply to a matrix; leave it out")
    matrix = _by_arcs(*found, keys)
    if matrix.positions is None and options.pairs in (None, "sum"):
        return instance_from_parts(keys.graph, [], matrix.values, forbidden=[matrix.infinite])
    return _instance(keys.graph, *_entries(matrix, options.pairs), matrix.infinite)


def _by_arcs(matrix: Matrix, rows: Ints, columns: Ints, keys: ArcKeys) -> Matrix:
    """The matrix with a row and a column for each arc, which has the given ones in `matrix`."""
    m = len(rows)
    if (rows == np.arange(m)).all() and (columns == rows).all():
        return matrix
    choices = np.vstack([keys.choices_of(rows), keys.choices_of(columns)])
    shift = np.array([0, matrix.shape[0]])  # to the choices of the columns
    infinite = keys.expand(matrix.infinite + shift, choices)[0]
    if matrix.positions is not None:
        positions, entries = keys.expand(matrix.positions + shift, choices)
        return Matrix((m, m), matrix.values[entries], positions, infinite)
    check_memory(16 * m * m, f"a matrix on {m:,} arcs", "give a sparse matrix or a list of pairs")
    values = matrix.values[np.ix_(rows, columns)]
    forward, backward = keys.of_links[keys.of_links.min(axis=1) >= 0].T
    values.values[forward, backward] = values.values[backward, forward] = 0  # no path holds both
    return Matrix((m, m), values, None, infinite)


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

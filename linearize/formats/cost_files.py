"""The further files of `read`, which add costs and bans to an instance, or replace its costs."""

from fractions import Fraction

import numpy as np

from linearize.base.arrays import Ints, Numbers, finite, with_headroom
from linearize.base.errors import FileError
from linearize.base.output import FileName
from linearize.base.scalars import simplest
from linearize.formats.matrices import workspace
from linearize.formats.options import Options, option
from linearize.formats.parsing.text import extension_of, note, read_text, reading
from linearize.formats.quadratic import read_quadratic
from linearize.formats.tables import arc_values, sheet
from linearize.formats.tables.arc_values import ByArc
from linearize.formats.tables.forbidden_table import read_forbidden
from linearize.formats.tables.keys import ArcKeys
from linearize.formats.tables.turn_table import read_turns
from linearize.model.factor import Factor
from linearize.model.instance import Instance, costs_of, forbidden_of, instance_from_parts

_TABLES = (*sheet.EXTENSIONS, ".txt")
_TABLE_READERS = {
    "linear": arc_values.read_linear,
    "factor": arc_values.read_factor,
    "samples": arc_values.read_samples,
}


def with_cost_files(instance: Instance, keys: ArcKeys, options: Options) -> Instance:
    """The instance with all the further files that the options name."""
    for name, path in options.cost_files().items():
        extensions = _TABLES if name in ("turns", "forbid") else (*_TABLES, *workspace.EXTENSIONS)
        is_table = extension_of(path, option(name), extensions) in _TABLES
        with reading(path):
            costs = _read_costs(name, path, is_table, keys, options)
            if name == "samples" and costs_of(instance).without_factors().linear().values.any():
                note(path, "the sample means take the place of the arc costs of the network")
            if name in ("linear", "samples"):
                instance = _without_arc_costs(instance)
            instance += costs
    return instance


def _read_costs(
    name: str, path: FileName, is_table: bool, keys: ArcKeys, options: Options
) -> Instance:
    if name == "quadratic":
        return read_quadratic(path, is_table, keys, options)
    if name in ("turns", "forbid"):
        text = read_text(path, options.encoding)
        if name == "turns":
            return read_turns(path, sheet.Sheet(text, options.decimal), keys, options)
        # A key may hold a space, so spaces do not separate the columns here.
        return read_forbidden(path, sheet.Sheet(text, None, sheet.DELIMITERS), keys, options)
    if is_table:
        matrix, entries = _TABLE_READERS[name](path, keys, options)
    else:
        matrix, entries = _read_array(name, path, keys, options)
    if name == "factor":
        return instance_from_parts(
            keys.graph, [], factors=[Factor(matrix.finite().full()[entries])]
        )
    values = matrix.full()[entries]
    closed: Ints = np.flatnonzero(np.isin(entries, matrix.infinite[:, 0]))
    costs, factors = (
        _mean_and_variance(values, options) if name == "samples" else (values[:, 0], [])
    )
    parts = [(np.arange(len(entries))[:, None], costs)]
    return instance_from_parts(keys.graph, parts, factors=factors, forbidden=[closed[:, None]])


def _read_array(name: str, path: FileName, keys: ArcKeys, options: Options) -> ByArc:
    """A vector may lie either way. Samples have a column for each arc, and a factor has a row."""
    matrix = workspace.Workspace(path, options).only_array()
    if name == "linear" and 1 not in matrix.shape:
        raise FileError(f"the array has the shape {matrix.shape}; give a vector of {keys.each}")
    if name == "samples" or (matrix.shape[0] == 1 and 1 not in keys.sizes):
        matrix = matrix.transposed()
    if name == "linear" and matrix.shape[1] > 1:
        matrix = matrix.transposed()
    side = "column" if name == "samples" else "row"
    return matrix, arc_values.entries_by_key(keys, matrix.shape[0], None, side)


def _mean_and_variance(samples: Numbers, options: Options) -> tuple[Numbers, list[Factor]]:
    """The means of the rows, and the risk times their sample covariance as a factor."""
    count, risk = samples.values.shape[1], options.risk_weight()
    if count < (2 if risk else 1):
        raise FileError("a sample variance needs two observations or more; give one in each row")
    if samples.exact:
        values = with_headroom(samples.values, 2 * count)
        totals, denominator = values.sum(axis=1), samples.denominator * count
        means = Numbers(totals, denominator)
        deviations = Numbers(count * values - totals[:, None], denominator)
    else:
        with np.errstate(over="ignore", invalid="ignore"):
            means = finite(Numbers(samples.as_floats().mean(axis=1)))
            deviations = finite(Numbers(samples.as_floats() - means.values[:, None]))
    return means, [Factor(deviations, simplest(Fraction(risk) / (count - 1)))] if risk else []


def _without_arc_costs(instance: Instance) -> Instance:
    """The constant, the larger sets, the factors and the forbidden arcs all stay."""
    table = costs_of(instance)
    parts, matrix = table.as_given()
    parts = [(sets, costs) for sets, costs in parts if sets.shape[1] != 1]
    return instance_from_parts(
        instance.graph, parts, matrix, table.order, table.factors, forbidden_of(instance)
    )

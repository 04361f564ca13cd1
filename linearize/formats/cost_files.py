"""The further files of `read`, which add costs and bans to an instance, or replace its costs."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from linearize.base.arrays import Array, Numbers, finite, with_headroom
from linearize.base.errors import FileError
from linearize.base.output import FileName
from linearize.base.scalars import simplest
from linearize.formats.matrices import workspace
from linearize.formats.options import Options, option
from linearize.formats.parsing.text import extension_of, note, reading
from linearize.formats.quadratic import read_quadratic
from linearize.formats.tables import sheet
from linearize.formats.tables.arc_values import read_factor, read_linear, read_samples
from linearize.formats.tables.forbidden_table import read_forbidden
from linearize.formats.tables.keys import ArcKeys
from linearize.formats.tables.turn_table import read_turns
from linearize.model.factor import Factor
from linearize.model.instance import Instance, costs_of, forbidden_of, instance_from_parts


def with_cost_files(instance: Instance, keys: ArcKeys, options: Options) -> Instance:
    """The instance with all the further files that the options name."""
    for name, path in options.cost_files().items():
        arrays = () if name in ("turns", "forbid") else workspace.EXTENSIONS
        extension_of(path, option(name), (*sheet.FURTHER_EXTENSIONS, *arrays))
        with reading(path):
            costs = _READERS[name](path, keys, options)
            if name == "samples" and costs_of(instance).without_factors().linear().values.any():
                note(path, "the sample means take the place of the arc costs of the network")
            if name in ("linear", "samples"):
                instance = _without_arc_costs(instance)
            instance += costs
    return instance


def _linear(path: FileName, keys: ArcKeys, options: Options) -> Instance:
    matrix, entries = read_linear(path, keys, options)
    return _arc_costs(keys, matrix.full()[entries, 0], np.isin(entries, matrix.infinite[:, 0]))


def _samples(path: FileName, keys: ArcKeys, options: Options) -> Instance:
    matrix, entries = read_samples(path, keys, options)
    means, factors = _mean_and_variance(matrix.full()[entries], options)
    return _arc_costs(keys, means, np.isin(entries, matrix.infinite[:, 0]), factors)


def _factor(path: FileName, keys: ArcKeys, options: Options) -> Instance:
    matrix, entries = read_factor(path, keys, options)
    return instance_from_parts(keys.graph, [], factors=[Factor(matrix.finite().full()[entries])])


_READERS = {
    "linear": _linear,
    "samples": _samples,
    "quadratic": read_quadratic,
    "factor": _factor,
    "turns": read_turns,
    "forbid": read_forbidden,
}


def _arc_costs(
    keys: ArcKeys, costs: Numbers, closed: Array, factors: Sequence[Factor] = ()
) -> Instance:
    arcs = np.arange(len(closed))[:, None]
    return instance_from_parts(
        keys.graph, [(arcs, costs)], factors=factors, forbidden=[arcs[closed]]
    )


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

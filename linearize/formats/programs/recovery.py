"""From a binary program to the shortest path instance that it states, or a refusal."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from linearize.base.arrays import Ints, Numbers, pack, with_headroom
from linearize.base.errors import FileError, InputError, quote
from linearize.base.scalars import Exact, format_number
from linearize.formats.options import Options, option
from linearize.formats.parsing.names import find_vertex
from linearize.formats.parsing.scanning import by_size
from linearize.formats.programs.flow import Network, recover_network
from linearize.formats.programs.program import HALVED, OBJECTIVE, Program, Terms, Variable
from linearize.model.cost_table import Part
from linearize.model.graph import Arc, Graph, dag_of
from linearize.model.instance import Instance, costs_of, instance_from_parts

Linear = dict[int, dict[int, Exact]]
"""For each row, the coefficient of each variable."""


def recover_instance(program: Program, options: Options) -> Instance:
    """This uses up `program`."""
    if program.maximise and not options.negate:
        raise FileError(
            "the objective is a maximisation, and paths are minimised here; give "
            f"{option('negate')} to minimise its negative"
        )
    if options.negate and not program.maximise:
        raise InputError(f"{option('negate')} does not apply to a minimisation; leave it out")
    sign = -1 if program.maximise else 1
    weights = {OBJECTIVE: Fraction(sign), HALVED: Fraction(sign, 2)}
    constant, substituted = _substitute_objective_variables(program, weights)
    linear = _linear_rows(program, weights)
    constraints = [(program.rows[row], linear[row]) for row in sorted(linear)]
    network = _oriented(recover_network(constraints, program.variables), options)

    fixed = {
        number: Fraction(variable.lower)
        for number, variable in enumerate(program.variables)
        if number not in network.ends and _is_constant(variable)
    }
    fixed |= dict.fromkeys(substituted, Fraction(0))
    order = [v for v in program.order or range(len(program.variables)) if v not in fixed]
    variables = [program.variables[number] for number in order]
    graph, closed = _graph(network, order, variables)
    arc_of = np.full(len(program.variables), -1)
    arc_of[order] = np.arange(len(order))

    parts = [(np.zeros((1, 0), np.int64), _scaled(Numbers(np.ones(1, np.int64)), constant))]
    while program.terms:
        for sets, costs in _weighted(program.terms.pop(), weights):
            parts += _on_arcs(sets, costs, arc_of, fixed)
    _check_integrality(parts, variables)
    instance = instance_from_parts(graph, parts)
    _check_circulations(instance, closed)
    return instance


def _substitute_objective_variables(
    program: Program, weights: dict[int, Fraction]
) -> tuple[Fraction, list[int]]:
    """Give weight in the objective to each row that only defines a free variable, as SCIP's do.

    Minimising w·z subject to a·z + g(x) ≥ b makes w·z equal to w·b/a − w·g(x)/a.
    """
    free = [
        number
        for number, variable in enumerate(program.variables)
        if (variable.lower, variable.upper, variable.integer) == (-math.inf, math.inf, False)
    ]
    found: Linear = defaultdict(lambda: defaultdict(int))
    in_products: set[int] = set()
    for terms in program.terms if free else []:
        terms = terms[np.isin(terms.sets, free).any(axis=1) & (terms.costs.values != 0)]
        if terms.sets.shape[1] == 1:
            for row, variable, value in _entries(terms):
                found[variable][row] += value
        else:
            in_products.update(terms.sets.ravel().tolist())
    defined = Counter(row for rows in found.values() for row in rows)
    constant, substituted = Fraction(0), []
    for variable, rows in found.items():
        cost = sum(weights[row] * rows.pop(row, 0) for row in (OBJECTIVE, HALVED))
        if variable in in_products or len(rows) != 1 or not cost:
            continue
        ((row, coefficient),) = rows.items()
        side = program.rows[row].lower if cost * coefficient > 0 else program.rows[row].upper
        if coefficient and defined[row] == 1 and not isinstance(side, float):
            weights[row] = -Fraction(cost) / coefficient
            constant -= weights[row] * side
            substituted.append(variable)
    return constant, substituted


def _entries(terms: Terms) -> Iterator[tuple[int, int, Exact]]:
    costs: list[Exact] = terms.costs.tolist()  # type: ignore[assignment]
    return zip(terms.rows.tolist(), terms.sets[:, 0].tolist(), costs, strict=True)


def _linear_rows(program: Program, weights: dict[int, Fraction]) -> Linear:
    """The rows that constrain the variables, with their constants moved to the sides."""
    linear: Linear = {
        number: {}
        for number, row in enumerate(program.rows)
        if number not in weights and (row.lower, row.upper) != (-math.inf, math.inf)
    }
    constrains = np.zeros(len(program.rows) + 2, np.bool_)  # the objective's rows are negative
    constrains[list(linear)] = True
    for terms in program.terms:
        terms = terms[constrains[terms.rows]]
        if terms.sets.shape[1] == 1:
            for number, variable, value in _entries(terms):
                linear[number][variable] = linear[number].get(variable, 0) + value
        elif terms.sets.shape[1] == 0:
            for number, cost in zip(terms.rows.tolist(), terms.costs.tolist(), strict=True):
                row = program.rows[number]
                row.lower, row.upper = (
                    side if isinstance(side, float) else side - cost
                    for side in (row.lower, row.upper)
                )
        elif terms.costs.values.any():
            row = program.rows[terms.rows[terms.costs.values != 0][0]]
            raise FileError(
                f"{row} multiplies variables, so it is not flow conservation; remove it, or "
                "if it defines the objective, bound a free variable by it"
            )
    return linear


def _oriented(network: Network, options: Options) -> Network:
    """Reversing every arc changes no cost, so the options may say which end is the source."""
    ends = network.source, network.sink
    source, sink = (find_vertex(given, ends) for given in (options.source, options.sink))
    if source in (None, ends[0]) and sink in (None, ends[1]):
        return network
    if source in (None, ends[1]) and sink in (None, ends[0]):
        return network.reversed()
    raise InputError(
        f"the rows send the flow between {quote(ends[0])} and {quote(ends[1])}; give one of "
        f"them as {option('source')}, and the other as the sink"
    )


def _is_constant(variable: Variable) -> bool:
    """Whether a variable that is in no row is a constant. A binary one at 0 is an unused arc."""
    value = variable.lower
    if isinstance(value, float) or value != variable.upper:
        return False
    return not variable.integer or (value != 0 and value % 1 == 0)


def _graph(network: Network, order: list[int], variables: list[Variable]) -> tuple[Graph, Ints]:
    """The graph, and its arcs that are fixed at 0."""
    for variable in variables:
        if variable.integer:
            binary = -1 < variable.lower <= 0 <= variable.upper
        else:
            binary = variable.lower == 0 and (variable.upper == 0 or variable.upper >= 1)
        if not binary:
            lower, upper = format_number(variable.lower), format_number(variable.upper)
            raise FileError(
                f"the variable {quote(variable.name)} lies between {lower:.20} and {upper:.20}, "
                "so it is no arc that a path may take or leave; make it binary"
            )
    arcs = [network.ends.get(number, (network.source, network.source)) for number in order]
    names = [variable.name for variable in variables]
    closed = np.flatnonzero([variable.upper < 1 for variable in variables])
    if len(closed):
        # A closed arc keeps its number. It keeps its head too, unless that would put it on a path.
        loops = list(arcs)
        for arc in closed.tolist():
            loops[arc] = arcs[arc][0], arcs[arc][0]
        graph = Graph(loops, network.source, network.sink, names=names)
        if not _adds_no_path(graph, arcs):
            return graph, closed
    return Graph(arcs, network.source, network.sink, names=names), closed


def _adds_no_path(graph: Graph, arcs: list[Arc]) -> bool:
    try:
        wider = Graph(arcs, graph.source, graph.sink)
    except InputError:  # a cycle
        return False
    return np.array_equal(dag_of(wider).tail >= 0, dag_of(graph).tail >= 0)


def _weighted(terms: Terms, weights: dict[int, Fraction]) -> Iterator[Part]:
    for row in weights.keys() & set(np.unique(terms.rows).tolist()):
        part = terms[terms.rows == row]
        yield part.sets, _scaled(part.costs, weights[row])


def _scaled(costs: Numbers, factor: Fraction) -> Numbers:
    factor /= costs.denominator
    values = with_headroom(costs.values, abs(factor.numerator)) * factor.numerator
    if factor.denominator % 2 == 0 and not (values % 2).any():  # ½xᵀHx of whole costs stays whole
        return Numbers(values // 2, factor.denominator // 2)
    return Numbers(values, factor.denominator)


def _on_arcs(sets: Ints, costs: Numbers, arc_of: Ints, fixed: dict[int, Fraction]) -> list[Part]:
    """Terms in variables as terms in arcs, with the fixed variables multiplied out."""
    arcs = arc_of[sets]
    known = arcs < 0
    if not known.any():
        return [(arcs, costs)]
    factors = [Fraction(1)] * len(sets)
    for term, variable in zip(np.nonzero(known)[0].tolist(), sets[known].tolist(), strict=True):
        factors[term] *= fixed[variable]
    costs = pack([cost * factor for cost, factor in zip(costs.tolist(), factors, strict=True)])
    return [(rows, costs[chosen]) for chosen, rows in by_size((~known).sum(axis=1), arcs[~known])]


def _check_integrality(parts: list[Part], variables: list[Variable]) -> None:
    """With linear costs a flow is no better than a path. With products it can be."""
    continuous = [v.name for v in variables if not v.integer and v.upper != 0]
    if continuous and any(sets.shape[1] > 1 and costs.values.any() for sets, costs in parts):
        raise FileError(
            f"the variable {quote(continuous[0])} is continuous and the objective is not linear, "
            "so the optimum need not be a path; declare the arcs binary"
        )


def _check_circulations(instance: Instance, closed: Ints) -> None:
    """A program lets flow circle beside the path. That is harmless only if it cannot pay."""
    graph = instance.graph
    usable = np.ones(len(graph.arcs), np.bool_)
    usable[closed] = False
    if not (usable & (dag_of(graph).tail < 0)).any():
        return
    from scipy.sparse import coo_array, csgraph

    number = {name: index for index, name in enumerate(graph.vertices)}
    tail, head = np.array([(number[u], number[v]) for u, v in graph.arcs]).T
    links = coo_array((np.ones(usable.sum()), (tail[usable], head[usable])), (len(number),) * 2)
    _, component = csgraph.connected_components(links.tocsr(), connection="strong")
    circling = usable & (component[tail] == component[head])
    for block in costs_of(instance).blocks():
        paying = block.sets[(block.costs.values < 0) & usable[block.sets].all(axis=1)]
        if len(culprits := paying[circling[paying]]):
            ignored = circling & (dag_of(graph).tail < 0)
            arc = np.argmax(ignored & (component[tail] == component[tail[culprits[0]]]))
            assert graph.names is not None
            raise FileError(
                f"the variable {quote(graph.names[arc])} is on no path but closes a cycle or is "
                "in no row, and negative costs may reward that; fix it at 0, or remove it"
            )

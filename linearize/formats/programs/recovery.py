"""From a binary program to the shortest path instance that it states, or a refusal.

The instance has the optimum of the program, because two things are checked. Each path that the
instance allows satisfies all the rows, and no other solution of the rows costs less than its path.
"""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from linearize.base.arrays import Array, Ints, Numbers, pack
from linearize.base.display import display_number
from linearize.base.errors import FileError, InputError, quote
from linearize.formats.options import Options, option
from linearize.formats.parsing.names import find_vertex
from linearize.formats.parsing.scanning import by_size
from linearize.formats.programs.circulations import Circulations
from linearize.formats.programs.flow import FlowGraph, recover_flow
from linearize.formats.programs.objective import Objective, objective_of
from linearize.formats.programs.ordering import rising_arcs
from linearize.formats.programs.path_rows import forbidden_sets
from linearize.formats.programs.program import FORBIDDING, LinearRow, Program, Row, Variable
from linearize.formats.programs.side_rows import (
    Arcs,
    Inequality,
    find_potentials,
    inequalities_of,
    join_binary_digits,
    with_constants,
    without_potentials,
)
from linearize.model.closed_arcs import with_closed_arcs
from linearize.model.cost_table import Part
from linearize.model.graph import Graph, digraph_of
from linearize.model.instance import Instance, costs_of, instance_from_parts, instance_with


def recover_instance(program: Program, options: Options) -> Instance:
    """This uses up `program`."""
    objective, variables = objective_of(program, options.negate), program.variables
    flow, side_rows = recover_flow(_linear_rows(program, objective), variables)
    inequalities = inequalities_of([*side_rows, *_infinite_costs(program)], variables)

    # A variable that is in no row of flow conservation is a potential, a constant or a loop.
    outside = set(range(len(variables))) - flow.ends.keys() - set(objective.carriers)
    digits = join_binary_digits(inequalities, variables, outside)
    potentials = find_potentials(inequalities, variables, outside)
    constants = {
        v: Fraction(variables[v].lower)
        for v in outside - potentials.keys()
        if _is_constant(variables[v])
    }
    constants |= dict.fromkeys(objective.carriers, Fraction(0))
    order = _order_of_arcs(program, {*digits, *potentials, *constants})
    arc_of = {variable: arc for arc, variable in enumerate(order)}
    parts = _costs(program, objective, order, constants)
    arcs = _arcs(_oriented(flow, options), order, [variables[number] for number in order])
    if arcs.continuous and any(sets.shape[1] > 1 and costs.values.any() for sets, costs in parts):
        raise FileError(
            f"the variable {quote(arcs.continuous.name)} is continuous and the objective is not "
            "linear, so the optimum need not be a path; declare the arcs binary"
        )

    on_arcs, ordering = list(_forced_arcs(arcs)), []
    for inequality in with_constants(inequalities, constants):
        if potentials.keys().isdisjoint(inequality.coefficients):
            on_arcs.append(inequality.on(arc_of))
        else:
            ordering.append(inequality)
    rising = rising_arcs(ordering, potentials, arc_of, arcs)
    implied = [inequality.on(arc_of) for inequality in without_potentials(ordering, potentials)]
    circulations = Circulations(arcs, on_arcs + implied, rising)
    forbidden = forbidden_sets(on_arcs, arcs, circulations.circling)
    instance = instance_from_parts(arcs.graph, parts)
    circulations.check_harmless(instance, parts)
    return instance_with(Instance, arcs.graph, costs_of(instance), forbidden)


def _linear_rows(program: Program, objective: Objective) -> list[LinearRow]:
    """The rows that constrain the variables, with their constants moved to the sides."""
    linear = {
        number: LinearRow(row, {})
        for number, row in enumerate(program.rows)
        if number not in objective.weights and (row.lower, row.upper) != (-math.inf, math.inf)
    }
    constrains = np.zeros(len(program.rows) - FORBIDDING, np.bool_)  # with room for negative rows
    constrains[list(linear)] = True
    for terms in program.terms:
        terms = terms[constrains[terms.rows]]
        if terms.sets.shape[1] == 1:
            for number, variable, value in terms.entries():
                coefficients = linear[number].coefficients
                coefficients[variable] = coefficients.get(variable, 0) + value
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
                f"{row} multiplies variables, and only linear rows are supported; write "
                "x + y <= 1 to forbid a pair, or bound a free variable by the row if it is a cost"
            )
    return list(linear.values())


def _infinite_costs(program: Program) -> Iterator[LinearRow]:
    """A row for each set of variables that costs +∞."""
    for terms in program.terms:
        for members in terms.sets[terms.rows == FORBIDDING].tolist():
            if program.maximise:
                raise FileError("a term of the maximised objective is +inf; give a finite number")
            ones = dict.fromkeys(members, 1)
            row = Row("forbidden_by_inf", None, upper=len(ones) - 1)
            yield LinearRow(row, {**ones}, "it stands for an infinite cost")


def _is_constant(variable: Variable) -> bool:
    """Whether a variable that is no arc is a constant. An integer fixed at 0 is an unused arc."""
    value = variable.lower
    if isinstance(value, float) or value != variable.upper:
        return False
    return not variable.integer or (value != 0 and value % 1 == 0)


def _order_of_arcs(program: Program, others: set[int]) -> list[int]:
    """The variables that are arcs, in the order of the first list that declares them all."""
    arcs = [number for number in range(len(program.variables)) if number not in others]
    wanted = {number for number in arcs if program.variables[number].integer} or set(arcs)
    listed = next(filter(wanted.issubset, program.declarations), [])
    return [number for number in dict.fromkeys([*listed, *arcs]) if number not in others]


def _oriented(flow: FlowGraph, options: Options) -> FlowGraph:
    """Reversing every arc changes no cost, so the options may say which end is the source."""
    ends = flow.source, flow.sink
    source, sink = (find_vertex(given, ends) for given in (options.source, options.sink))
    if source in (None, ends[0]) and sink in (None, ends[1]):
        return flow
    if source in (None, ends[1]) and sink in (None, ends[0]):
        return flow.reversed()
    raise InputError(
        f"the rows send the flow between {quote(ends[0])} and {quote(ends[1])}; give one of "
        f"them as {option('source')}, and the other as the sink"
    )


def _arcs(flow: FlowGraph, order: list[int], variables: list[Variable]) -> Arcs:
    """A variable fixed at 0 becomes a loop, unless it would be on no path anyway."""
    for variable in variables:
        lower, upper = variable.lower, variable.upper
        if variable.integer:
            fits = -1 < lower <= 1 and math.ceil(lower) <= upper
        else:
            fits = lower in (0, 1) and (upper >= 1 or upper == lower)
        if not fits:
            raise FileError(
                f"the variable {quote(variable.name)} lies between {display_number(lower):.20} "
                f"and {display_number(upper):.20}, so it is no arc that a path may take or leave; "
                "make it binary"
            )
    ends = [flow.ends.get(number, (flow.source, flow.source)) for number in order]
    graph = Graph(ends, flow.source, flow.sink, names=[variable.name for variable in variables])
    closed = [arc for arc, variable in enumerate(variables) if variable.upper < 1]
    if closed and (digraph_of(graph).tail[closed] >= 0).any():
        graph = with_closed_arcs(graph, closed)
    return Arcs(graph, variables)


def _forced_arcs(arcs: Arcs) -> Iterator[Inequality]:
    for arc, variable in enumerate(arcs.variables):
        if variable.lower > 0:
            yield Inequality(f"the lower bound of {quote(variable.name)}", {arc: -1}, -1)


def _costs(
    program: Program, objective: Objective, order: list[int], constants: dict[int, Fraction]
) -> list[Part]:
    """The objective as terms in arcs. This uses up the terms of `program`."""
    arc_of = np.full(len(program.variables), -1)
    arc_of[order] = np.arange(len(order))
    parts = [(np.zeros((1, 0), np.int64), pack([objective.constant]))]
    while program.terms:
        for sets, costs in objective.parts(program.terms.pop()):
            arcs = arc_of[sets]
            if (arcs >= 0).all():
                parts.append((arcs, costs))
            else:
                costs = _times_constants(sets, costs, arcs < 0, constants, program.variables)
                groups = by_size((arcs >= 0).sum(axis=1), arcs[arcs >= 0])
                parts += [(members, costs[chosen]) for chosen, members in groups]
    return parts


def _times_constants(
    sets: Ints, costs: Numbers, known: Array, constants: dict[int, Fraction], names: list[Variable]
) -> Numbers:
    values = costs.tolist()
    for term, variable in zip(np.nonzero(known)[0].tolist(), sets[known].tolist(), strict=True):
        if values[term] and variable not in constants:
            raise FileError(
                f"the variable {quote(names[variable].name)} has a cost, but it is not an arc, "
                "because it is in no row of flow conservation; if it stands for a product of arcs, "
                "write the product in the objective, and if it carries the objective, make it free"
            )
        values[term] *= constants.get(variable, 0)
    return pack(values)

"""Handing a basis, with the support or the family that it is claimed for, to the checker."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from linearize.base.arrays import concatenate
from linearize.base.clock import Clock
from linearize.model.coordinates import Coordinates, index_of
from linearize.model.instance import Instance, costs_of
from subspace.checker.bases.claim import check_basis, coordinates_of
from subspace.checker.bases.ranks import Entries
from subspace.checker.live_graph import LiveGraph
from subspace.space.support import Support, graph_left_by, read_family, read_support


def verify_basis(
    instance: Instance,
    basis: Any,
    support: Support | None,
    family: Iterable[Instance] | None,
    clock: Clock | None,
) -> str:
    """Say what a result of `exact_matrix` is proven to be, or raise `FalseClaim`."""
    graph = instance.graph
    coordinates = coordinates_of(len(graph.arcs), basis.shape[0])
    members = None if family is None else read_family(family, graph, coordinates.order)
    sets = None if support is None else read_support(support, graph, coordinates)
    given = [instance, *(members or ()), *([support] if isinstance(support, Instance) else [])]
    graph = graph_left_by(given, graph)
    columns = None if members is None else _as_columns(members, coordinates)
    check_basis(
        LiveGraph(graph.arcs, graph.source, graph.sink), coordinates, basis, sets, columns, clock
    )
    parts = ["with that support"] * (support is not None) + ["in that family"] * (
        family is not None
    )
    part = f" of the members {' and '.join(parts)}" if parts else ""
    return f"the {basis.shape[1]:,} vectors are a basis{part} at order {coordinates.order}"


def _as_columns(members: Sequence[Instance], coordinates: Coordinates) -> Entries:
    """Each member, taken exactly and times its common denominator."""
    columns = [(np.zeros(0, np.int64),) * 3]
    for number, member in enumerate(members):
        blocks = costs_of(member.as_exact()).blocks()[: coordinates.order + 1]
        rows = np.concatenate([index_of(coordinates).positions(block.sets) for block in blocks])
        values = concatenate([block.costs for block in blocks]).values
        columns.append((rows, np.full(len(rows), number), values))
    entries = Entries(*map(np.concatenate, zip(*columns, strict=True)))
    return entries.where(entries.values != 0)

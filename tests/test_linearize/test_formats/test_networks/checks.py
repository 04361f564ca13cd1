"""What the tests of the network readers share."""

import math
import re
import warnings

import pytest

from linearize import InputError, read
from linearize.formats.parsing.text import ReadingNote
from linearize.model.instance import forbidden_of
from tests import oracle


def read_noting(path, note=None, **options):
    """Read a file that gives a note matching `note`, or else no note at all."""
    with warnings.catch_warnings(record=True, action="always", category=ReadingNote) as caught:
        instance = read(path, **options)
    notes = "\n".join(str(warning.message) for warning in caught)
    assert re.search(note, notes) if note else not notes, notes
    return instance


def assert_refused(path, message, **options):
    with pytest.raises(InputError, match=message), warnings.catch_warnings(action="ignore"):
        read(path, **options)


def open_arcs(instance):
    """The ends and the cost of every arc, in order. A forbidden arc costs +∞."""
    closed = {sets[0] for sets in forbidden_sets(instance) if len(sets) == 1}
    costs = [math.inf if arc in closed else c for arc, c in enumerate(instance.linear.tolist())]
    return [(*ends, cost) for ends, cost in zip(instance.graph.arcs, costs, strict=True)]


def forbidden_sets(instance):
    return {tuple(arcs) for sets in forbidden_of(instance) for arcs in sets.tolist()}


def route_costs(instance):
    """The cost of each path, by its vertices in one string. The paths come from enumeration."""
    graph, costs = instance.graph, {}
    for path in oracle.paths_of(graph):
        route = "".join(map(str, [graph.source, *(graph.arcs[arc][1] for arc in path)]))
        costs[route] = min(costs.get(route, math.inf), instance.cost(path))
    return costs

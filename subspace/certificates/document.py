"""Turning results into certificates. docs/certificates.md gives the format."""

import json
import math
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from linearize.base.errors import InputError, quote
from linearize.base.free_memory import collector_paused
from linearize.base.json_text import to_json
from linearize.base.output import FileName
from linearize.base.scalars import simplest
from linearize.decision.apecp import EqualCost
from linearize.decision.evidence import Decision
from linearize.formats.writing import write_text
from linearize.model.dag import Dag
from linearize.model.graph import digraph_of
from linearize.model.instance import Instance, costs_of
from subspace.bounds.bound import Bound
from subspace.certificates.parsing import FIRST_KINDS, FORMAT, VERSION, Document
from subspace.search.solution import Solution

Certifiable: TypeAlias = Decision | EqualCost | Bound | Solution

_BATCH = 2**16  # terms


def write_certificate(result: Certifiable, path: FileName) -> None:
    """Save the evidence of a result as JSON, for `verify` or any other checker.

    Parameters
    ----------
    result : Decision, EqualCost, Bound or Solution
        A solution must come from `solve(instance, certify=True)`.
    path : str or os.PathLike
        The file to write. It is gzipped if its name ends in `.gz`.

    Raises
    ------
    InputError
        If the result has no exact evidence, such as a yes that holds only within a tolerance, or
        if the file cannot be written.

    Examples
    --------
    >>> from linearize import decide, generate, grid
    >>> from subspace import verify, write_certificate
    >>> instance = generate(grid(3, 3), seed=1)
    >>> write_certificate(decide(instance), "no.json")
    >>> verify(instance, "no.json").proves
    'the instance is not linearizable'
    """
    if isinstance(result, Decision | EqualCost) and result and result.tolerance:
        exactly = getattr(result, "exactly", None)
        if exactly is None or not (result := exactly()):
            raise InputError(
                "a yes that holds only within a tolerance has no exact certificate; "
                "decide on instance.as_exact(), with no tolerance"
            )
    with collector_paused():
        write_text(_document_text(document_of(result)), path)


def document_of(result: object) -> Document:
    """The certificate of a result. Its long lists of terms are iterators, to be read once."""
    if isinstance(result, Decision):
        claim = _decision(result)
    elif isinstance(result, EqualCost):
        claim = _equal_cost(result)
    elif isinstance(result, Bound):
        claim = _bound(result)
    elif isinstance(result, Solution):
        claim = _solution(result)
    else:
        raise InputError(
            f"{quote(result)} has no certificate; give a Decision, an EqualCost, a Bound, a "
            "Solution, a basis or a file"
        )
    return {"format": FORMAT, "version": 1 if claim["kind"] in FIRST_KINDS else VERSION, **claim}


def _decision(decision: Decision) -> Document:
    if decision.linearizable:
        costs = decision.costs and list(map(_as_it_is, decision.costs))
        return _with_identities({"kind": "linearizable", "costs": costs}, decision.identities)
    if (witness := decision.witness) is not None:
        fields = {key: getattr(witness, key) for key in ("vertex", "prefixes", "suffixes", "costs")}
        return {"kind": "not-linearizable", **fields}
    if decision.combination is None:
        return {"kind": "negative-path", "path": decision.negative_path}
    kind = "negative-combination" if decision.nonnegative else "combination"
    return {"kind": kind, "combination": decision.combination}


def _equal_cost(result: EqualCost) -> Document:
    if result.equal:
        return {"kind": "equal-cost", "cost": result.cost, "identities": result.identities}
    return {"kind": "unequal-costs", "paths": result.paths, "costs": result.costs}


def _bound(bound: Bound) -> Document:
    if bound.proof is not None:
        return _proven(bound.value, bound.proof)
    value, graph = _as_it_is(bound.value), digraph_of(bound.instance.graph)
    if isinstance(bound.value, float) and isinstance(graph, Dag) and len(bound.costs) == graph.m:
        # It was rounded down for the user, so the certificate states what it was before.
        value = max(value, graph.shortest_path(bound.costs)[0])
    claim = {"kind": "bound", "bound": value, "costs": bound.costs, "terms": _terms(bound.instance)}
    return _with_identities(claim, bound.identities)


def _solution(solution: Solution) -> Document:
    if solution.proof is None:
        raise InputError("this solution has no certificate; solve again with certify=True")
    bound = math.inf if solution.status == "infeasible" else solution.bound
    if solution.cost is None or bound == math.inf:
        return _proven(bound, solution.proof)
    if solution.status == "optimal" and not (isinstance(bound, float) or solution.tolerance):
        bound = max(bound, solution.cost)  # the status is part of the claim
    claim = _proven(bound, solution.proof) | {"kind": "solution"}
    return {"kind": "solution", "path": solution.path, "cost": solution.cost} | claim


def _proven(bound: Any, proof: Any) -> Document:
    def listed(step: Mapping[str, Any]) -> Document:
        return {key: _terms(x) if isinstance(x, Instance) else x for key, x in step.items()}

    nodes = [{**node, "steps": list(map(listed, node["steps"]))} for node in proof]
    if bound == math.inf:
        return {"kind": "infeasible", "proof": nodes}
    return {"kind": "lower-bound", "bound": _as_it_is(bound), "proof": nodes}


def _with_identities(claim: Document, identities: object) -> Document:
    if identities is None:
        return claim
    return claim | {"kind": f"{claim['kind']}-by-identities", "identities": identities}


def _as_it_is(value: Any) -> Any:
    """A float as a fraction, since its shortest decimal is another number."""
    return simplest(value) if isinstance(value, float) and math.isfinite(value) else value


def _terms(instance: Instance) -> Iterator[tuple[list[int], Any]]:
    graph = digraph_of(instance.graph)
    for block in costs_of(instance.as_exact()).blocks():
        kept = block.on_chains(graph) if isinstance(graph, Dag) else block
        for first in range(0, len(kept), _BATCH):
            part = slice(first, first + _BATCH)
            yield from zip(kept.sets[part].tolist(), kept.costs[part].tolist(), strict=True)


def _document_text(document: Document) -> Iterator[str]:
    yield from _text(document, "\n ")
    yield "\n"


def _text(value: object, newline: str) -> Iterator[str]:
    """JSON in pieces, with one line for each key and each term."""
    if isinstance(value, Mapping):
        for i, (key, item) in enumerate(value.items()):
            yield f'{"," if i else "{"}{newline}"{key}": '
            yield from _text(item, newline + " ")
        yield newline[:-1] + "}"
    elif isinstance(value, Iterator):
        yield "["
        separator = newline
        while batch := [f"[{arcs}, {to_json(cost)}]" for arcs, cost in islice(value, _BATCH)]:
            yield separator + f",{newline}".join(batch)
            separator = "," + newline
        yield newline[:-1] + "]"
    elif isinstance(value, np.ndarray) and value.dtype.kind in "iu":
        yield json.dumps(value.tolist(), separators=(",", ":"))
    elif isinstance(value, list | tuple | np.ndarray) and not all(map(_is_scalar, value)):
        for i, item in enumerate(value):
            yield ", " if i else "["
            yield from _text(item, newline)
        yield "]"
    else:
        yield to_json(value.tolist() if isinstance(value, np.ndarray) else value)


def _is_scalar(value: object) -> bool:
    return not isinstance(value, Mapping | list | tuple | np.ndarray)

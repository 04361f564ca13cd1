"""`verify`: hand a claim and the user's own instance to the checker."""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from linearize.base.errors import quote
from linearize.base.results import Result
from linearize.base.scalars import approximately
from linearize.formats.json_reader import load_json
from linearize.formats.parsing.text import located
from linearize.model.closed_arcs import unconstrained
from linearize.model.graph import Graph
from linearize.model.instance import Instance
from subspace.certificates.document import Document, document_of, parse_document
from subspace.checker import FalseClaim, claims
from subspace.checker.basis import check_basis
from subspace.checker.network import Network
from subspace.space.matrix_files import MATRIX_EXTENSIONS, exact_matrix, read_matrix


@dataclass(frozen=True, repr=False)
class Verdict(Result):
    """Truthy if the claim holds. `proves` says what it shows, or `reason` what fails."""

    valid: bool
    reason: str | None = None
    proves: str | None = None

    def __bool__(self) -> bool:
        return self.valid


def verify(instance: Instance | Graph, claim: Any) -> Verdict:
    """Check a claim against the instance, in exact arithmetic, by a method of its own.

    The claim is a `Decision`, a `Bound`, a basis, a certificate as a mapping, or the name of a
    file that holds a certificate or a basis. For a basis, the graph will do. A false claim gives
    a falsy verdict, and one that cannot be read raises an `InputError`.
    """
    instance = Instance(instance) if isinstance(instance, Graph) else instance
    instance = unconstrained(instance)
    graph, named = instance.graph, isinstance(claim, str | os.PathLike)
    place = located(claim) if named else nullcontext()
    if named:
        is_matrix = str(claim).lower().removesuffix(".gz").endswith(MATRIX_EXTENSIONS)
        claim = read_matrix(claim) if is_matrix else load_json(claim)
    with place:
        if hasattr(claim, "tocsc") or hasattr(claim, "__array__"):
            basis, document = exact_matrix(claim), None
        else:
            document = parse_document(
                claim if named or isinstance(claim, Mapping) else document_of(claim)
            )
    network = Network(graph.arcs, graph.source, graph.sink)
    try:
        if document is not None:
            return Verdict(True, proves=_check(network, instance, document))
        order = check_basis(network, basis)
        return Verdict(True, proves=f"the {basis.shape[1]:,} vectors are a basis at order {order}")
    except FalseClaim as failure:
        return Verdict(False, reason=str(failure))


def _check(network: Network, instance: Instance, claim: Document) -> str:
    exact: Any = instance.as_exact().terms
    terms = network.on_chains(exact.items())
    match claim.pop("kind"):
        case "linearizable":
            claims.check_linearization(network, terms, claim["costs"], "the instance")
            return "the arc costs give every path its cost"
        case "not-linearizable":
            claims.check_witness(network, terms, **claim, floats=not instance.exact)
            return "the instance is not linearizable"
        case "negative-path":
            claims.check_negative_path(network, terms, claim["path"])
            return "no arc costs of 0 or more give every path its cost"
    if stray := [
        arcs for arcs, _ in claim["terms"] if not all(0 <= a < network.arc_count for a in arcs)
    ]:
        raise FalseClaim(f"the term {quote(list(stray[0]))} names an arc that the graph lacks")
    under = network.on_chains(claim["terms"])
    claims.check_bound(network, terms, claim["bound"], under, claim["costs"])
    return f"no path costs less than {approximately(claim['bound'])}"

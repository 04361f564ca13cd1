"""`verify`: hand a claim and the user's own instance to the checker."""

import os
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from linearize.base.clock import Clock
from linearize.base.errors import InputError
from linearize.base.free_memory import collector_paused
from linearize.base.limits import SECONDS_WITH_CYCLES
from linearize.base.output import FileName
from linearize.base.results import Result
from linearize.base.scalars import simplest
from linearize.decision.decide import decide
from linearize.decision.evidence import Decision
from linearize.formats.json_reader import load_json
from linearize.formats.parsing.text import reading
from linearize.model.closed_arcs import unconstrained
from linearize.model.graph import Graph
from linearize.model.instance import Instance, check_instance, costs_of, forbidden_of
from subspace.certificates.basis_claim import verify_basis
from subspace.certificates.document import Certifiable, document_of
from subspace.certificates.parsing import Document, parse_document
from subspace.checker import FalseClaim
from subspace.checker.claims import Checker
from subspace.checker.costs import RawCosts
from subspace.checker.live_graph import LiveGraph
from subspace.space.matrix_files import MATRIX_EXTENSIONS, exact_matrix, read_matrix
from subspace.space.support import Support

if TYPE_CHECKING:
    from scipy.sparse import sparray

_ABOUT_THE_OPTIMUM = ("bound", "lower_bound", "solution", "infeasible")


@dataclass(frozen=True, repr=False)
class Verdict(Result):
    """The answer of `verify`. It is truthy if the claim holds.

    Attributes
    ----------
    valid : bool
        Whether the evidence proves the claim about this instance.
    reason : str or None
        If it does not, the condition that fails.
    proves : str or None
        If it does, what has been proven.

    Examples
    --------
    >>> from linearize import Instance, decide, grid
    >>> from subspace import verify
    >>> decision = decide(Instance(grid(2, 2), linear=[1, 2, 3, 4]))
    >>> verify(Instance(grid(2, 2), linear=[1, 2, 3, 5]), decision).reason
    'the arc costs give the path [1, 3] the cost 6, but the instance gives it 7'
    """

    valid: bool
    reason: str | None = None
    proves: str | None = None

    def __bool__(self) -> bool:
        return self.valid


@collector_paused()
def verify(
    instance: Instance | Graph,
    claim: "Certifiable | FileName | Mapping[str, object] | sparray | ArrayLike",
    *,
    support: Support | None = None,
    family: Iterable[Instance] | None = None,
    time_limit: float | None = None,
) -> Verdict:
    """Check a claim against the instance, in exact arithmetic and by a method of its own.

    Parameters
    ----------
    instance : Instance or Graph
        Your own copy of the instance. For a basis, the graph is enough.
    claim : Decision, EqualCost, Bound, Solution, matrix, mapping, str or os.PathLike
        A result, a basis, a certificate that was parsed from JSON, or the name of a file that
        holds a certificate or a basis. A solution must come from `solve(certify=True)`.
    support, family : optional
        For a basis of a part of the subspace, that part, as it was given to `Subspace.basis`.
    time_limit : float, optional
        The seconds that the check may take. By default there is no limit on an acyclic graph or
        for the proof of a solution, and otherwise it is 60 s.

    Returns
    -------
    Verdict
        It is falsy if the claim is false, or if its evidence does not prove it.

    Raises
    ------
    InputError
        If the claim cannot be read, or holds no evidence.
    UndecidedError
        If the time limit passes before the claim is confirmed or refuted.

    Examples
    --------
    >>> from linearize import generate, grid
    >>> from subspace import lower_bound, verify
    >>> instance = generate(grid(3, 3), seed=1)
    >>> verify(instance, lower_bound(instance, "gl")).valid
    True
    """
    instance = Instance(instance) if isinstance(instance, Graph) else instance
    check_instance(instance)
    found = _read(claim)
    if isinstance(found, dict) and not (support is None and family is None):
        raise InputError("a support or a family belongs to a basis; leave it out for a certificate")
    graph = _live_graph(instance)
    proof = isinstance(found, dict) and "proof" in found
    clock = Clock(
        SECONDS_WITH_CYCLES if time_limit is None and not (graph.acyclic or proof) else time_limit
    )
    try:
        if not isinstance(found, dict):
            return Verdict(True, proves=verify_basis(instance, found, support, family, clock))
        checker = Checker(graph, _raw_costs(instance), clock)
        if isinstance(claim, Decision) and claim and claim.tolerance:
            return Verdict(True, proves=_check_within(checker, instance, found, claim.tolerance))
        return Verdict(True, proves=_check(checker, instance, found))
    except FalseClaim as failure:
        return Verdict(False, reason=str(failure))


def _read(claim: Any) -> Any:
    """A parsed certificate, or a matrix of integers."""
    named = isinstance(claim, str | os.PathLike)
    place = reading(claim) if named else nullcontext()
    if named:
        is_matrix = str(claim).lower().removesuffix(".gz").endswith(MATRIX_EXTENSIONS)
        claim = read_matrix(claim) if is_matrix else load_json(claim)
    with place:
        if hasattr(claim, "tocsc") or hasattr(claim, "__array__"):
            return exact_matrix(claim)
        return parse_document(claim if named or isinstance(claim, Mapping) else document_of(claim))


def _live_graph(instance: Instance) -> LiveGraph:
    graph = instance.graph
    closed = {int(a) for sets in forbidden_of(instance) if sets.shape[1] == 1 for a in sets.flat}
    return LiveGraph(graph.arcs, graph.source, graph.sink, closed)


def _raw_costs(instance: Instance) -> RawCosts:
    table = costs_of(instance)
    factors = [(factor.weight, factor.columns) for factor in table.factors]
    return RawCosts(*table.as_given(), factors, forbidden_of(instance), instance.exact)


def _check(checker: Checker, instance: Instance, claim: Document) -> str:
    """Each kind of claim has the method of its name."""
    name = claim.pop("kind").removesuffix("-by-identities").replace("-", "_")
    if name not in _ABOUT_THE_OPTIMUM:
        unconstrained(instance)  # which refuses an instance that the question has no meaning for
    return str(getattr(checker, name)(**claim))


def _check_within(checker: Checker, instance: Instance, claim: Document, tolerance: float) -> str:
    """A yes under a tolerance. The exact decision only suggests evidence, which is checked too."""
    seconds = checker.clock.remaining
    exact = decide(instance.as_exact(), time_limit=None if checker.graph.acyclic else seconds)
    proves = _check(checker, instance, parse_document(document_of(exact)))
    if exact.costs is None:
        raise FalseClaim(f"with its numbers taken exactly as they are, {proves}")
    return checker.close(claim["costs"], [simplest(cost) for cost in exact.costs], tolerance)

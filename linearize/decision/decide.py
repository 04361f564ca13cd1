"""Is an instance linearizable?"""

from collections.abc import Iterable

from linearize.base.arrays import Ints, Numbers, pack
from linearize.base.errors import InputError, check_choice
from linearize.decision import acyclic
from linearize.decision.cycles import search
from linearize.decision.cycles.search import Answer, Linearization
from linearize.decision.evidence import Decision, confirmed, refuted, repeatable
from linearize.decision.inquiry import Inquiry
from linearize.decision.nonnegative import with_costs_from_zero
from linearize.decision.paths.fitting import Misfit
from linearize.decision.two_paths import TwoPaths
from linearize.model.cost_table import CostTable
from linearize.model.dag import Dag
from linearize.model.in_tree import nonbasic_arcs, reduced_form
from linearize.model.instance import Instance, costs_of

_ACYCLIC_FORMS, _CYCLIC_FORMS = ("general", "compiled"), ("identities", "search")
_MANY_PAIRS = 20  # for each arc
_QUICK_ATTEMPTS = 8


def decide(
    instance: Instance,
    *,
    tolerance: float | None = None,
    nonnegative: bool = False,
    nonbasic: Iterable[int] | None = None,
    time_limit: float | None = None,
    form: str = "auto",
) -> Decision:
    """Decide whether some arc costs give every path its cost (the paper's Definition 1).

    On an acyclic graph this is the paper's Algorithm A, which takes O(d²·m^d) time (Theorem 2). On
    a graph with cycles the question is coNP-complete. Most instances are settled quickly there too,
    and no answer is ever a guess.

    Parameters
    ----------
    instance : Instance
        Of any order. Its forbidden arcs are ignored, like arcs that lie on no path.
    tolerance : float, optional
        A yes then means that the arc costs give each path its cost within a small multiple of the
        tolerance times the total size of that path's own terms. The default is none for exact
        costs, 1e-9 for doubles and 1e-5 for single precision. With 0, floats are taken as the
        fractions that they are.
    nonnegative : bool, default False
        Ask for arc costs ≥ 0, as the paper's definition does.
    nonbasic : iterable of int, optional
        Arcs of an in-tree to the sink, at most one for each tail. Unless `nonnegative` is set, the
        costs are in reduced form (Lemma 1), which is 0 on these arcs, except at the source.
    time_limit : float, optional
        The seconds allowed on a graph with cycles, by default 60. It does not apply to an acyclic
        graph.
    form : {"auto", "general", "compiled", "identities", "search"}, default "auto"
        The method, which changes the time but not the answer. Acyclic graphs have "general" (the γ
        tables) and, for pairs, "compiled". Graphs with cycles have "identities" and "search".

    Returns
    -------
    Decision
        It is truthy for a yes, and holds the evidence either way.

    Raises
    ------
    UndecidedError
        If the graph has cycles and the time runs out. The message says what is known.
    InputError
        If a set of several arcs is forbidden, or an option makes no sense.

    Examples
    --------
    >>> from linearize import Graph, Instance, decide
    >>> graph = Graph([("s", "a"), ("s", "a"), ("a", "t"), ("a", "t")])
    >>> decide(Instance(graph, terms={(0, 2): 5, (0, 3): 5})).costs
    (5, 0, 0, 0)
    >>> decide(Instance(graph, terms={(1, 3): 5})).witness.violation
    5
    """
    inquiry = Inquiry(instance, tolerance, time_limit)
    _check_form(inquiry, form)
    chosen = nonbasic_arcs(inquiry.graph, nonbasic)
    with inquiry.settling("the instance is linearizable"):
        found = linearize(inquiry, form, zero_tolerance=tolerance == 0)
    decision = _decision(inquiry, found, chosen, nonnegative)
    return repeatable(decision, decide, instance, nonnegative=nonnegative, time_limit=time_limit)


def _decision(inquiry: Inquiry, found: Answer, chosen: Ints, nonnegative: bool) -> Decision:
    instance, tolerance = inquiry.instance, inquiry.tolerance
    if isinstance(found, TwoPaths):
        return refuted(instance, found, tolerance)
    if isinstance(found, Misfit):
        return Decision(False, tolerance=tolerance, combination=found.combination)
    costs = reduced_form(inquiry.graph, chosen, found.costs, pack([0]))
    if nonnegative:
        return with_costs_from_zero(inquiry, costs.as_exact(), found.identities)
    return confirmed(instance, costs, tolerance, found.identities)


def linearize(inquiry: Inquiry, form: str = "auto", zero_tolerance: bool = False) -> Answer:
    """Arc costs in no particular form, or the evidence that there are none."""
    if not isinstance(inquiry.graph, Dag):
        return search.linearize(inquiry, form)
    # Multiplying out a factor, or turning floats into fractions, takes longer than most nos do.
    # So does the full test of many pairs, which `solve` would do just to rule out an easy case.
    given = costs_of(inquiry.instance)
    costly = given.factors or (inquiry.tolerance == 0 and given.degree() > 1)
    costly = costly or (zero_tolerance and _has_many_pairs(given))
    if costly and form == "auto" and (violated := inquiry.refuter.search(_QUICK_ATTEMPTS)):
        return violated
    found = acyclic.linearize(inquiry.graph, inquiry.table, inquiry.tolerance, form)
    return Linearization(found) if isinstance(found, Numbers) else found


def _has_many_pairs(table: CostTable) -> bool:
    return table.matrix is not None or len(table.block(2)) > _MANY_PAIRS * table.arcs


def _check_form(inquiry: Inquiry, form: str) -> None:
    check_choice("form", form, ("auto", *_ACYCLIC_FORMS, *_CYCLIC_FORMS))
    fitting: tuple[str, ...] = _CYCLIC_FORMS
    kind = "a graph with cycles"
    if isinstance(inquiry.graph, Dag):
        fitting, kind = _ACYCLIC_FORMS, "an acyclic graph"
        if costs_of(inquiry.instance).degree() > 2:
            fitting, kind = ("general",), "costs on three or more arcs"
    if form not in ("auto", *fitting):
        raise InputError(f"the form {form!r} is not for {kind}; use auto or {' or '.join(fitting)}")

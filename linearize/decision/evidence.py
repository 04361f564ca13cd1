"""A decision, and the evidence that comes with it."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from operator import mul
from typing import Any, TypeVar

from linearize.base.arrays import Numbers
from linearize.base.results import Result
from linearize.base.scalars import Exact, Number, check_tolerance, simplest, to_float
from linearize.decision.path_sizes import PathSizes, floats_if_they_hold
from linearize.decision.two_paths import SIGNS, Combination, TwoPaths
from linearize.model.digraph import Digraph, Path
from linearize.model.graph import digraph_of
from linearize.model.instance import Instance, costs_of

Identities = tuple[tuple[Exact, tuple[int, ...]], ...]
"""Weights with sorted products of arcs, each standing for an identity of `cycles.identities`."""

_Result = TypeVar("_Result", bound=Result)


@dataclass(frozen=True, repr=False)
class Witness(Result):
    """A two-path system (the paper's Definition 2) whose four costs do not balance.

    The paths P₁Q₁ and P₂Q₂ together use the same arcs as P₁Q₂ and P₂Q₁, so arc costs would give the
    two pairs the same total (Proposition 1). All four paths are simple.

    Attributes
    ----------
    vertex : hashable
        Where the prefixes end and the suffixes begin.
    prefixes : pair of paths
        P₁ and P₂, as tuples of arc numbers.
    suffixes : pair of paths
        Q₁ and Q₂.
    costs : pair of pairs of numbers
        `costs[i][j]` is the cost of prefix i followed by suffix j. For an instance of floats they
        are floats, unless rounding them would blur the violation.

    Examples
    --------
    >>> from linearize import Graph, Instance, decide
    >>> graph = Graph([("s", "a"), ("s", "a"), ("a", "t"), ("a", "t")])
    >>> decide(Instance(graph, terms={(1, 3): 5})).witness
    Witness(vertex='a', prefixes=((1,), (0,)), suffixes=((3,), (2,)), costs=((5, 0), (0, 0)))
    """

    vertex: Hashable
    prefixes: tuple[Path, Path]
    suffixes: tuple[Path, Path]
    costs: tuple[tuple[Number, Number], tuple[Number, Number]]

    @property
    def violation(self) -> Number:
        """f(P₁Q₁) + f(P₂Q₂) − f(P₁Q₂) − f(P₂Q₁), which is 0 under any arc costs.

        Examples
        --------
        >>> from linearize import Witness
        >>> Witness("a", ((0,), (1,)), ((2,), (3,)), ((1, 2), (3, 9))).violation
        5
        """
        (a, b), (c, d) = self.costs
        difference = simplest(Fraction(a) + Fraction(d) - Fraction(b) - Fraction(c))
        return to_float(difference) if isinstance(a, float) else difference


@dataclass(frozen=True, repr=False)
class Decision(Result):
    """Whether an instance is linearizable (the paper's Definition 1). It is truthy if so.

    A yes has `costs`. A no has exactly one of `witness`, `combination` and `negative_path`.

    Attributes
    ----------
    linearizable : bool
    costs : tuple of numbers or None
        One cost for each arc. Under a tolerance they are floats, or exact numbers where floats
        could not give every path its cost.
    witness : Witness or None
        Four paths whose costs no arc costs can explain.
    negative_path : tuple of int or None
        Where costs ≥ 0 were asked for: a path that costs less than 0.
    tolerance : float or None
        The tolerance that was in force. It is None if the answer is exact.
    combination : tuple of (int, path) pairs, or None
        On a graph with cycles, where no witness was found: weighted paths whose arcs cancel while
        their costs do not. Where costs ≥ 0 were asked for, the arcs may instead all have a total
        weight ≥ 0, while the weighted cost is negative.
    identities : tuple or None
        On a graph with cycles: the identities that prove a yes, for `verify`. It is None if the yes
        was proven by a complete search.
    nonnegative : bool
        True for a no that is only about the sign: arc costs exist, but none that are ≥ 0.

    Examples
    --------
    >>> from linearize import Instance, decide, grid
    >>> decide(Instance(grid(2, 2), terms={(0, 2): 5}))
    Decision(linearizable=True, costs=(5, 0, 0, 0))
    """

    linearizable: bool
    costs: tuple[Number, ...] | None = None
    witness: Witness | None = None
    negative_path: Path | None = None
    tolerance: float | None = None
    combination: Combination | None = None
    identities: Identities | None = field(default=None, compare=False, repr=False)
    nonnegative: bool = field(default=False, compare=False, repr=False)

    @property
    def exact(self) -> bool:
        """Whether the answer was found without a tolerance.

        Examples
        --------
        >>> from linearize import Instance, decide, grid
        >>> decide(Instance(grid(2, 2), constant=0.5)).exact
        False
        """
        return self.tolerance is None

    def __bool__(self) -> bool:
        return self.linearizable


def repeatable(
    result: _Result, ask: Callable[..., _Result], instance: Instance, **options: Any
) -> _Result:
    """Let a result about floats ask its question again exactly, as a certificate needs.

    It gains the attribute `exactly`, a function. That is no field, so `asdict` leaves it out.
    """
    if not instance.exact:
        object.__setattr__(result, "exactly", partial(_ask_exactly, ask, instance, **options))
    return result


def _ask_exactly(ask: Callable[..., Result], instance: Instance, **options: Any) -> Result:
    return ask(instance.as_exact(), **options)


def tolerance_for(instance: Instance, tolerance: float | None) -> float | None:
    """The tolerance in force: the user's, or else that of the instance's kind of numbers."""
    if tolerance is None:
        return costs_of(instance).tolerance
    return check_tolerance(tolerance) or (None if instance.exact else 0.0)


def confirmed(
    instance: Instance,
    costs: Numbers,
    tolerance: float | None,
    identities: Identities | None = None,
) -> Decision:
    """A yes. Under a tolerance, exact costs become floats if those can hold them."""
    if tolerance is not None and costs.exact:
        sizes = PathSizes.of(digraph_of(instance.graph), costs_of(instance), tolerance)
        costs = floats_if_they_hold(costs, sizes.with_all_terms)
    return Decision(True, tuple(costs.tolist()), tolerance=tolerance, identities=identities)


def refuted(instance: Instance, system: TwoPaths, tolerance: float | None) -> Decision:
    """A no, with the four paths priced on the instance itself."""
    costs = list(map(costs_of(instance).evaluate, system.paths()))
    witness = witness_of(digraph_of(instance.graph), system, costs, instance.exact)
    return Decision(False, witness=witness, tolerance=tolerance)


def witness_of(graph: Digraph, system: TwoPaths, costs: Sequence[Exact], exact: bool) -> Witness:
    """A violated system, given the costs of its `paths`."""
    a, b, c, d = costs if exact else floats_if_distinct(costs, SIGNS)
    vertex = graph.names[graph.tail_list[system.suffixes[0][0]]]
    witness = Witness(vertex, *system, ((a, b), (c, d)))
    if not witness.violation:
        raise ArithmeticError("the witness is not violated; this is a bug, please report it")
    return witness


def floats_if_distinct(costs: Sequence[Exact], signs: Sequence[int]) -> Sequence[Number]:
    """Path costs as floats, unless that would blur their signed sum."""
    rounded = [to_float(cost) for cost in costs]
    exact, shown = (sum(map(mul, signs, map(Fraction, values))) for values in (costs, rounded))
    return rounded if 100 * abs(shown - exact) < abs(exact) else costs

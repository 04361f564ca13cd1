"""A decision, and the evidence that comes with it."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from operator import mul

from linearize.base.arrays import Numbers
from linearize.base.results import Result
from linearize.base.scalars import Exact, Number, check_tolerance, simplest, to_float
from linearize.model.digraph import Path
from linearize.model.graph import dag_of
from linearize.model.instance import Instance, costs_of

Combination = tuple[tuple[int, Path], ...]
Identities = tuple[tuple[Exact, tuple[int, ...]], ...]


@dataclass(frozen=True, repr=False)
class Witness(Result):
    """A violated two-path system. `costs[i][j]` is the cost of prefix i followed by suffix j."""

    vertex: Hashable
    prefixes: tuple[Path, Path]
    suffixes: tuple[Path, Path]
    costs: tuple[tuple[Number, Number], tuple[Number, Number]]

    @property
    def violation(self) -> Number:
        """f(P₁Q₁) + f(P₂Q₂) − f(P₁Q₂) − f(P₂Q₁), which is 0 under any arc costs."""
        (a, b), (c, d) = self.costs
        difference = simplest(Fraction(a) + Fraction(d) - Fraction(b) - Fraction(c))
        return to_float(difference) if isinstance(a, float) else difference


@dataclass(frozen=True, repr=False)
class Decision(Result):
    """Whether an instance is linearizable. It is truthy if so.

    A yes has `costs`, one for each arc. A no has a `witness`; or, where costs ≥ 0 were asked for
    and only their sign fails, a `negative_path`. `tolerance` is None if the answer is exact.
    """

    linearizable: bool
    costs: tuple[Number, ...] | None = None
    witness: Witness | None = None
    negative_path: Path | None = None
    tolerance: float | None = None
    combination: Combination | None = None
    identities: Identities | None = field(default=None, compare=False, repr=False)

    @property
    def exact(self) -> bool:
        return self.tolerance is None

    def __bool__(self) -> bool:
        return self.linearizable


def tolerance_for(instance: Instance, tolerance: float | None) -> float | None:
    """The tolerance in force: the user's, or else that of the instance's kind of numbers."""
    if tolerance is None:
        return costs_of(instance).tolerance
    return check_tolerance(tolerance) or (None if instance.exact else 0.0)


def confirmed(costs: Numbers, tolerance: float | None) -> Decision:
    """A yes. Under a tolerance its costs are floats."""
    listed = costs.tolist() if tolerance is None else costs.as_floats().tolist()
    return Decision(True, costs=tuple(listed), tolerance=tolerance)


def refuted(
    instance: Instance,
    prefixes: tuple[Path, Path],
    suffixes: tuple[Path, Path],
    tolerance: float | None,
) -> Decision:
    """A no, with the four paths priced on the instance itself."""
    dag = dag_of(instance.graph)
    exact = [costs_of(instance).evaluate(p + q) for p in prefixes for q in suffixes]
    a, b, c, d = floats_if_distinct(instance, exact, [1, -1, -1, 1])
    witness = Witness(
        dag.names[dag.tail_list[suffixes[0][0]]], prefixes, suffixes, ((a, b), (c, d))
    )
    if not witness.violation:
        raise ArithmeticError("the witness is not violated; this is a bug, please report it")
    return Decision(False, witness=witness, tolerance=tolerance)


def floats_if_distinct(
    instance: Instance, costs: Sequence[Exact], signs: Sequence[int]
) -> Sequence[Number]:
    """Path costs as floats if the instance has floats, unless that would blur their signed sum."""
    if instance.exact:
        return costs
    rounded = [to_float(cost) for cost in costs]
    exact, shown = (sum(map(mul, signs, map(Fraction, values))) for values in (costs, rounded))
    return rounded if 100 * abs(shown - exact) < abs(exact) else costs

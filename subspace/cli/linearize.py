"""Decide whether some arc costs give every path its cost. A yes comes with those costs. A no
comes with paths whose costs no arc costs can explain, and exits with status 1."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from fractions import Fraction

from linearize.base.display import display_number
from linearize.base.errors import CostError, TooLargeError
from linearize.base.scalars import Number, approximately, simplest
from linearize.decision.decide import decide
from linearize.decision.evidence import Decision, Witness
from linearize.formats import write_arc_costs
from linearize.model.closed_arcs import unconstrained
from linearize.model.graph import Graph
from linearize.model.instance import Instance, costs_of
from subspace.certificates.document import write_certificate
from subspace.cli import options
from subspace.cli.report import Report, arc, arcs, number, printable, table, written
from subspace.space.subspace import Subspace

_COSTS_SHOWN = 30
_SECONDS_FOR_A_HINT = 3
_ROUNDING = (1e-5, 1e-9)  # of single precision or six printed digits, and of double precision


def configure(parser: ArgumentParser) -> None:
    options.add_instance(parser)
    parser.add_argument(
        "--method",
        choices=("direct", "matrix"),
        default="direct",
        help="direct: the paper's Algorithm A (the default); matrix: by M. On a graph with cycles "
        "the two are the same",
    )
    parser.add_argument(
        "--nonnegative",
        action="store_true",
        help="give costs of 0 or more, or else paths that rule them out",
    )
    options.add_tolerance(parser)
    add_time_limit(parser)
    options.add_certificate(parser)
    options.add_output(parser, "the arcs with their costs", (".csv",))


def add_time_limit(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--time-limit",
        type=float,
        metavar="S",
        help="on a graph with cycles, give up after S seconds and say what is known (default: 60)",
    )


def run(args: Namespace) -> Report:
    options.check_outputs(args)
    instance = options.instance_of(args)
    graph = instance.graph
    decision = _decide(instance, args, args.tolerance)
    if args.certificate and decision and not decision.exact:
        decision = _decide(instance.as_exact(), args, None)
        if not decision:
            raise CostError(
                f"{args.input}: the yes holds only within the tolerance, so it has no exact "
                "certificate; leave out --certificate, or certify the output of `subspace project`"
            )
    if args.certificate:
        write_certificate(decision, args.certificate)
    output = args.output if decision else None
    if output and decision.costs is not None:
        write_arc_costs(graph, decision.costs, output)
    passes_at = _tolerance_that_passes(instance, decision)
    data = {
        "linearizable": decision.linearizable,
        "costs": decision.costs,
        "witness": decision.witness and asdict(decision.witness),
        "combination": decision.combination,
        "negative_path": decision.negative_path,
        "tolerance": decision.tolerance,
        "passes_at_tolerance": passes_at,
        "names": graph.names,
    }
    lines = [*_explain(instance, decision, passes_at), *written(args.certificate, output)]
    return Report(data, lines, int(not decision))


def _decide(instance: Instance, args: Namespace, tolerance: float | None) -> Decision:
    if args.method == "matrix" and unconstrained(instance).graph.acyclic:
        space = Subspace(instance.graph, instance.order)
        return space.decide(instance, tolerance=tolerance, nonnegative=args.nonnegative)
    return decide(
        instance, tolerance=tolerance, nonnegative=args.nonnegative, time_limit=args.time_limit
    )


def _tolerance_that_passes(instance: Instance, decision: Decision) -> float | None:
    """For an exact no: the least of the usual tolerances under which it becomes a yes."""
    found = None
    if decision or decision.nonnegative or not decision.exact:
        return None
    # Exact costs may be past the range of floats, and a hint is not worth a long search.
    with suppress(CostError, TooLargeError):
        for tolerance in _ROUNDING:
            if not decide(instance, tolerance=tolerance, time_limit=_SECONDS_FOR_A_HINT):
                break
            found = tolerance
    return found


def _explain(instance: Instance, decision: Decision, passes_at: float | None) -> Iterator[str]:
    graph = instance.graph
    kind = "exactly" if decision.exact else f"at the tolerance {decision.tolerance:g}"
    if decision.costs is not None:
        yield f"Linearizable ({kind})."
        yield from _costs(graph, decision.costs)
        return
    if decision.nonnegative:
        yield f"Linearizable, but not with costs of 0 or more ({kind})."
    else:
        yield f"Not linearizable ({kind})."
    if decision.negative_path is not None:
        cost = number(instance.cost(decision.negative_path))
        yield f"This path costs {cost}: {arcs(graph, decision.negative_path)}"
        return
    if decision.witness is not None:
        yield from _two_paths(graph, decision.witness)
        total = Fraction(decision.witness.violation)
    else:
        weighted = decision.combination or ()
        total = Fraction(sum(w * costs_of(instance).evaluate(path) for w, path in weighted))
        yield from _combination(instance, decision, total)
    if passes_at:
        yield (
            f"They differ by only {approximately(abs(total), 3)}, which looks like rounding in the "
            f"input. With --tolerance {passes_at:g} the answer is yes."
        )


def _combination(instance: Instance, decision: Decision, total: Fraction) -> Iterator[str]:
    weighted = decision.combination or ()
    if decision.nonnegative:
        yield "With these weights, no arc of the following paths has a total below 0:"
    else:
        yield "With these weights, the arcs of the following paths cancel:"
    for weight, path in weighted[:_COSTS_SHOWN]:
        cost = number(instance.cost(path))
        yield f"  weight {weight:+}, cost {cost}: arcs {arcs(instance.graph, path)}"
    if len(weighted) > _COSTS_SHOWN:
        yield f"  and {len(weighted) - _COSTS_SHOWN:,} more; --json gives them all"
    expected = "0 or more" if decision.nonnegative else "0"
    shown = number(simplest(total) if instance.exact else float(total))
    yield f"So their weighted costs would have to add up to {expected}, but they add up to {shown}."


def _costs(graph: Graph, costs: tuple[Number, ...]) -> Iterator[str]:
    nonzero = [index for index, cost in enumerate(costs) if cost]
    yield "These arcs have a cost, and the others cost 0:" if nonzero else "Every arc costs 0."
    yield from table(
        {
            f"  {arc(graph, i)}: {' -> '.join(map(printable, graph.arcs[i]))}": number(costs[i])
            for i in nonzero[:_COSTS_SHOWN]
        }
    )
    if len(nonzero) > _COSTS_SHOWN:
        yield f"  and {len(nonzero) - _COSTS_SHOWN:,} more; -o FILE.csv or --json gives them all"


def _two_paths(graph: Graph, witness: Witness) -> Iterator[str]:
    yield f"P1 and P2 lead to the vertex {printable(witness.vertex)}, and Q1 and Q2 on to the sink:"
    for label, path in zip(
        ("P1", "P2", "Q1", "Q2"), witness.prefixes + witness.suffixes, strict=True
    ):
        yield f"  {label} = arcs {arcs(graph, path)}"
    yield "Under arc costs, these two sums would be equal:"
    for j, k in ((0, 1), (1, 0)):
        first, second = witness.costs[0][j], witness.costs[1][k]
        exact = simplest(Fraction(first) + Fraction(second))
        total = first + second if isinstance(first, float) else exact
        yield (
            f"  f(P1 Q{j + 1}) + f(P2 Q{k + 1}) = "
            f"{display_number(first)} + {display_number(second)} = {display_number(total)}"
        )

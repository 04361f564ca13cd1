"""Decide whether some arc costs give every path its cost. A yes comes with those costs. A no
comes with four paths whose costs no arc costs can explain, and exits with status 1."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from fractions import Fraction

from linearize.base.errors import CostError
from linearize.base.scalars import Number, approximately, format_number, simplest
from linearize.decision.decide import decide
from linearize.decision.evidence import Decision, Witness
from linearize.formats import write_arc_costs
from linearize.model.graph import Graph
from linearize.model.instance import Instance
from subspace.certificates.document import write_certificate
from subspace.cli import options
from subspace.cli.report import Report, arc, arcs, number, printable, table, written
from subspace.space.subspace import Subspace

_COSTS_SHOWN = 30
_ROUNDING = (1e-5, 1e-9)  # of single precision or six printed digits, and of double precision


def configure(parser: ArgumentParser) -> None:
    options.add_instance(parser)
    parser.add_argument(
        "--method",
        choices=("direct", "matrix"),
        default="direct",
        help="direct: in time linear in the input (the default); matrix: by M",
    )
    parser.add_argument(
        "--nonnegative",
        action="store_true",
        help="give costs of 0 or more, or else a path of negative cost",
    )
    options.add_tolerance(parser)
    options.add_certificate(parser)
    options.add_output(parser, "the arcs with their costs", (".csv",))


def run(args: Namespace) -> Report:
    options.check_outputs(args)
    instance = options.instance_of(args)
    graph = instance.graph
    method = decide if args.method == "direct" else Subspace(graph, instance.order).decide
    decision = method(instance, tolerance=args.tolerance, nonnegative=args.nonnegative)
    if args.certificate and decision and not decision.exact:
        decision = method(instance.as_exact(), nonnegative=args.nonnegative)
        if not decision:
            raise CostError(
                f"{args.input}: the yes holds only within the tolerance, so it has no exact "
                "certificate; leave out --certificate, or certify the output of `subspace project`"
            )
    if args.certificate:
        write_certificate(decision, args.certificate)
    output = args.output if decision else None
    if output:
        write_arc_costs(graph, decision.costs, output)
    passes_at = _tolerance_that_passes(instance) if decision.witness and decision.exact else None
    data = {
        "linearizable": decision.linearizable,
        "costs": decision.costs,
        "witness": decision.witness and asdict(decision.witness),
        "negative_path": decision.negative_path,
        "tolerance": decision.tolerance,
        "passes_at_tolerance": passes_at,
        "names": graph.names,
    }
    lines = [*_explain(instance, decision, passes_at), *written(args.certificate, output)]
    return Report(data, lines, int(not decision))


def _tolerance_that_passes(instance: Instance) -> float | None:
    found = None
    with suppress(CostError):  # exact costs may be past the range of floats
        for tolerance in _ROUNDING:
            if not decide(instance, tolerance=tolerance):
                break
            found = tolerance
    return found


def _explain(instance: Instance, decision: Decision, passes_at: float | None) -> Iterator[str]:
    graph = instance.graph
    kind = "exactly" if decision.exact else f"at the tolerance {decision.tolerance:g}"
    if decision.costs is not None:
        yield f"Linearizable ({kind})."
        yield from _costs(graph, decision.costs)
    elif decision.negative_path is not None:
        yield f"Linearizable, but not with costs of 0 or more ({kind})."
        cost = number(instance.cost(decision.negative_path))
        yield f"This path costs {cost}: {arcs(graph, decision.negative_path)}"
    elif decision.witness is not None:
        yield f"Not linearizable ({kind})."
        yield from _two_paths(graph, decision.witness)
        if passes_at:
            size = approximately(abs(Fraction(decision.witness.violation)), 3)
            yield (
                f"They differ by only {size}, which looks like rounding in the input. "
                f"With --tolerance {passes_at:g} the answer is yes."
            )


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
            f"{format_number(first)} + {format_number(second)} = {format_number(total)}"
        )

"""The options that several commands share."""

import os
import re
from argparse import ArgumentParser, Namespace
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from linearize.base.errors import FileError, InputError, quote
from linearize.base.output import check_extension, check_writable
from linearize.formats.parsing.text import extension_of
from linearize.formats.writing import WRITERS
from linearize.model.graph import Graph, check_path, digraph_of
from linearize.model.instance import Instance, costs_of, forbidden_of, instance_with
from linearize.model.random_costs import COST_KINDS, generate
from subspace.cli.reading import add_input_arguments, input_files, load
from subspace.space.matrix_files import MATRIX_EXTENSIONS

INSTANCE_EXTENSIONS = tuple(WRITERS)


def add_instance(parser: ArgumentParser, costs: str | None = None) -> None:
    add_input_arguments(parser)
    add = parser.add_argument_group("random costs, in place of those of INPUT").add_argument
    add("--costs", choices=COST_KINDS, default=costs, help="their kind")
    add("--seed", type=int, metavar="N", help="their seed (default: 0)")


def instance_of(args: Namespace) -> Instance:
    if args.costs is None and args.seed is not None:
        raise InputError("--seed is for random costs; add --costs random")
    instance = load(args)
    if args.costs is None:
        return instance
    generated = generate(instance.graph, args.costs, seed=args.seed or 0)
    forbidden = forbidden_of(instance) + forbidden_of(generated)  # these are no costs, and stay
    return instance_with(Instance, instance.graph, costs_of(generated), forbidden)


def add_order(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--order",
        type=int,
        metavar="D",
        help="sets of up to D arcs have costs (default: the instance's order, and at least 2)",
    )


def add_tolerance(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--tolerance",
        type=float,
        metavar="T",
        help="a relative tolerance, such as 1e-9 (default: none for exact costs, 1e-9 for floats)",
    )


def add_time_limit(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--time-limit",
        type=float,
        metavar="S",
        help="stop searching after S seconds and give the best so far, as Ctrl-C does",
    )


def path_of(graph: Graph, text: str, flag: str) -> tuple[int, ...]:
    """Arc numbers or names, parted by commas or spaces, as `report.arcs` prints them.

    Digits are arc numbers, unless they form a path only when they are read as names.
    """
    words = re.findall(r"""(['"])(.*?)\1|([^,\s]+)""", text)
    named = defaultdict(list)
    for index, name in enumerate(graph.names or ()):
        named[name].append(index)

    def arc(quoted: str, bare: str, names_first: bool) -> int:
        if re.fullmatch("#?[0-9]{1,18}", bare) and not (names_first and named[bare]):
            return int(bare.lstrip("#"))
        if len(found := named[quoted or bare]) == 1:
            return found[0]
        raise InputError(
            f"{flag}: {quote(quoted or bare)} names no single arc; give numbers such as 0,3,5"
        )

    digraph = digraph_of(graph)
    for names_first in (False, True):
        with suppress(InputError):
            arcs = [arc(quoted, bare, names_first) for _, quoted, bare in words]
            return check_path(digraph, arcs, digraph.n - 1)
    return tuple(arc(quoted, bare, False) for _, quoted, bare in words)  # for the caller to refuse


def add_certificate(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--certificate", metavar="FILE", help="write JSON that `subspace verify` can check"
    )


def add_output(
    parser: ArgumentParser, what: str, extensions: tuple[str, ...], required: bool = False
) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        required=required,
        help=f"write {what} ({', '.join(extensions)})",
    )
    parser.set_defaults(output_format=(what, extensions))


def check_outputs(args: Namespace) -> None:
    """Before any long work: each output has a known format, can be written, and harms no input."""
    output, certificate = getattr(args, "output", None), getattr(args, "certificate", None)
    if output is not None:
        text = set(args.output_format[1]) <= set(INSTANCE_EXTENSIONS)  # which may be gzipped
        (extension_of if text else check_extension)(output, *args.output_format)
    if certificate is not None and certificate.lower().endswith(MATRIX_EXTENSIONS):
        raise FileError(f"{certificate}: a certificate is JSON; end its name in .json")
    taken = [*input_files(args), *(getattr(args, "family", None) or ())]
    for path in (path for path in (output, certificate) if path is not None):
        check_writable(path)
        if any(_same_file(path, other) for other in taken):
            raise FileError(f"{path}: the command already reads or writes this file; name another")
        taken.append(path)


def _same_file(one: str, other: str) -> bool:
    with suppress(OSError):
        return Path(one).samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)

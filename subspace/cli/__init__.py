"""The `subspace` command. Each subcommand parses, calls the library once, and reports."""

import os
import signal
import sys
import traceback
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn, TextIO

from linearize.base.errors import InputError
from linearize.base.json_text import to_json
from linearize.base.progress import show_progress
from subspace.cli.reading import ignored_arcs
from subspace.cli.report import Report

COMMANDS = {
    "info": "the sizes of a graph and of its linearizable subspace, with no matrix built",
    "basis": "a basis of the linearizable subspace",
    "matrix": "the constraint matrix M, whose kernel is that subspace",
    "linearize": "decide whether an instance is linearizable, with evidence either way",
    "equal-cost": "decide whether all paths cost the same",
    "project": "the nearest linearizable instance, and its distance",
    "bound": "a linearization-based lower bound, exactly valid",
    "solve": "an optimal path",
    "verify": "check a certificate or a basis in exact arithmetic",
    "generate": "write a benchmark instance with seeded random costs",
    "convert": "write an instance in another format",
    "draw": "a picture of the graph, a witness, M or a bound's convergence",
}
_EXIT_CODES = (
    "exit status: 0 success or yes, 1 a clear no or infeasible, 2 bad input, too large or undecided"
)
_BAD_INPUT, _BUG, _INTERRUPTED = 2, 3, 130


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    try:
        args = build_parser().parse_args(argv)
        with show_progress():
            report = args.run(args)
        _emit(to_json(report.data) if args.json else _for_people(report, args), sys.stdout)
        return int(report.status)
    except InputError as error:
        return _fail(str(error), _BAD_INPUT)
    except MemoryError:
        return _fail("out of memory; use a smaller instance or a lower order", _BAD_INPUT)
    except KeyboardInterrupt:
        return _fail("interrupted", _INTERRUPTED)
    except Exception:  # Python's own status for this is 1, which would read as a no
        traceback.print_exc()
        return _fail("this is a bug in spp-subspace; please report it", _BUG)
    finally:
        if argv is None:  # a stopped search may still be winding down as the process ends
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            _emit(None, sys.stdout)


def build_parser() -> ArgumentParser:
    from subspace import __version__

    parser = _Parser(
        prog="subspace",
        description="Linearizable quadratic and higher-order shortest path problems. "
        "Try: subspace basis grid:10x10",
        epilog=_EXIT_CODES,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"spp-subspace {__version__}")
    parser.set_defaults(run=_no_command)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        module = import_module(f"subspace.cli.{name.replace('-', '_')}")
        command = commands.add_parser(
            name, help=summary, description=module.__doc__, epilog=_EXIT_CODES, allow_abbrev=False
        )
        module.configure(command)
        command.add_argument("--json", action="store_true", help="print one JSON object")
        command.set_defaults(run=module.run, command=name)
    return parser


def _for_people(report: Report, args: Namespace) -> str:
    keeps_all_arcs = args.command in ("convert", "generate")
    return "\n".join([*report.lines, *([] if keeps_all_arcs else ignored_arcs(args.loaded))])


def _no_command(args: Namespace) -> NoReturn:
    raise InputError(f"give a command: {', '.join(COMMANDS)}; see `subspace --help`")


def _fail(message: str, status: int) -> int:
    with suppress(InputError):
        _emit(f"subspace: {' '.join(message.splitlines())}", sys.stderr)
    return status


def _emit(text: str | None, stream: TextIO | None) -> None:
    """Print and flush, whatever the terminal can show and whether or not the pipe is still open."""
    if stream is None:
        return
    try:
        if text is not None:
            encoding = stream.encoding or "utf-8"
            stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")
        stream.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # or the exit flushes again
        if text is not None and not isinstance(error, BrokenPipeError):
            raise InputError(f"cannot print the result ({error.strerror}); make room") from None

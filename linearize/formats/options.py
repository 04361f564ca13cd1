"""The options of `read`, which settle what a file leaves open."""

from collections.abc import Hashable
from dataclasses import dataclass, fields
from os import PathLike

from linearize.base.errors import InputError, check_choice, quote
from linearize.base.output import FileName
from linearize.base.scalars import Exact, Scalar, parse_number, to_number

PAIRS = ("sum", "same", "mirror")
DECIMAL_MARKS = (".", ",")
UNLISTED_TURNS = ("allow", "forbid")

COST_FILES = ("linear", "samples", "quadratic", "factor", "turns", "forbid")
"""The options that name a further file, in the order in which those are read."""

# Each of these options is about the further files that are listed with it.
_ABOUT_FILES = {
    "index_base": ("quadratic", "turns", "forbid"),
    "pairs": ("quadratic",),
    "unlisted_turns": ("turns",),
    "risk": ("samples",),
    "cost_column": ("linear",),
    "decimal": COST_FILES,
    "encoding": COST_FILES,
}


@dataclass(frozen=True)
class Options:
    """See `read`. None stands for an option that was not given."""

    source: Hashable = None
    sink: Hashable = None
    quadratic: FileName | None = None
    cost_column: str | None = None
    index_base: int | None = None
    pairs: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    negate: bool = False
    two_way: bool = False
    turns: FileName | None = None
    unlisted_turns: str | None = None
    forbid: FileName | None = None
    linear: FileName | None = None
    factor: FileName | None = None
    samples: FileName | None = None
    risk: Scalar | None = None

    def __post_init__(self) -> None:
        if self.index_base not in (None, 0, 1):
            raise InputError(f"{option('index_base')} is {quote(self.index_base)}; give 0 or 1")
        for name, choices in (("pairs", PAIRS), ("unlisted_turns", UNLISTED_TURNS)):
            if getattr(self, name) is not None:
                check_choice(f"value of {option(name)}", getattr(self, name), choices)
        if self.decimal not in (None, *DECIMAL_MARKS):
            raise InputError(f"{option('decimal')} is {quote(self.decimal)}; give '.' or ','")
        for name, path in self.cost_files().items():
            if not isinstance(path, str | PathLike):
                raise InputError(
                    f"{option(name)} is {quote(path)}; give the name of a file, or pass arrays "
                    "and lists to Instance"
                )
        if self.samples is not None:
            self.risk_weight()
            if self.linear is not None:
                raise InputError(
                    f"{option('linear')} and {option('samples')} both give the costs of the "
                    "single arcs; leave one of them out"
                )

    def cost_files(self) -> dict[str, FileName]:
        """The further files that are given, by the name of their option."""
        return {name: path for name in COST_FILES if (path := getattr(self, name)) is not None}

    def risk_weight(self) -> Exact:
        """The risk, exactly. The float 0.1 counts as 1/10, as it does on the command line."""
        remedy = "give the weight of the variance, such as 1, or 0 for the mean alone"
        if self.risk is None:
            raise InputError(f"{option('samples')} needs {option('risk')}; {remedy}")
        try:
            risk = to_number(self.risk)
        except InputError:
            risk = -1
        if risk < 0:
            raise InputError(f"{option('risk')} is {quote(self.risk)}; {remedy}")
        return parse_number(repr(risk)) if isinstance(risk, float) else risk

    def check_apply(self, applicable: set[str], what: str) -> None:
        """Refuse an option that would have no effect on `what`, nor on a further file."""
        files = self.cost_files().keys()
        for field in fields(self):
            name, about = field.name, _ABOUT_FILES.get(field.name, ())
            if getattr(self, name) is field.default or name in {*applicable, *files}:
                continue
            if files.isdisjoint(about):
                if name in ("index_base", "pairs", "unlisted_turns", "risk"):
                    what += " without " + " or ".join(f"--{file}" for file in about)
                raise InputError(f"{option(name)} does not apply to {what}; leave it out")


def option(name: str) -> str:
    """An option as a message names it, for the command and for Python."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"

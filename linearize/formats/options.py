"""The options of `read`, which settle what a file leaves open."""

from dataclasses import dataclass, fields
from typing import Any

from linearize.base.errors import InputError, check_choice, quote
from linearize.base.output import FileName

PAIRS = ("sum", "same", "mirror")
DECIMAL_MARKS = (".", ",")


@dataclass(frozen=True)
class Options:
    """See `read`. None stands for an option that was not given."""

    source: Any = None
    sink: Any = None
    quadratic: FileName | None = None
    cost_column: str | None = None
    index_base: int | None = None
    pairs: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    negate: bool = False

    def __post_init__(self) -> None:
        if self.index_base not in (None, 0, 1):
            raise InputError(f"{option('index_base')} is {quote(self.index_base)}; give 0 or 1")
        if self.pairs is not None:
            check_choice(f"value of {option('pairs')}", self.pairs, PAIRS)
        if self.decimal not in (None, *DECIMAL_MARKS):
            raise InputError(f"{option('decimal')} is {quote(self.decimal)}; give '.' or ','")

    def check_apply(self, applicable: set[str], what: str) -> None:
        """Refuse an option that would have no effect on `what`."""
        if self.quadratic is not None and "quadratic" in applicable:
            applicable = applicable | {"index_base", "pairs", "decimal", "encoding"}
        for field in fields(self):
            if getattr(self, field.name) is not field.default and field.name not in applicable:
                if field.name in ("index_base", "pairs") and "quadratic" in applicable:
                    what += " without --quadratic"
                raise InputError(f"{option(field.name)} does not apply to {what}; leave it out")


def option(name: str) -> str:
    """An option as a message names it, for the command and for Python."""
    return f"--{name.replace('_', '-')} ({name}= in Python)"

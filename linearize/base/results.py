"""What all result objects share."""

from dataclasses import dataclass, fields
from fractions import Fraction

from linearize.base.display import display_number


@dataclass(frozen=True, repr=False)
class Result:
    """A frozen dataclass whose `repr` stays short, however large the instance."""

    def __repr__(self) -> str:
        values = ((field.name, getattr(self, field.name)) for field in fields(self) if field.repr)
        shown = (f"{name}={_brief(value)}" for name, value in values if value is not None)
        return f"{type(self).__name__}({', '.join(shown)})"


def _brief(value: object) -> str:
    if isinstance(value, tuple):
        items = [*map(_brief, value[:12]), *[f"... {len(value) - 12} more"] * (len(value) > 12)]
        return f"({', '.join(items)}{',' * (len(value) == 1)})"
    if isinstance(value, int | Fraction) and not isinstance(value, bool):
        return display_number(value)
    return repr(value)

"""How numbers and names look to people. JSON spells its numbers with `format_number`."""

import math
from decimal import Decimal

from linearize.base.scalars import Number, format_number

_SHORT_DECIMAL = 12  # characters


def display_number(value: Number) -> str:
    """The exact value: `4.25` where a fraction is a short decimal, and else such as `1/3`."""
    fraction, decimal = format_number(value), decimal_text(value)
    return decimal if decimal and len(decimal) <= max(_SHORT_DECIMAL, len(fraction)) else fraction


def decimal_text(value: Number) -> str | None:
    """The number without a fraction bar, or None if its decimal expansion never ends."""
    if isinstance(value, int | float):
        return format_number(value)
    twos = (value.denominator & -value.denominator).bit_length() - 1
    fives = round(math.log(value.denominator >> twos, 5))
    if 5**fives << twos != value.denominator:
        return None
    places = max(twos, fives)
    sign, digits, _ = Decimal(value.numerator * 10**places // value.denominator).as_tuple()
    return f"{Decimal((sign, digits, -places)):f}"


def display_name(name: object) -> str:
    """A user's name for a vertex, an arc or a file as text, even if it is a very long integer."""
    return format_number(name) if type(name) is int else str(name)

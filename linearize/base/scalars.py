"""Single numbers: exact ones are `int` or `Fraction`, and inexact ones are `float`."""

import math
import numbers
import re
from decimal import MAX_EMAX, MIN_EMIN, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from linearize.base.errors import CostError, InputError, TooLargeError, quote
from linearize.base.limits import MAX_DIGITS, MAX_EXPONENT

Exact: TypeAlias = int | Fraction
Number: TypeAlias = int | Fraction | float
Scalar: TypeAlias = Number | Decimal | str | np.number[Any]
"""A number as a user may give it. The rationals of FLINT and SymPy are taken too."""

_DECIMAL = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE]([+-]?[0-9]+))?")
_QUOTIENT = re.compile(r"([+-]?[0-9]+) ?/ ?([0-9]+)")


def ratio(numerator: int, denominator: int) -> Exact:
    """The quotient, as an `int` where it is whole."""
    whole, rest = divmod(numerator, denominator)
    return Fraction(numerator, denominator) if rest else whole


def simplest(value: Number) -> Exact:
    """The exact value of a number, as an `int` where it is whole."""
    return ratio(*value.as_integer_ratio())


def parse_number(text: str) -> Exact:
    """Read `12`, `-0.1`, `3e-4` or `1/3` exactly. The caller adds the place to an error."""
    text = text.strip()
    if len(text) > MAX_DIGITS:
        raise TooLargeError(
            f"a number of {len(text):,} characters is past the limit of {MAX_DIGITS:,} digits; "
            "scale the costs down"
        )
    # Going through Decimal avoids Python's cap of 4,300 digits on int(text).
    if match := _DECIMAL.fullmatch(text):
        if match[1] and not -MAX_EXPONENT <= Decimal(match[1]) <= MAX_EXPONENT:
            raise TooLargeError(
                f"the exponent of {quote(text)} is past the limit of {MAX_EXPONENT:,}; "
                "rescale the costs"
            )
        return ratio(*Decimal(text).as_integer_ratio())
    if match := _QUOTIENT.fullmatch(text):
        if denominator := int(Decimal(match[2])):
            return ratio(int(Decimal(match[1])), denominator)
        raise CostError(f"{quote(text)} divides by zero; give a finite number")
    raise CostError(f"{quote(text)} is not a finite number; write it like 12, -0.5, 3e-4 or 1/3")


def to_number(value: Any) -> Number:
    """Any supported scalar as `int`, `Fraction` or `float`. The caller adds the place."""
    if isinstance(value, numbers.Integral | np.bool_):
        return int(value)
    if isinstance(value, str | Decimal):
        return parse_number(str(value))
    if hasattr(value, "numerator") and hasattr(value, "denominator"):  # FLINT and SymPy too
        return ratio(int(value.numerator), int(value.denominator))
    if isinstance(value, numbers.Real) or getattr(value, "is_Float", False):
        if not math.isfinite(value):
            raise CostError(f"the cost is {float(value)}; give a finite number")
        return float(value)
    if getattr(value, "free_symbols", None):
        raise CostError(f"{quote(value)} holds symbols; use linearize.symbolic for such costs")
    raise CostError(f"{quote(value)} is not a number; give an integer, a fraction or a float")


def is_plus_infinity(value: Any) -> bool:
    """Whether a scalar or a text stands for +∞, which as a cost means forbidden."""
    if isinstance(value, str | Decimal):
        return str(value).strip().lower().removeprefix("+") in ("inf", "infinity", "∞")
    return isinstance(value, float | np.floating) and bool(value == math.inf)


def to_float(value: Number) -> float:
    """The nearest float, or an error where there is none."""
    try:
        return float(value)
    except OverflowError:
        raise CostError(
            "a cost or a sum of costs is too large for floating point; scale the costs down, "
            "or give them all as exact numbers"
        ) from None


def check_tolerance(tolerance: float) -> float:
    """A relative tolerance as a float."""
    if not isinstance(tolerance, numbers.Real | Decimal) or not 0 <= float(tolerance) < 1:
        raise InputError(
            f"the tolerance is {quote(tolerance)}; it is relative, so give a number from 0 to "
            "below 1, such as 1e-9"
        )
    return float(tolerance)


def check_count(name: str, count: int, least: int = 0) -> int:
    """An option that has to be a whole number."""
    if isinstance(count, bool) or not isinstance(count, numbers.Integral) or count < least:
        raise InputError(f"{name} is {quote(count)}; give a whole number of at least {least}")
    return int(count)


def format_number(value: Number) -> str:
    """`12`, `1/3` or `0.25`: text that loses nothing, at any length."""
    if isinstance(value, float):
        return repr(value)
    if isinstance(value, int):
        return str(value) if value.bit_length() < 2000 else str(Decimal(value))
    if value.denominator == 1:
        return format_number(value.numerator)
    return f"{format_number(value.numerator)}/{format_number(value.denominator)}"


def approximately(value: Number, digits: int = 10) -> str:
    """A short decimal for people, at any size. It is rounded down, so a lower bound stays one."""
    context = Context(digits, ROUND_FLOOR, Emin=MIN_EMIN, Emax=MAX_EMAX)
    near = context.divide(*map(Decimal, value.as_integer_ratio())).normalize(context)
    return f"{near:f}" if -5 < near.adjusted() < digits else f"{near:e}"


def absolute_gap(cost: Number, bound: Number) -> Number:
    """cost − bound, as an `int` where it is exact and whole."""
    gap = cost - bound
    return gap if isinstance(gap, float) else simplest(gap)


def relative_gap(cost: Number, bound: Number) -> float:
    """cost − bound, as a share of the larger of the two in size."""
    upper, lower = Fraction(cost), Fraction(bound)
    return float((upper - lower) / (max(abs(upper), abs(lower)) or 1))

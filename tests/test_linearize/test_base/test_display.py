from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from linearize import Instance, equal_cost, grid
from linearize.base.display import display_number


@pytest.mark.parametrize(
    ("value", "shown"),
    [
        (Fraction(17, 4), "4.25"),
        (Fraction(-1, 10), "-0.1"),
        (Fraction(100), "100"),
        (Fraction("12.345678901234567"), "12.345678901234567"),
        (Fraction(1, 3), "1/3"),
        (Fraction(1, 2**20), "1/1048576"),
        (0.1, "0.1"),
    ],
)
def test_a_fraction_is_shown_as_a_decimal_where_that_is_short(value, shown):
    assert display_number(value) == shown


@given(st.integers(), st.integers(0, 40), st.integers(0, 40), st.sampled_from([1, 3]))
def test_what_is_shown_is_exact(numerator, twos, fives, rest):
    value = Fraction(numerator, 2**twos * 5**fives * rest)
    assert Fraction(display_number(value)) == value


def test_a_result_shows_short_decimals():
    assert "cost=4.25" in repr(equal_cost(Instance(grid(2, 2), terms={(): Fraction(17, 4)})))

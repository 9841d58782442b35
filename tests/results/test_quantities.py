"""A positive quantity whose half-width exceeds it is written with an interval."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from arlequin_dolfinx.results.quantities import Quantity


@pytest.mark.parametrize(
    ("quantity", "text"),
    [
        (Quantity(0.0033, 0.17), "0.0033 (0 to 0.17)"),
        (Quantity(7.3, 8.2, ends=(1.23, 15.4)), "7.3 (1.2 to 15)"),
        (Quantity(3.3e-14, 5e-14), "3.3e-14 (0 to 8.3e-14)"),
        (Quantity(0.0, 0.17), "0 (0 to 0.17)"),
        (Quantity(0.0, 0.0), "0 ± 0"),
        (Quantity(8.2, 7.3), "8.2 ± 7.3"),
        (Quantity(0.05, 0.17, is_positive=False), "0.05 ± 0.17"),
        (Quantity(1 / 3, math.nan), "0.33333"),
        (Quantity(math.nan, 1.0), "-"),
    ],
)
def test_text(quantity, text):
    assert str(quantity) == text


@given(st.floats(-100, 100), st.floats(0.01, 12))
def test_a_wide_quantity_keeps_two_digits(power, excess):
    value, half_width = 10**power, 10 ** (power + excess)
    read, _, upper = str(Quantity(value, half_width)).rstrip(")").partition(" (0 to ")
    assert [float(read), float(upper)] == pytest.approx(
        [value, value + half_width], rel=0.06, abs=0
    )


def test_a_reciprocal_takes_its_ends_from_the_interval():
    assert str(Quantity(0.1, 0.15, ends=(0.02, 0.25)).reciprocal(5.0)) == "5.0 (2.0 to 25)"
    assert str(Quantity(0.1, 0.15).reciprocal(5.0)) == "5.0 (2.0 to infinity)"
    assert str(Quantity(0.1, 0.01).reciprocal(5.0)) == "5.00 ± 0.50"
    assert str(Quantity(0.0, 0.0).reciprocal(math.nan)) == "-"


def test_a_tortuosity_factor_is_never_below_one():
    assert Quantity(0.1, 2.0).reciprocal(5.0).interval == (1, math.inf)

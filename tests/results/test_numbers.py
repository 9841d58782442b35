import pytest
from hypothesis import given
from hypothesis import strategies as st

from arlequin_dolfinx.results.numbers import percent, with_spread


@pytest.mark.parametrize(
    ("value", "spread", "text"),
    [
        (2.130162, 0.6112, "2.13 ± 0.61"),
        (9.99961, 0.0996, "10.00 ± 0.10"),
        (12345.6, 789, "12350 ± 790"),
        (3.5234e-14, 1.94e-15, "3.52e-14 ± 0.19e-14"),
        (2.1e11, 3.3e9, "2.100e+11 ± 0.033e+11"),
        (-3e-9, 0.012, "0 ± 0.012"),
        (1.5, 0, "1.5 ± 0"),
        (1 / 3, None, "0.33333"),
        (float("nan"), 1, "-"),
    ],
)
def test_digits_match_the_uncertainty(value, spread, text):
    assert with_spread(value, spread) == text


@given(st.floats(-200, 200), st.floats(-5, 2), st.sampled_from([-1, 1]))
def test_rounding_is_small_beside_the_uncertainty(power, relative, sign):
    value, spread = sign * 10**power, 10 ** (power + relative)
    read = [float(x) for x in with_spread(value, spread).split(" ± ")]
    assert read == pytest.approx([value, spread], abs=0.06 * spread, rel=0)


def test_percentages():
    assert [percent(0.0122, -2), percent(1, 0), percent(None, 1)] == ["0.61%", "-", "-"]

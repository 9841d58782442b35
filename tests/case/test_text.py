import pytest

from arlequin_dolfinx.base.errors import InputError
from arlequin_dolfinx.case import parse_pixel_size, parse_value


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2.5", 2.5),
        (".5", 0.5),
        ("1e-14", 1e-14),
        ("[[2, 1], [1, 2]]", [[2, 1], [1, 2]]),
        ("false", False),
        ("dual", "dual"),
        ('"dual"', "dual"),
        ("1/64", "1/64"),
        ("2024-01-01", "2024-01-01"),
        ("1#2.png", "1#2.png"),
        ("max(x, 2)", "max(x, 2)"),
        ("0:10,0:20", "0:10,0:20"),
    ],
)
def test_values(text, value):
    assert parse_value(text) == value


@pytest.mark.parametrize("parse", [parse_value, parse_pixel_size])
def test_a_comma_is_explained(parse):
    with pytest.raises(InputError, match=r"2\.5.*\[2, 5\]"):
        parse("2,5")


def test_pixel_sizes():
    assert parse_pixel_size("1x1X2.5") == (1, 1, 2.5)
    assert parse_pixel_size("1e-9") == (1e-9,)
    for text in ("", "1x", "1x0", "1x1x1x1", "nan", "um"):
        with pytest.raises(InputError, match="pixel size"):
            parse_pixel_size(text)

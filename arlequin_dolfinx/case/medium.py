"""The [medium] section: its keys, and which of them belong to each kind."""

import re
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from . import formula
from .solid import Phase, phase
from .values import (
    Flag,
    Length,
    Number,
    Section,
    count,
    label,
    listed,
    number,
    positive,
    share,
    sizes,
)

type Formulas = str | tuple[str, ...] | tuple[tuple[str, ...], ...]
type Crop = tuple[tuple[int, int | None], ...]

ANY = "*"  # among phases or in a contact, for every other label
FRACTION_SLACK = 2e-3  # by which rounded fractions may miss a sum of 1

# For each kind, the keys that it needs and those that it may have.
_KEYS = {
    "uniform": ("values", "dimension epsilon"),
    "checkerboard": ("values epsilon", "dimension"),
    "laminate": ("values epsilon", "dimension normal"),
    "expression": ("expression", "dimension epsilon"),
    "random_checkerboard": ("values epsilon", "dimension probabilities"),
    "lognormal": ("correlation_length variance", "dimension geometric_mean"),
    "inclusions": ("values epsilon fraction", "dimension aspect angle arrangement"),
    "image": (
        "",
        "path phases grey_map orientation pixel_size threshold crop outside dataset shape dtype "
        "offset",
    ),
    "mesh": ("path", "phases dataset"),
    "model": ("", "dimension"),
}
_OF_ANY_KNOWN_MEDIUM = ("periodic", "known_fractions", "contacts", "smooth", "plane")
_OF_SQUARES = ("checkerboard", "random_checkerboard")
_NUMBER_OF_VALUES = {
    "uniform": ((1,), "one value, as in [3], [[1, 2]] or [[[2, 1], [1, 2]]]"),
    "checkerboard": ((2, 4), "two or four values"),
    "inclusions": ((2,), "two values, the matrix's and the inclusions'"),
}


def _phase(name: object, value: object) -> Phase:
    try:
        return phase(value)
    except ValueError as error:
        raise ValueError(f"phase {name}: {error}") from None


def _values(value: object) -> tuple[Phase, ...]:
    return tuple(_phase(index, k) for index, k in enumerate(listed(value)))


def _phases(value: object) -> dict[str, Phase] | str:
    if isinstance(value, str) and value.strip().casefold() == "values":
        return "values"
    if not isinstance(value, dict):
        raise ValueError('expected a table such as { 0 = 1.0, 255 = 10.0 }, or "values"')
    return {label(name): _phase(name, k) for name, k in value.items()}


def _fractions(value: object) -> dict[str, float]:
    if not isinstance(value, dict):
        raise ValueError("expected a table such as { 255 = 0.3 }")
    found = {label(name): share(fraction) for name, fraction in value.items()}
    if sum(found.values()) > 1 + FRACTION_SLACK:
        raise ValueError(f"the fractions add up to {sum(found.values()):.4g}, which is above 1")
    return found


def contact(name: object) -> str:
    """One spelling for each pair of labels."""
    return ":".join(sorted(map(label, str(name).split(":"))))


def _contacts(value: object) -> dict[str, float]:
    if not isinstance(value, dict):
        raise ValueError('expected a table such as { "1:2" = 0.5 }')
    found = {}
    for key, resistance in value.items():
        if len(pair := contact(key).split(":")) != 2 or not all(pair):
            raise ValueError(f"expected two labels as in 1:2, not {key}")
        if pair[0] == pair[1] != ANY:
            raise ValueError(
                f"{key} names one label twice. Two grains of one material need two labels"
            )
        if number(resistance) < 0:
            raise ValueError(f"a resistance cannot be negative, and that of {key} is {resistance}")
        found[contact(key)] = number(resistance) + 0.0
    return found


def _grey_map(value: object) -> tuple[tuple[float, float], ...]:
    """From "40:0.1,200:8", [[40, 0.1], [200, 8]] or { 40 = 0.1, 200 = 8 }."""
    if isinstance(value, str):
        value = [point.split(":") for point in value.split(",")]
    points = [listed(x) for x in listed(list(value.items()) if isinstance(value, dict) else value)]
    if len(points) < 2 or any(len(point) != 2 for point in points):
        raise ValueError("expected two points or more, each LEVEL:K, as in 40:0.1,200:8")
    found = tuple((number(level), number(k) + 0.0) for level, k in points)
    for (a, _), (b, _) in pairwise(found):
        if a >= b:
            raise ValueError(f"the grey levels must be in rising order, but {b:g} follows {a:g}")
    if (least := min(k for _, k in found)) < 0:
        raise ValueError(f"a conductivity cannot be negative, and one is {least:g}")
    return found


def _labels(value: object) -> tuple[str, ...]:
    if any(isinstance(name, list | tuple | dict) for name in listed(value)):
        raise ValueError(f"expected a label or a list of labels, not {value!r}")
    return tuple(dict.fromkeys(map(label, listed(value))))


def _normal(value: object) -> str | tuple[float, ...]:
    if isinstance(value, str) and value.strip().casefold() in ("x", "y", "z"):
        return value.strip().casefold()
    if not isinstance(value, list | tuple) or not any(map(number, value)):
        raise ValueError(f'expected "x", "y", "z" or a vector such as [1, -1], not {value!r}')
    return tuple(map(number, value))


def _formulas(value: object) -> Formulas:
    if not isinstance(value, list | tuple):
        return str(value)
    if not any(isinstance(row, list | tuple) for row in value):
        return tuple(map(str, value))
    if any(len(listed(row)) != len(value) for row in value):
        raise ValueError("a matrix of formulas must be square")
    return tuple(tuple(map(str, listed(row))) for row in value)


def _threshold(value: object) -> str | tuple[float, ...]:
    if isinstance(value, str) and value.strip().casefold() == "otsu":
        return "otsu"
    cuts = tuple(map(number, listed(value)))
    if not 1 <= len(cuts) <= 255 or any(a >= b for a, b in pairwise(cuts)):
        raise ValueError(f'expected a number, a rising list of numbers or "otsu", not {value!r}')
    return cuts


def _crop(value: object) -> Crop:
    """From "10:50, :80" or [[10, 50], [0, 80]]."""
    if isinstance(value, str):
        ranges = value.strip("[] ").split(",")
    else:
        ranges = [":".join("" if n is None else str(n) for n in listed(r)) for r in listed(value)]
    found = [re.fullmatch(r"(-?\d{1,12})?:(-?\d{1,12})?", text.replace(" ", "")) for text in ranges]
    crop = tuple((int(m[1] or 0), int(m[2]) if m[2] else None) for m in found if m)
    empty = any(b is not None and (b == 0 or (b <= a and (a < 0) == (b < 0))) for a, b in crop)
    if None in found or len(crop) not in (2, 3) or empty:
        raise ValueError(
            'expected start:stop for the [pages,] rows and columns, as in "0:100, 20:80", '
            f"not {value!r}"
        )
    return crop


def _shape(value: object) -> tuple[int, ...]:
    shape = sizes(value, count)
    if len(shape) == 1:
        raise ValueError(f"expected the voxels along x, y (and z), as in 200x100x50, not {value!r}")
    return shape


def _offset(value: object) -> int:
    if (found := number(value)) < 0 or not found.is_integer():
        raise ValueError(f"expected a whole number of bytes, 0 or more, not {value!r}")
    return int(found)


def _dtype(value: object) -> str:
    name = str(value).strip().casefold()
    if not re.fullmatch(r"bool|u?int(8|16|32|64)|float(16|32|64)|[<>|]?([ui][1248]|f[248])", name):
        raise ValueError(
            f"expected a type such as bool, uint16, float32 or >u2 (big-endian), not {value!r}"
        )
    return name


class MediumSettings(Section):
    """Only the keys in `own_keys()` mean anything; `dimension` is not among an image's."""

    kind: Literal[
        "uniform",
        "checkerboard",
        "laminate",
        "expression",
        "random_checkerboard",
        "lognormal",
        "inclusions",
        "image",
        "mesh",
        "model",
    ]
    dimension: Literal[2, 3] = 2
    values: Annotated[tuple[Phase, ...], BeforeValidator(_values)] = ()
    epsilon: Length | None = None
    normal: Annotated[str | tuple[float, ...], BeforeValidator(_normal)] = "x"
    expression: Annotated[Formulas, BeforeValidator(_formulas)] = ""
    probabilities: tuple[Annotated[Number, Field(ge=0, le=1)], ...] | None = None
    correlation_length: Length | None = None
    variance: Annotated[Number, Field(ge=0, le=100)] = 0.0
    geometric_mean: Annotated[float, BeforeValidator(positive)] = 1.0
    fraction: Annotated[Number, Field(gt=0, lt=1)] = 0.5
    aspect: Annotated[Number, Field(ge=1e-3, le=1e3)] = 1.0
    angle: Number = 0.0
    arrangement: Literal["periodic", "random"] = "periodic"
    path: Path | tuple[Path, ...] | None = None
    phases: Annotated[dict[str, Phase] | Literal["values"], BeforeValidator(_phases)] = Field(
        default_factory=dict
    )
    grey_map: Annotated[tuple[tuple[float, float], ...], BeforeValidator(_grey_map)] | None = None
    orientation: Literal["auto", "array"] | Path | None = None
    contacts: Annotated[dict[str, float], BeforeValidator(_contacts)] = Field(default_factory=dict)
    smooth: Flag | None = None
    plane: Literal["strain", "stress"] | None = None
    pixel_size: (
        Annotated[tuple[float, ...], BeforeValidator(lambda value: sizes(value, positive))] | None
    ) = None
    threshold: (
        Annotated[Literal["otsu"] | tuple[float, ...], BeforeValidator(_threshold)] | None
    ) = None
    crop: Annotated[Crop, BeforeValidator(_crop)] | None = None
    dataset: Annotated[str, BeforeValidator(str)] | None = None
    shape: Annotated[tuple[int, ...], BeforeValidator(_shape)] | None = None
    dtype: Annotated[str, BeforeValidator(_dtype)] | None = None
    offset: Annotated[int, BeforeValidator(_offset)] | None = None
    outside: Annotated[tuple[str, ...], BeforeValidator(_labels)] = ()
    periodic: Flag | None = None
    known_fractions: Annotated[dict[str, float], BeforeValidator(_fractions)] = Field(
        default_factory=dict
    )

    @property
    def is_field(self) -> bool:
        """Whether the values of an image give k, with no labels."""
        return self.phases == "values" or self.grey_map is not None

    @property
    def is_smooth(self) -> bool:
        """Whether the faces of voxels stand for smooth interfaces."""
        return self.kind not in _OF_SQUARES if self.smooth is None else self.smooth

    def own_keys(self) -> list[str]:
        common = () if self.kind == "model" else _OF_ANY_KNOWN_MEDIUM
        return ["kind", *" ".join(_KEYS[self.kind]).split(), *common]

    def variables(self) -> tuple[str, ...]:
        """The names that a formula may use."""
        return (*"xyz"[: self.dimension], *(["epsilon"] if self.epsilon else []), "pi")

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        if foreign := sorted(self.model_fields_set - set(self.own_keys())):
            raise ValueError(
                f"medium.{foreign[0]} does not apply to the kind {self.kind}, "
                f"whose keys are {', '.join(self.own_keys()[1:])}"
            )
        for key in _KEYS[self.kind][0].split():
            if key not in self.model_fields_set or getattr(self, key) == ():
                raise ValueError(f"medium.{key} is needed for the kind {self.kind}")
        if self.kind == "mesh" and (isinstance(self.path, tuple) or self.phases == "values"):
            raise ValueError("a mesh takes one medium.path, and a table as medium.phases")
        if self.periodic and self.outside:
            raise ValueError("a period fills its box, so medium.periodic excludes medium.outside")
        if self.periodic and self.known_fractions:
            raise ValueError(
                "a period has the material's own fractions, so medium.periodic excludes "
                "medium.known_fractions"
            )
        if self.threshold and self.phases == "values":
            raise ValueError('medium.threshold makes labels, so medium.phases cannot be "values"')
        if self.grey_map and (self.phases or self.threshold):
            raise ValueError(
                "medium.grey_map gives each grey level its k, so it excludes medium.phases and "
                "medium.threshold"
            )
        if self.is_field and self.orientation:
            raise ValueError("medium.orientation turns labelled phases, and this k is a field")
        return self

    @model_validator(mode="after")
    def _lengths_agree(self) -> Self:
        n, d = len(self.values), self.dimension
        allowed, wanted = _NUMBER_OF_VALUES.get(self.kind, ((n,), ""))
        if n not in allowed:
            raise ValueError(f"medium.values: the kind {self.kind} takes {wanted}; here are {n}")
        shaped = {f"values: phase {index}": k for index, k in enumerate(self.values)}
        for key, value in {**shaped, "normal": self.normal, "expression": self.expression}.items():
            if isinstance(value, tuple) and len(value) != d:
                raise ValueError(f"medium.{key} is for {len(value)}D, but medium.dimension is {d}")
        if self.normal == "z" and d == 2:
            raise ValueError("medium.normal is z, but medium.dimension is 2")
        odds = self.probabilities
        if odds is not None and (len(odds) != n or abs(sum(odds) - 1) > 1e-6):
            raise ValueError(
                f"medium.probabilities: expected {n} numbers, one for each value, that add up to 1"
                ' (a third may be written "1/3")'
            )
        return self

    @model_validator(mode="after")
    def _formulas_are_arithmetic(self) -> Self:
        if self.kind == "expression":
            try:
                for row in listed(self.expression):
                    for text in listed(row):
                        formula.parse(text, self.variables())
            except ValueError as error:
                raise ValueError(f"medium.expression: {error}") from None
        return self

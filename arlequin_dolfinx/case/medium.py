"""The [medium] section: its keys, and which of them belong to each kind."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from . import entries, formula
from .entries import Angles, Crop, Formulas
from .solid import Phase
from .values import (
    Flag,
    Length,
    Number,
    Section,
    length_unit,
    listed,
    positive,
    sizes,
    without_unit,
)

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
        "path phases grey_map orientation pixel_size threshold denoise crop outside dataset shape "
        "dtype offset grains",
    ),
    "mesh": ("path", "phases dataset grains"),
    "model": ("", "dimension"),
}
_OF_ANY_KNOWN_MEDIUM = ("periodic", "known_fractions", "contacts", "smooth", "plane", "unit")
_OF_SQUARES = ("checkerboard", "random_checkerboard")
_NUMBER_OF_VALUES = {
    "uniform": ((1,), "one value, as in [3], [[1, 2]] or [[[2, 1], [1, 2]]]"),
    "checkerboard": ((2, 4), "two or four values"),
    "inclusions": ((2,), "two values, the matrix's and the inclusions'"),
}


class MediumSettings(Section):
    """The medium's settings. Only those in `own_keys()` apply to its kind."""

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
    values: Annotated[tuple[Phase, ...], BeforeValidator(entries.read_values)] = ()
    epsilon: Length | None = None
    normal: Annotated[str | tuple[float, ...], BeforeValidator(entries.read_normal)] = "x"
    expression: Annotated[Formulas, BeforeValidator(entries.read_formulas)] = ""
    probabilities: tuple[Annotated[Number, Field(ge=0, le=1)], ...] | None = None
    correlation_length: Length | None = None
    variance: Annotated[Number, Field(ge=0, le=100)] = 0.0
    geometric_mean: Annotated[float, BeforeValidator(positive)] = 1.0
    fraction: Annotated[Number, Field(gt=0, lt=1)] = 0.5
    aspect: Annotated[Number, Field(ge=1e-3, le=1e3)] = 1.0
    angle: Number = 0.0
    arrangement: Literal["periodic", "random"] = "periodic"
    path: Path | tuple[Path, ...] | None = None
    phases: Annotated[
        dict[str, Phase] | Literal["values"], BeforeValidator(entries.read_phases)
    ] = Field(default_factory=dict)
    grey_map: (
        Annotated[tuple[tuple[float, float], ...], BeforeValidator(entries.read_grey_map)] | None
    ) = None
    orientation: Literal["auto", "array"] | Path | None = None
    grains: Annotated[Path | Angles, BeforeValidator(entries.read_grains)] | None = None
    contacts: Annotated[dict[str, float], BeforeValidator(entries.read_contacts)] = Field(
        default_factory=dict
    )
    smooth: Flag | None = None
    plane: Literal["strain", "stress"] | None = None
    pixel_size: (
        Annotated[tuple[float, ...], BeforeValidator(lambda value: sizes(value, positive))] | None
    ) = None
    unit: Annotated[str, BeforeValidator(length_unit)] | None = None
    threshold: (
        Annotated[str | tuple[float, ...], BeforeValidator(entries.read_threshold)] | None
    ) = None
    denoise: Annotated[Literal["auto"] | float, BeforeValidator(entries.read_denoise)] | None = None
    crop: Annotated[Crop, BeforeValidator(entries.read_crop)] | None = None
    dataset: Annotated[str, BeforeValidator(str)] | None = None
    shape: Annotated[tuple[int, ...], BeforeValidator(entries.read_shape)] | None = None
    dtype: Annotated[str, BeforeValidator(entries.read_dtype)] | None = None
    offset: Annotated[int, BeforeValidator(entries.read_offset)] | None = None
    outside: Annotated[tuple[str, ...], BeforeValidator(entries.read_labels)] = ()
    periodic: Flag | None = None
    known_fractions: Annotated[dict[str, float], BeforeValidator(entries.read_fractions)] = Field(
        default_factory=dict
    )

    @property
    def is_field(self) -> bool:
        """Whether the image's values give k directly, without labels."""
        return self.phases == "values" or self.grey_map is not None

    @property
    def classes(self) -> int:
        """The number of classes that the threshold makes; 2 if there is none."""
        if isinstance(self.threshold, str):
            return int(self.threshold.partition(":")[2] or 2)
        return len(self.threshold) + 1 if self.threshold else 2

    @property
    def is_smooth(self) -> bool:
        """Whether the voxel faces approximate smooth interfaces, and are not exact."""
        return self.kind not in _OF_SQUARES if self.smooth is None else self.smooth

    def own_keys(self) -> list[str]:
        """Return the keys that apply to this kind of medium."""
        common = () if self.kind == "model" else _OF_ANY_KNOWN_MEDIUM
        return ["kind", *" ".join(_KEYS[self.kind]).split(), *common]

    def variables(self) -> tuple[str, ...]:
        """The names that a formula may use."""
        return (*"xyz"[: self.dimension], *(["epsilon"] if self.epsilon else []), "pi")

    @model_validator(mode="before")
    @classmethod
    def _unit_of_the_pixel_size(cls, given: Any) -> Any:
        if not isinstance(given, dict) or "pixel_size" not in given:
            return given
        try:
            size, unit = without_unit(given["pixel_size"])
        except ValueError as error:
            raise ValueError(f"medium.pixel_size: {error}") from None
        return given | {"pixel_size": size, "unit": unit} if unit else given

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
        if self.denoise and not (self.threshold or self.grey_map):
            raise ValueError(
                "medium.denoise filters a grey scan, so it needs --threshold or --grey-map"
            )
        if self.is_field and (self.orientation or self.grains):
            key = "orientation" if self.orientation else "grains"
            raise ValueError(f"medium.{key} rotates labelled phases, and this k is a field")
        if self.orientation and self.grains:
            raise ValueError("medium.orientation and medium.grains both turn the phases: give one")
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

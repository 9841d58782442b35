"""The fields of a run, for ParaView."""

import itertools
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from ..base.arrays import Floats
from ..media.sample import Sample
from . import vtkxml
from .fields import Fields

_SINGLE_PRECISION_FROM = 1_000_000  # cells


def write_fine(file: BinaryIO, fields: Fields) -> None:
    """Cell means on the fine mesh: a `.vti` file for voxels, a `.vtu` file for simplices."""
    sample = fields.sample
    origin = sample.origin or (0.0,) * sample.dimension
    if sample.mesh is None:
        shape = sample.labels.shape
        spacing = [side / n for side, n in zip(sample.extent, shape, strict=True)]
        vtkxml.write_image(
            file, shape=shape, origin=origin, spacing=spacing, cell_data=_cell_data(fields)
        )
    else:
        points = sample.mesh.points + origin
        vtkxml.write_mesh(
            file, points=points, cells=sample.mesh.cells, cell_data=_cell_data(fields)
        )


def write_coarse(file: BinaryIO, fields: Fields) -> None:
    """A `.vtu` file of ū at the nodes of the coarse cells, which leave out D_f."""
    assert fields.coarse_lines is not None and fields.coarse_potential is not None
    assert fields.regions is not None
    dimension = len(fields.coarse_lines)
    points = np.stack(np.meshgrid(*fields.coarse_lines, indexing="ij"), axis=-1)
    nodes = np.arange(points.size // dimension).reshape(points.shape[:-1])
    ends = itertools.product([np.s_[:-1], np.s_[1:]], repeat=dimension)
    cells = np.stack([nodes[end[::-1]].ravel() for end in ends], axis=1)
    points = points.reshape(-1, dimension)
    centres = points[cells].mean(axis=1)
    lower, upper = fields.regions[0]
    cells = cells[((centres < lower) | (centres > upper)).any(axis=1)]
    used, renumbered = np.unique(cells, return_inverse=True)
    potentials = [
        (f"coarse_potential_{load}", potential.ravel()[used])
        for load, potential in zip(load_names(fields), fields.coarse_potential, strict=True)
    ]
    vtkxml.write_mesh(
        file, points=points[used], cells=renumbered.reshape(cells.shape), point_data=potentials
    )


def load_names(fields: Fields) -> list[str]:
    """The axis along which each load's gradient lies, or its number from 1 if there is none."""
    return [
        "xyz"[direction.argmax()] if np.isclose(direction.max(), 1, rtol=1e-12) else str(number)
        for number, direction in enumerate(fields.directions, start=1)
    ]


def _cell_data(fields: Fields) -> Iterator[tuple[str, Floats]]:
    sample = fields.sample
    labels = sample.labels.ravel("F")
    small = labels.size < _SINGLE_PRECISION_FROM

    def stored(values: Floats) -> Floats:
        in_range = small or 1e-25 < np.nanmax(np.abs(values)) < 1e30
        return values.astype(np.float32 if in_range and not small else np.float64, copy=False)

    def scalar(values: Floats) -> Floats:
        return stored(values).ravel("F")

    def vector(components: Floats) -> Floats:
        columns = stored(components).T.reshape(labels.size, -1)
        return np.pad(columns, [(0, 0), (0, 3 - sample.dimension)])

    if sample.names:
        yield "phase", _phase_numbers(sample)[labels]
    k = stored(sample.conductivities)
    if not sample.material.is_scalar:
        flat = (0, 3 - sample.dimension)
        k = np.pad(k, [(0, 0), flat, flat]).reshape(-1, 9)
    yield "conductivity", k[labels]
    if fields.fine_weight is not None:
        yield "fine_weight", scalar(fields.fine_weight)
    for number, load in enumerate(load_names(fields)):
        yield f"potential_{load}", scalar(fields.potential[number])
        yield f"flux_{load}", vector(fields.flux[number])
        yield f"corrector_{load}", vector(fields.corrector[number])
        if fields.multiplier is not None:
            yield f"multiplier_{load}", scalar(fields.multiplier[number])


def _phase_numbers(sample: Sample) -> Floats:
    """The user's own labels where they are all numbers, and otherwise 0, 1, 2..."""
    try:
        numbers = np.array(sample.names, dtype=float)
    except ValueError:
        return np.arange(len(sample.names), dtype=np.int32)
    whole = (numbers == numbers.round()).all() and np.abs(numbers).max() < 2**31
    return numbers.astype(np.int32) if whole else numbers

"""The fields of a run, for ParaView."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..base.arrays import Floats
from ..media.sample import Sample
from ..physics.elasticity import ENTRIES
from . import vtkxml
from .fields import Fields, own_layers, stored_type
from .stresses import strain_in_space, stress_in_space, von_mises

if TYPE_CHECKING:
    from ..base.ranks import Comm


def fine(fields: Fields, comm: "Comm") -> list[bytes]:
    """Collective. This rank's part of a `.vti` file for voxels, or a `.vtu` file for simplices."""
    from ..base.ranks import agreed

    sample, layers = fields.sample, own_layers(fields, comm)
    origin, shape = sample.origin or (0.0,) * sample.dimension, sample.labels.shape
    arrays = _cell_data(fields, layers, stored_type(sample)) if layers else ()
    with agreed(comm):
        if sample.mesh is None:
            spacing = np.divide(sample.extent, shape).tolist()
            grid, piece = vtkxml.image(
                shape=shape, layers=layers, origin=origin, spacing=spacing, cell_data=arrays
            )
        else:
            points, cells = sample.mesh.points + origin, sample.mesh.cells
            grid, piece = vtkxml.mesh(points=points, cells=cells[layers], cell_data=arrays)
    data = piece.data if layers else []
    pieces = comm.gather((piece.description, sum(map(len, data))) if layers else None)
    head = [vtkxml.head(grid, filter(None, pieces))] if pieces else []
    return [*head, *data, *[vtkxml.TAIL] * (comm.rank == comm.size - 1)]


def coarse(fields: Fields) -> list[bytes]:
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
    potentials = []
    for load, u in zip(load_names(fields), fields.coarse_potential, strict=True):
        if fields.sample.material.solids is None:
            potentials.append((f"coarse_potential_{load}", u.ravel()[used]))
        else:
            moves = np.pad(u.reshape(dimension, -1).T[used], [(0, 0), (0, 3 - dimension)])
            potentials.append((f"coarse_displacement_{load}", moves))
    cells = renumbered.reshape(cells.shape)
    grid, piece = vtkxml.mesh(points=points[used], cells=cells, point_data=potentials)
    return [vtkxml.head(grid, [(piece.description, 0)]), *piece.data, vtkxml.TAIL]


def load_names(fields: Fields) -> list[str]:
    """The axis along which each load's gradient lies, or its number from 1 if there is none."""
    if fields.sample.material.solids is not None:
        return ["xyz"[i] + "xyz"[j] for i, j in ENTRIES[fields.sample.dimension]]
    return [
        "xyz"[direction.argmax()] if np.isclose(direction.max(), 1, rtol=1e-12) else str(number)
        for number, direction in enumerate(fields.directions, start=1)
    ]


def _cell_data(fields: Fields, layers: range, dtype: type) -> Iterator[tuple[str, Floats]]:
    sample = fields.sample
    labels = sample.labels[layers.start : layers.stop].ravel("F")

    def stored(values: Floats) -> Floats:
        return values.astype(dtype, copy=False)

    def scalar(values: Floats) -> Floats:
        return stored(values).ravel("F")

    def vector(components: Floats) -> Floats:
        columns = stored(components).T.reshape(labels.size, -1)
        return np.pad(columns, [(0, 0), (0, 3 - sample.dimension)])

    if sample.names:
        yield "phase", _phase_numbers(sample)[labels]

    if fields.fine_weight is not None:
        yield "fine_weight", scalar(fields.fine_weight)
    if sample.material.solids is not None:
        for number, load in enumerate(load_names(fields)):
            yield f"displacement_{load}", vector(fields.potential[number])
            stress = stored(fields.flux[number]).T.reshape(labels.size, -1)
            yield f"strain_{load}", strain_in_space(fields, stress, labels)
            yield f"stress_{load}", (stress := stress_in_space(fields, stress, labels))
            yield f"von_mises_{load}", von_mises(stress)
        return

    def own(voxels: Floats) -> Floats:
        """This rank's, with x running fastest."""
        count = sample.labels.ndim
        part = np.moveaxis(voxels[layers.start : layers.stop], range(count), range(count)[::-1])
        return part.reshape(labels.size, *voxels.shape[count:])

    k, flat = stored(sample.material.in_cells(own)), (0, 3 - sample.dimension)
    yield "conductivity", k if k.ndim == 1 else np.pad(k, [(0, 0), flat, flat]).reshape(-1, 9)
    del k
    if sample.material.orientation is not None:
        yield (
            "direction",
            np.pad(stored(own(sample.material.orientation.directions)), [(0, 0), flat]),
        )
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

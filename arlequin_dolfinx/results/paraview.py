"""The fields of a run, for ParaView."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..base.arrays import Floats
from ..media.sample import Sample
from . import vtkxml
from .fields import Fields, own_layers
from .views import view_of_fields
from .views.cells import Cells

if TYPE_CHECKING:
    from ..base.ranks import Comm


def fine(fields: Fields, comm: "Comm") -> list[bytes]:
    """This rank's part of a `.vti` file for voxels, or a `.vtu` file for simplices. Collective."""
    from ..base.ranks import agreed

    sample, layers = fields.sample, own_layers(fields, comm)
    origin, shape = sample.origin or (0.0,) * sample.dimension, sample.labels.shape
    arrays = _cell_data(fields, layers) if layers else ()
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
    """A `.vtu` file of the coarse solution ū. The coarse mesh leaves out the fine region D_f."""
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
    view = view_of_fields(fields)
    loads = zip(view.load_names(fields), fields.coarse_potential, strict=True)
    arrays = [view.coarse_array(load, solution, used) for load, solution in loads]
    cells = renumbered.reshape(cells.shape)
    grid, piece = vtkxml.mesh(points=points[used], cells=cells, point_data=arrays)
    return [vtkxml.head(grid, [(piece.description, 0)]), *piece.data, vtkxml.TAIL]


def _cell_data(fields: Fields, layers: range) -> Iterator[tuple[str, Floats]]:
    cells = Cells(fields.sample, layers)
    if fields.sample.names:
        yield "phase", _phase_numbers(fields.sample)[cells.labels]
    if fields.fine_weight is not None:
        yield "fine_weight", cells.scalar(fields.fine_weight)
    yield from view_of_fields(fields).fine_arrays(fields, cells)


def _phase_numbers(sample: Sample) -> Floats:
    """A number for each phase: its label if all labels are numbers, and otherwise its index."""
    try:
        numbers = np.array(sample.names, dtype=float)
    except ValueError:
        return np.arange(len(sample.names), dtype=np.int32)
    whole = (numbers == numbers.round()).all() and np.abs(numbers).max() < 2**31
    return numbers.astype(np.int32) if whole else numbers

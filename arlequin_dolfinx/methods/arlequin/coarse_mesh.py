"""The mesh of D ∪ D_c, from gmsh."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from ...base.arrays import Ints
from ...media.meshes.gmsh_session import gmsh_model
from .regions import Regions

OUTER, OVERLAP, FINE = 1, 2, 3  # the physical tags of D, D_c and D_f


@dataclass(frozen=True)
class CoarseMesh:
    """Boxes that conform to the three regions. A node is known by its grid line on each axis."""

    nodes: Ints  # (nodes, d): indices into `Regions.lines`
    cells: Ints  # (cells, 2^d), corners in tensor-product order
    tags: Ints  # OUTER or OVERLAP, for each cell


def mesh_regions(regions: Regions) -> CoarseMesh:
    breaks = (
        tuple(
            int(np.abs(lines - x).argmin()) for x in (lines[0], -half, low, high, half, lines[-1])
        )
        for lines, half, low, high in zip(regions.lines, regions.half, *regions.inner, strict=True)
    )
    return _mesh_blocks(tuple(breaks))


@lru_cache(maxsize=8)
def _mesh_blocks(breaks: tuple[tuple[int, ...], ...]) -> CoarseMesh:
    """Mesh with the indices of the grid lines as coordinates.

    For each axis, `breaks` has the indices at which the region changes.
    """
    dimension = len(breaks)
    with gmsh_model("coarse") as gmsh:
        # gmsh is slow to merge the blocks' common faces, so their nodes are merged below.
        gmsh.option.setNumber("Geometry.AutoCoherence", 0)
        blocks = _extrude(gmsh.model.geo, breaks)
        gmsh.model.geo.synchronize()
        for tag, name in ((OUTER, "D"), (OVERLAP, "D_c"), (FINE, "D_f")):
            entities = [entity for entity, region in blocks if region == tag]
            if entities:
                gmsh.model.addPhysicalGroup(dimension, entities, tag, name)
        gmsh.model.mesh.generate(dimension)
        numbers, coordinates, _ = gmsh.model.mesh.getNodes()
        position = np.zeros((int(numbers.max()) + 1, dimension), dtype=int)
        position[numbers] = np.rint(coordinates.reshape(-1, 3)[:, :dimension])
        corners, tags = [], []
        for _, tag in gmsh.model.getPhysicalGroups(dimension):
            if tag == FINE:
                continue
            for entity in gmsh.model.getEntitiesForPhysicalGroup(dimension, tag):
                cells = gmsh.model.mesh.getElements(dimension, entity)[2][0]
                corners.append(position[cells].reshape(-1, dimension))
                tags += [tag] * (len(cells) // 2**dimension)
    nodes, cells = np.unique(np.concatenate(corners), axis=0, return_inverse=True)
    # The nodes are in lexicographic order, so sorting a cell's gives the tensor-product order.
    return CoarseMesh(nodes, np.sort(cells.reshape(len(tags), -1)), np.array(tags))


def _extrude(geo: Any, breaks: tuple[tuple[int, ...], ...]) -> list[tuple[int, int]]:
    """Sweep a point along each axis in turn. Returns each block's entity and region."""
    blocks = [(geo.addPoint(0, 0, 0), FINE)]
    for axis, stops in enumerate(breaks):
        swept = []
        for entity, region in blocks:
            face = (axis, entity)
            crossed = (OUTER, OVERLAP, FINE, OVERLAP, OUTER)
            for (start, stop), here in zip(pairwise(stops), crossed, strict=True):
                if stop > start:
                    step = (stop - start) * np.eye(3)[axis]
                    face, block, *_ = geo.extrude([face], *step, [stop - start], recombine=True)
                    swept.append((block[1], min(region, here)))
        blocks = swept
    return blocks

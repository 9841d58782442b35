"""Give the opposite faces of a period the same nodes and facets.

Nodes that nearly face each other are moved. Then each face is divided along the edges of the
opposite one, and the cells behind it follow. Tying the nodes by interpolation would need no new
cells, but it leaks flux, so that even a uniform field is wrong. On the divided mesh, periodic
fields are exactly continuous, so layers stay exact and each formulation keeps its bound.
"""

from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import scipy  # SciPy imports each submodule on first use.

from ...base.arrays import Floats, Ints
from ...base.graphs import first_in_component
from ..joints import has_matching_faces
from ..simplices import Simplices
from .box import ON_FACE
from .overlay import Divisions, Simplex, overlay, segments


def with_matching_faces(mesh: Simplices) -> tuple[Simplices, Ints]:
    """Return the divided mesh, and the cell of the given one that each of its cells lies in.

    Where a facet faces a hole, it stays without a match.
    """
    extent = mesh.points.max(axis=0)
    unit, reach = _snapped(Simplices(mesh.points / extent, mesh.cells))
    if has_matching_faces(unit.points, unit.cells):
        return replace(mesh, points=unit.points * extent), np.arange(len(mesh.cells))
    unit, parents = _subdivided(unit, *_along_box_edges(unit))
    if len(extent) == 3:
        reach = np.pad(reach, (0, len(unit.points) - len(reach)), constant_values=reach.min())
        unit, own = _subdivided(unit, *_along_faces(unit, reach / 10))
        parents = parents[own]
    return replace(mesh, points=unit.points * extent, cells=unit.cells, is_divided=True), parents


def _on_faces(mesh: Simplices) -> Ints:
    """The facets in the faces of the unit box."""
    facets = mesh.lone_facets()[0]
    corners = mesh.points[facets]
    return facets[((corners == 0).all(axis=1) | (corners == 1).all(axis=1)).any(axis=1)]


def _edges(facets: Ints) -> Ints:
    return np.unique(facets[:, [*combinations(range(facets.shape[1]), 2)]].reshape(-1, 2), axis=0)


def _snapped(mesh: Simplices) -> tuple[Simplices, Floats]:
    """Align the outer nodes that nearly face each other. Also return how far each may move."""
    points, edges = mesh.points.copy(), _edges(_on_faces(mesh))
    reach = np.full(len(points), ON_FACE[1])
    lengths = np.linalg.norm(np.subtract(*points[edges.T]), axis=1)
    np.minimum.at(reach, edges, 0.05 * lengths[:, None])
    outer = np.unique(edges)
    folded = points[outer] % 1
    pairs = scipy.spatial.KDTree(folded).query_pairs(ON_FACE[1], output_type="ndarray")
    distances = np.linalg.norm(np.subtract(*folded[pairs.T]), axis=1)
    pairs = pairs[distances < reach[outer[pairs]].min(axis=1)]
    places = folded[first_in_component(pairs.T, len(outer))]
    points[outer] = np.where((folded == 0) | (places == 0), points[outer], places)
    return Simplices(points, mesh.cells), reach


def _along_box_edges(mesh: Simplices) -> tuple[Floats, Divisions]:
    """New nodes on the edges of the unit box, so that all parallel ones have the same."""
    edges, points = _edges(_on_faces(mesh)), [*mesh.points]
    first, second = mesh.points[edges.T]
    is_fixed = (first == second) & (first % 1 == 0)
    divisions: Divisions = {}
    for axis in range(mesh.points.shape[1]):
        own = edges[np.delete(is_fixed, axis, axis=1).all(axis=1)]
        places = np.unique(mesh.points[own, axis])
        for edge in own.tolist():
            a, b = sorted(edge, key=lambda node: points[node][axis])
            between = places[(points[a][axis] < places) & (places < points[b][axis])]
            if len(between):
                new = np.tile(points[a], (len(between), 1))
                new[:, axis] = between
                divisions[*edge] = segments([a, *range(len(points), len(points) + len(new)), b])
                points += [*new]
    return np.array(points), divisions


def _along_faces(mesh: Simplices, reach: Floats) -> tuple[Floats, Divisions]:
    """New nodes and triangles in the faces of the unit cube, from the overlay of each pair."""
    facets, points = _on_faces(mesh), [*mesh.points]
    divisions: Divisions = {}
    for axis in range(3):
        faces = [facets[(mesh.points[facets, axis] == end).all(axis=1)] for end in (0, 1)]
        nodes = np.unique(np.vstack(faces))
        plane, places = np.unique(
            np.delete(mesh.points[nodes], axis, axis=1), axis=0, return_inverse=True
        )
        lower, upper = (places.ravel()[np.searchsorted(nodes, x)] for x in faces)
        if {*map(frozenset, lower.tolist())} == {*map(frozenset, upper.tolist())}:
            continue
        least = np.full(len(plane), np.inf)
        np.minimum.at(least, places.ravel(), reach[nodes])
        found = overlay(plane, (lower, upper), least)
        for end, own in enumerate((lower, upper)):
            numbers = np.full(len(found.points), -1)
            numbers[own] = faces[end]
            used = [x for parts in found.divisions[end].values() for part in parts for x in part]
            new = np.setdiff1d(np.array(used, int), own)
            numbers[new] = len(points) + np.arange(len(new))
            points += [*np.insert(found.points[new], axis, end, axis=1)]
            for simplex, parts in found.divisions[end].items():
                renumbered = np.sort(numbers[parts], axis=1).tolist()
                divisions[*sorted(numbers[[*simplex]].tolist())] = [*map(tuple, renumbered)]
    return np.array(points), divisions


def _subdivided(mesh: Simplices, points: Floats, divisions: Divisions) -> tuple[Simplices, Ints]:
    """Divide the cells that hold a divided edge or facet. Also return each new cell's parent.

    One apex is joined to the parts of a simplex's facets, so two neighbours divide theirs alike.
    """
    places = [*points]

    @cache
    def parts(simplex: Simplex) -> list[Simplex]:
        if simplex in divisions:
            return divisions[simplex]
        held = [
            x for n in range(2, len(simplex)) for x in combinations(simplex, n) if x in divisions
        ]
        if not held:
            return [simplex]
        if apexes := set(simplex).difference(*held):
            apex = min(apexes)
            facets = [tuple(x for x in simplex if x != apex)]
        else:
            apex, facets = len(places), [*combinations(simplex, len(simplex) - 1)]
            places.append(points[[*simplex]].mean(axis=0))
        return [(*part, apex) for facet in facets for part in parts(facet)]

    is_near = np.isin(mesh.cells, [x for simplex in divisions for x in simplex]).sum(axis=1) > 1
    found = [parts(tuple(cell)) for cell in np.sort(mesh.cells[is_near], axis=1).tolist()]
    new = np.array([x for own in found for x in own], int).reshape(-1, mesh.cells.shape[1])
    parents = np.flatnonzero(is_near).repeat(np.array([*map(len, found)], int))
    cells = np.vstack([mesh.cells[~is_near], new])
    return Simplices(np.array(places), cells), np.concatenate([np.flatnonzero(~is_near), parents])

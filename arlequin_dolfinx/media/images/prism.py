"""A specimen with a constant cross-section, such as a core, which can be solved whole along it."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Mask
from ..material import Material
from ..sample import Prism, Sample


def prism_of(whole: Sample, inside: Mask, box: tuple[slice, ...]) -> Prism:
    """Along the axis on which the area of the cross-section varies least.

    Parameters
    ----------
    whole
        The whole picture, with the specimen's surroundings.
    inside
        The voxels of `whole` that belong to the specimen.
    box
        The largest box inside the specimen, whose two ends become those of the prism.
    """
    axes = range(inside.ndim)
    sections = [inside.sum(axis=tuple(x for x in axes if x != axis)) for axis in axes]
    evenness = [x[at].min() / x[at].max() for x, at in zip(sections, box, strict=True)]
    axis = int(np.argmax(evenness))
    kept = [slice(np.argmax(x > 0), len(x) - np.argmax(x[::-1] > 0)) for x in sections]
    kept[axis] = box[axis]
    part, inside = whole.cut(tuple(kept)), inside[tuple(kept)]

    # A layer of void keeps the boundary conditions on the lateral faces off the specimen.
    margins = [(0, 0) if x == axis else (1, 1) for x in axes]
    material = _with_void(part.material).rearranged(
        lambda x: np.pad(x, margins + [(0, 0)] * (x.ndim - len(margins)))
    )
    inside = np.pad(inside, margins)
    extent = np.divide(whole.extent, whole.labels.shape) * inside.shape
    sample = replace(part, material=material.only(inside), extent=tuple(extent.tolist()))
    return Prism(sample, axis, float(inside.mean()), float(evenness[axis]))


def _with_void(material: Material) -> Material:
    """With one more phase, of the modulus 0."""

    def extended(table: np.ndarray) -> np.ndarray:
        return np.concatenate([table, np.zeros_like(table[:1])])

    solids, orientation = material.solids, material.orientation
    if solids is not None:
        solids = replace(solids, lateral=extended(solids.lateral), expansions=None)
    return replace(
        material,
        labels=material.labels.astype(np.min_scalar_type(len(material.moduli))),
        moduli=extended(material.moduli),
        names=material.names and (*material.names, "outside"),
        orientation=orientation and replace(orientation, turns=extended(orientation.turns)),
        solids=solids,
    )

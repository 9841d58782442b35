"""A user's own gmsh mesh, whose physical groups are the phases."""

from dataclasses import replace

import numpy as np

from ...base.errors import InputError
from ...base.memory import require_memory
from ...case import Case
from ..material import Material
from ..phases import Found, match, stack, unused
from ..sample import Medium, Sample

BYTES_PER_CELL = 500  # while gmsh holds the mesh


def mesh(case: Case) -> Medium:
    table = case.medium.phases
    assert isinstance(table, dict)
    sample, found = read_groups(case)
    keys = match(found, table, str(case.medium.path))
    phases = {group.name: table[key] for group, key in zip(found, keys, strict=True)}
    material = replace(sample.material, moduli=stack(phases, sample.dimension))
    sample = replace(sample, material=material)
    return Medium(lambda m: sample, warnings=unused(found, table))


def read_groups(case: Case) -> tuple[Sample, list[Found]]:
    """The mesh with k = 1 in each physical group, and those groups."""
    from .gmsh_samples import read_mesh

    path = case.medium.path
    assert path and not isinstance(path, tuple)
    if case.mesh.refine != 1:
        raise InputError(
            "mesh.refine divides voxels, and a mesh has none: "
            "lower mesh.fine_size for a .geo file, or refine a .msh file in gmsh"
        )
    if case.mesh.fine_size and path.suffix.casefold() == ".msh":
        raise InputError("mesh.fine_size cannot change a .msh file: mesh it again in gmsh")
    if path.is_file():
        require_memory(path.stat().st_size * BYTES_PER_CELL / 40, f"the mesh {path}")
    tagged = read_mesh(path, fine_size=case.mesh.fine_size)
    numbers, labels = np.unique(tagged.tags, return_inverse=True)
    names = tuple(tagged.names.get(number) or str(number) for number in numbers.tolist())
    if len({name.casefold() for name in names}) < len(names):
        raise InputError(f"the physical groups of {path} share a name: {', '.join(names)}")
    labels = labels.astype(np.min_scalar_type(len(numbers) - 1))
    material = Material(labels, np.ones(len(numbers)), names)
    sample = Sample(material, tagged.extent, mesh=tagged.mesh, origin=tagged.origin)
    # A number that is another group's name means that group.
    aliases = [None if str(number) in names else number for number in numbers.tolist()]
    groups = zip(names, sample.fractions().tolist(), aliases, strict=True)
    return sample, [Found(name, fraction, number=number) for name, fraction, number in groups]

"""Crystal orientations as Neper writes them, in its rasters and its meshes."""

import numpy as np

from ..base.arrays import Floats
from ..base.errors import InputError

# The number of values of each descriptor.
_WIDTHS = {"rodrigues": 3, "euler-bunge": 3, "euler-kocks": 3, "euler-roe": 3}
_WIDTHS |= {"axis-angle": 4, "quaternion": 4, "rotmat": 9}
# Neper 3 wrote these short names.
_SHORT = {"R": "rodrigues", "e": "euler-bunge", "ek": "euler-kocks", "er": "euler-roe"}
_SHORT |= {"rtheta": "axis-angle", "q": "quaternion", "g": "rotmat"}


def neper_rotations(descriptor: str, values: Floats, *, is_old: bool) -> Floats:
    """Convert orientations to matrices whose columns are the crystal's axes in the sample's frame.

    Parameters
    ----------
    descriptor
        As in the file, such as "rodrigues:passive" or "euler-bunge".
    values
        The numbers of each orientation, in rows or one after another. Angles are in degrees.
    is_old
        Whether the file is from before Neper 4.10, which exchanged the words "active" and
        "passive": a `.tesr` of a format below 2.2, or a `.msh` whose `$MeshVersion` is below 2.3.
        Bunge's usual convention was "active" until then, and is "passive" since. It is also what
        a descriptor with neither word means.

    Returns
    -------
    Floats
        Of the shape (n, 3, 3).

    Raises
    ------
    InputError
        If the descriptor is not known, or the values are no rotations.
    """
    from scipy.spatial.transform import Rotation

    name, _, convention = descriptor.partition(":")
    name = _SHORT.get(name, name)
    if name not in _WIDTHS or convention not in ("", "active", "passive"):
        raise InputError(
            f"the orientation descriptor {descriptor[:40]!r} is not supported: have Neper write "
            f"one of {', '.join(_WIDTHS)}"
        )
    invalid = InputError(f"the orientations are damaged: they are no valid {name} values")
    if np.size(values) % _WIDTHS[name] or not (np.abs(values) < 1e100).all():
        raise invalid
    rows = np.reshape(values, (-1, _WIDTHS[name])).astype(float)
    if name.startswith("euler"):
        first, second, third = rows.T
        bunge = {
            "euler-bunge": (first, second, third),
            "euler-kocks": (first + 90, second, 90 - third),
            "euler-roe": (first + 90, second, third - 90),
        }[name]
        rotations = Rotation.from_euler("ZXZ", np.column_stack(bunge), degrees=True)
    elif name == "rotmat":  # Its rows are the crystal's axes.
        matrices = rows.reshape(-1, 3, 3)
        errors = abs(matrices @ matrices.mT - np.eye(3))
        if (errors > 0.01).any() or (np.linalg.det(matrices) < 0).any():
            raise invalid
        rotations = Rotation.from_matrix(matrices.mT)
    elif name == "axis-angle":
        lengths, angles = np.linalg.norm(rows[:, :3], axis=1), rows[:, 3]
        if angles[lengths < 1e-9].any():
            raise invalid
        vectors = rows[:, :3] * (angles % 360 / np.maximum(lengths, 1e-9))[:, None]
        rotations = Rotation.from_rotvec(vectors, degrees=True)
    else:
        quaternions = rows if name == "quaternion" else np.insert(rows, 0, 1, axis=1)
        if (np.linalg.norm(quaternions, axis=1) < 0.5).any():
            raise invalid
        rotations = Rotation.from_quat(quaternions, scalar_first=True)
    is_inverse = convention == ("passive" if is_old else "active")
    return (rotations.inv() if is_inverse else rotations).as_matrix()

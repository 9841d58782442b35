"""Volumes as scanners and microscopes save them: NRRD, NIfTI and MRC."""

import gzip
import struct
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError
from ..containers import pointed_at, require_room
from .picture import Picture, from_grid
from .sizes import with_size, with_steps

_IMOD = 1146047817  # the stamp that the program IMOD leaves in an MRC header


def read_nrrd(path: Path) -> Picture:
    import nrrd

    with path.open("rb") as file:
        header = nrrd.read_header(file)
        bits = [n for n in (8, 16, 32, 64) if str(n) in header["type"]]
        width = bits[0] // 8 if bits else 1 if "char" in header["type"] else 8
        require_room(header["sizes"].tolist(), f"u{width}", str(path))
        detached = header.get("data file") or header.get("datafile")
        notes = pointed_at(detached, path)[1] if detached else ()
        if others := set(header.get("kinds", ())) - {"domain", "space", "???", "none"}:
            raise InputError(f"{path} has an axis of the kind {others.pop()}: save one channel")
        values = nrrd.read_data(header, file, str(path), index_order="C")
    picture = from_grid(values, str(path)).noting(*notes)
    if "space directions" not in header:
        return with_size(picture, header.get("spacings", ())[:3], header.get("units", ()))
    steps = np.array(header["space directions"], float)
    return with_steps(picture, steps, header.get("space units", [""])[:1], str(path))


def read_nifti(path: Path) -> Picture:
    import nibabel
    from nibabel.imageglobals import LoggingOutputSuppressor

    with LoggingOutputSuppressor():
        image: Any = nibabel.load(path)
    is_scaled = (image.dataobj.slope, image.dataobj.inter) != (1, 0)
    require_room(image.shape, float if is_scaled else image.get_data_dtype(), str(path))
    picture = from_grid(np.asarray(image.dataobj).T, str(path))
    if picture.values.ndim != len([n for n in image.shape[:3] if n > 1]) and len(image.shape) > 3:
        raise InputError(f"{path} has the shape {image.shape}: save one channel at one time")
    unit = image.header.get_xyzt_units()[0] if isinstance(image, nibabel.Nifti1Pair) else ""
    steps = np.asarray(image.affine)[:3, :3].T
    return with_steps(picture, steps, [unit.replace("unknown", "")], str(path))


def read_mrc(path: Path) -> Picture:
    import mrcfile

    with (gzip.open if path.suffix.casefold() == ".gz" else open)(path, "rb") as start:
        raw = start.read(1024).ljust(1024, b"\0")
    if int.from_bytes(raw[92:96], "big" if raw[212] == 0x11 else "little") > 2**26:
        raise InputError(f"{path} is damaged: it declares an extended header of over 64 MB")
    # Files from scanners often lack the format's stamp, so they must be read permissively.
    with warnings.catch_warnings(action="ignore"):
        with mrcfile.open(path, header_only=True, permissive=True) as file:
            header = file.header
        dtype = mrcfile.utils.data_dtype_from_header(header)
        require_room([int(header[name]) for name in ("nz", "ny", "nx")], dtype, str(path))
        with mrcfile.open(path, permissive=True) as file:
            values = file.data
    if values is None:
        raise InputError(f"{path} is truncated: some of its voxels are missing")
    stamp, flags = struct.unpack_from("<2i", raw, 152)
    if dtype == np.int8 and stamp == _IMOD and not flags & 1:
        values = values.view(np.uint8)
    order = [int(header[name]) for name in ("maps", "mapr", "mapc")]
    if values.ndim == 3 and sorted(order) == [1, 2, 3]:
        values = values.transpose([order.index(axis) for axis in (3, 2, 1)])
    sizes = [float(header.cella[axis]) / max(int(header[f"m{axis}"]), 1) for axis in "xyz"]
    return with_size(from_grid(values, str(path)), [float(f"{x:.6g}") for x in sizes], ["Å"])

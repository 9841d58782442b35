"""Read DICOM: one file, or a series of slices that are ordered by position."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...base.errors import InputError
from ...base.memory import require_memory
from ..containers import require_room
from .picture import Picture, from_grid
from .sizes import with_size, with_steps


def read_dicom(path: Path, files: Sequence[Path] = ()) -> Picture:
    """Read the file `path`, or the series `files` in the folder `path`."""
    from pydicom.pixels import apply_modality_lut

    with warnings.catch_warnings(action="ignore"):
        headers = {
            file: _parsed(file, stop_before_pixels=True)
            for file in files or [path]
            if file.name.upper() != "DICOMDIR"
        }
        for file, header in headers.items():
            if "Rows" not in header or header.get("SamplesPerPixel", 1) != 1:
                raise InputError(f"{file} holds no grey image, or is truncated")
        shapes = {(int(x.get("NumberOfFrames") or 1), x.Rows, x.Columns) for x in headers.values()}
        if len(shapes) != 1:
            raise InputError(f"the DICOM files in {path} differ in size: keep one series in it")
        frames, rows, columns = shapes.pop()
        require_room((len(headers) * frames, rows, columns), np.int32, str(path))
        pages = []
        for file in headers:
            try:
                dataset = _parsed(file)
                values = apply_modality_lut(dataset.pixel_array, dataset)
            except (AttributeError, ValueError) as error:
                raise InputError(f"{file} is truncated or damaged: {error}") from None
            pages += list(_compact(values).reshape(frames, rows, columns))
        slices = [(header, frame) for header in headers.values() for frame in range(frames)]
        return _stacked(pages, slices, path)


def _parsed(file: Path, **options: Any) -> Any:
    """Parse a file from memory, so that a damaged length cannot ask for more than it holds."""
    import pydicom

    require_memory(2 * file.stat().st_size, str(file))
    dataset = pydicom.dcmread(io.BytesIO(file.read_bytes()), force=True, **options)
    dataset.buffer = None
    return dataset


def _stacked(pages: list[Floats], slices: list[tuple[Any, int]], path: Path) -> Picture:
    first = slices[0]
    height, width = map(float, _of_frame(*first, "PixelSpacing") or (1, 1))
    places = [_of_frame(*x, "ImagePositionPatient") for x in slices]
    if len(pages) == 1 or not all(places) or not np.ptp(np.array(places, float), axis=0).any():
        numbers = [(int(header.get("InstanceNumber") or 0), frame) for header, frame in slices]
        if len(set(numbers)) < len(numbers):
            raise InputError(f"the slices in {path} have no positions or numbers to order them by")
        order = sorted(range(len(pages)), key=numbers.__getitem__)
        picture = from_grid(np.stack([pages[i] for i in order]), str(path))
        depth = _of_frame(*first, "SpacingBetweenSlices") or _of_frame(*first, "SliceThickness")
        if len(pages) > 1:
            picture = picture.noting("the slices state no positions, so they go by their numbers")
        return with_size(picture, [width, height, float(depth or 0)], ["mm"])
    cosines = _of_frame(*first, "ImageOrientationPatient") or np.eye(3)[:2]
    along, down = np.array(cosines, float).reshape(2, 3)
    points = np.array(places, float)
    depths = points @ np.cross(along, down)
    order = np.argsort(depths).tolist()
    gaps = np.diff(depths[order])
    if gaps.min() <= 0 or np.ptp(gaps) > 0.1 * np.median(gaps):
        at = depths[order][abs(gaps - np.median(gaps)).argmax()]
        raise InputError(
            f"the slices in {path} are from {gaps.min():.4g} to {gaps.max():.4g} mm apart, near "
            f"{at:.6g} mm: some are missing, or there is more than one series"
        )
    steps = np.array([width * along, height * down, (points[order[-1]] - points[order[0]])])
    steps[2] /= len(gaps)
    return with_steps(
        from_grid(np.stack([pages[i] for i in order]), str(path)), steps, ["mm"], str(path)
    )


def _of_frame(header: Any, frame: int, name: str) -> Any:
    """Return an attribute of one frame. A multi-frame file keeps these in nested groups."""
    groups = [
        *header.get("PerFrameFunctionalGroupsSequence", [])[frame : frame + 1],
        *header.get("SharedFunctionalGroupsSequence", []),
    ]
    nested = (x.value for group in groups for x in group.iterall() if x.keyword == name)
    return next(nested, None) or header.get(name)


def _compact(values: Floats) -> Floats:
    """Convert rescaled values to int16 if they are whole numbers, and otherwise to float32."""
    with np.errstate(invalid="ignore"):
        whole = values.astype(np.int16) if values.dtype.kind == "f" else values
    return whole if (whole == values).all() else values.astype(np.float32)

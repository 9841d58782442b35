"""The settings that act on a picture before it is labelled: crop, pixel size and threshold."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...base.errors import InputError
from ...base.memory import require_memory
from ...case.entries import Crop
from ...case.medium import MediumSettings
from .picture import Picture, bands


def prepare(picture: Picture, medium: MediumSettings, source: str) -> Picture:
    """Apply the settings. The result has finite values, and a `pixel_size` for each axis."""
    sizes = _pixel_size(picture, medium)
    origin = "as given" if medium.pixel_size else "from the file" if picture.pixel_size else ""
    picture = replace(picture, size_origin=origin, unit="" if medium.pixel_size else picture.unit)
    if not medium.pixel_size:
        picture = picture.noting(*picture.size_notes)
    if picture.pixel_size and not medium.pixel_size:
        if len(picture.pixel_size) < len(sizes):
            picture = picture.noting(
                "no spacing of the pages is stated, so it is the pixel's width"
            )
        stated = " × ".join(f"{size:.6g}" for size in sizes) + f" {picture.unit}".rstrip()
        picture = picture.noting(
            f"the pixel size {stated} is from the file's metadata; --pixel-size overrides it"
        )
    picture = _cropped(picture, medium.crop) if medium.crop else picture
    values = picture.values
    require_memory(3.0 * values.size, f"{source}, of {values.size:.3g} voxels,")
    if values.dtype.kind == "f" and not np.isfinite([values.min(), values.max()]).all():
        raise InputError(f"{source} holds NaN or infinite values")
    picture = replace(picture, pixel_size=sizes[: values.ndim])
    if medium.grey_map:
        return replace(picture, values=_grey(picture), palette=None, coloured=False)
    return _segmented(picture, medium.threshold) if medium.threshold else picture


def _pixel_size(picture: Picture, medium: MediumSettings) -> tuple[float, ...]:
    d = picture.values.ndim
    sizes = medium.pixel_size or (3 * (picture.pixel_size or (1.0,)))[:d]
    if len(sizes) not in (1, d):
        raise InputError(f"the pixel size has {len(sizes)} entries, but the image is {d}D")
    return sizes * d if len(sizes) == 1 else sizes


def _cropped(picture: Picture, crop: Crop) -> Picture:
    values = picture.values
    axes = ("pages", "rows", "columns")[-values.ndim :]
    if len(crop) != values.ndim:
        raise InputError(f"medium.crop needs one range for each of the {', '.join(axes)}")
    for (start, stop), axis, n in zip(crop, axes, values.shape, strict=True):
        if max(stop or 0, start + 1, -start) > n or not range(n)[start:stop]:
            raise InputError(
                f"medium.crop: {start}:{stop or ''} reaches past the {n} {axis} of the image, "
                "or keeps none "
                f"(the order is {', '.join(axes)})"
            )
    picture = picture.cut(tuple(slice(*ends) for ends in crop))
    return picture.cut((0,)) if values.ndim == 3 and len(picture.values) == 1 else picture


def _segmented(picture: Picture, threshold: str | tuple[float, ...]) -> Picture:
    """Label each voxel with the number of thresholds that its grey value reaches."""
    grey = _grey(picture)
    if isinstance(threshold, str):
        threshold = (_otsu(grey),)
        picture = picture.noting(f"Otsu's threshold is {threshold[0]:.8g}")
    labels = np.zeros(grey.shape, np.uint8)
    for cut in threshold:
        labels += grey >= cut
    return replace(picture, values=labels, palette=None, coloured=False)


def _grey(picture: Picture) -> NDArray[Any]:
    """The stored values, or the luma of colours. A palette of greys counts as those greys."""
    if picture.palette is None and not picture.coloured:
        return picture.values
    rgb = picture.values if picture.palette is None else picture.palette
    luma = (299 * (rgb >> 16) + 587 * (rgb >> 8 & 255) + 114 * (rgb & 255) + 500) // 1000
    return luma if picture.palette is None else luma.astype(np.uint8)[picture.values]


def _otsu(grey: NDArray[Any]) -> float:
    """Return Otsu's threshold, which maximizes the variance between the two classes."""
    low, high = float(grey.min()), float(grey.max())
    if low == high:
        raise InputError(f"the image has the one value {low:g}, so no threshold divides it")
    if grey.dtype.kind != "f" and high - low < 2**16:
        bins, ends = int(high - low) + 1, (low - 0.5, high + 0.5)
    else:
        bins, ends = 4096, (low, high)
    counts = np.zeros(bins)
    for rows in bands(grey):
        counts += np.histogram(grey[..., rows, :].astype(float), bins, ends)[0]
    below, moment = np.cumsum(counts), np.cumsum(counts * np.arange(bins))
    spread = (moment[-1] * below - below[-1] * moment)[:-1] ** 2 / (below * (below[-1] - below))[
        :-1
    ]
    best = np.flatnonzero(spread == spread.max())  # a gap in the histogram is cut in its middle
    return float(np.linspace(*ends, bins + 1)[best[len(best) // 2] + 1])

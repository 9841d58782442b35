"""Advice on how to reduce the uncertainty."""

import numpy as np

from ..result import Result
from ..views import view_of

_LARGE = 0.02  # a part of the uncertainty gets advice from this share of a diagonal entry on
_REMEDIES = {
    "mesh": "refine the mesh, with a larger --refine or a smaller mesh.fine_size.",
    "size": "bring a larger sample.",
    "sampling": "run more realizations; four times as many (ensemble.realizations) halve it.",
    "resolution": "use smaller voxels, or add --exact-voxels if they are the shape itself.",
    "segmentation": "bring a scan with less blur and noise.",
}


def advice(result: Result) -> list[str]:
    """A sentence on the largest part, if it is large, and one if the mesh part is missing."""
    diagonal = np.diag(result.tensor)
    conducts = diagonal > 0
    shares = {
        name: np.nan_to_num(np.diag(part)[conducts] / diagonal[conducts]).max(initial=0.0)
        for name in _REMEDIES
        if (part := getattr(result.uncertainty, name)) is not None
    }
    sentences = []
    if shares and result.accuracy is None and max(shares.values()) >= _LARGE:
        name = max(shares, key=shares.__getitem__)
        symbol = view_of(result.case).symbol
        is_of_files = name == "sampling" and result.case["medium"].get("path")
        remedy = (
            "bring more images; four times as many halve it." if is_of_files else _REMEDIES[name]
        )
        sentences.append(f"The {name} part is {shares[name]:.1%} of {symbol}: {remedy}")
        if name == "size" and not (result.ensemble or result.case["medium"].get("known_fractions")):
            sentences.append("If the material's true fractions are known, give them: --fraction.")
    if result.uncertainty.mesh is None and (result.primal is None or result.dual is None):
        solved = "dual" if result.primal is None else "primal"
        sentence = f"The mesh part is not estimated, because only the {solved} formulation ran."
        if result.case["mesh"]["scheme"] != "both":
            sentence += " --set mesh.scheme=both estimates it."
        sentences.append(sentence)
    return sentences

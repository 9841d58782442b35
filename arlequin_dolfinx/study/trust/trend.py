"""Where the tensor of a single side is heading as its mesh is refined: Richardson's extrapolation.

Each halving of h changes log K by `closing` times the last change, so the whole way is the first
change over 1 − closing. The changes are matrices, as each mode of a solid has its own.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy.linalg

from ...base.arrays import Floats
from ...base.tensors import power, symmetric

# docs/accuracy.md has the measurements behind them.
CLOSING = (0.25, 0.75)  # of a smooth field, and of one that is nearly as singular as can be
USUAL = 0.45
LEAST_DOUBT = 0.2  # of the whole way, where the sample itself was refined
OF_BLOCKS = 0.5  # by which blocks differ from the sample, however many they are
# A solid's staircase differs from its smooth shape by so many times the way, while that is short.
STAIRCASE, SATURATED = 5.0, 0.025
NOISE = 1e-6  # a change of log K that is only the solvers' error


@dataclass(frozen=True)
class Trend:
    way: Floats  # G: the limit is T K Tᵀ, with T = exp(G / 2)
    doubt: float  # its 95% half-width, relative
    closing: float
    steps: float = 0.0  # 1 for a solid whose voxels are the staircase of a smooth shape
    is_followed: bool = True  # whether the reported tensor is the limit

    def limit(self, tensor: Floats, share: float = 1.0) -> Floats:
        factor = scipy.linalg.expm(share * self.way / 2)
        conducts = tensor.diagonal() > 0
        return symmetric(factor @ tensor @ factor.T) * np.outer(conducts, conducts)

    def placed(self, tensors: dict[str, Floats]) -> dict[str, Floats]:
        return {**tensors, "tensor": self.limit(tensors["tensor"], self.is_followed)}

    def half_widths(self, tensor: Floats) -> Floats:
        """Of the reported tensor."""
        rest = float(not self.is_followed)
        ends = (self.limit(tensor, rest + x) - tensor for x in (self.doubt, -self.doubt))
        way = abs(self.way.diagonal())
        way = np.maximum(way, way.mean())
        shape = self.steps * STAIRCASE * way / (1 + way / SATURATED) * abs(tensor.diagonal())
        return np.maximum(*map(abs, ends)) + np.diag(shape)

    def on_the_finer_mesh(self, halvings: float = 1) -> Self:
        """The rate is no surer there, and has a greater share in what is left."""
        doubt = self.doubt * (1 + halvings)
        return replace(self, way=self.way * self.closing**halvings, doubt=doubt)


def change(coarse: Floats, fine: Floats) -> Floats:
    """log(fine coarse⁻¹), in the directions that both carry."""
    root, inverse = power(coarse, 0.5), power(coarse, -0.5)
    values, axes = np.linalg.eigh(inverse @ fine @ inverse)
    logs = np.log(np.where(values > 1e-3, values, 1))
    return root @ (axes * logs * (abs(logs) > NOISE)) @ axes.T @ inverse


def closing_of(tensors: Floats) -> float:
    """From those of some pieces on three meshes: (pieces, 3, loads, loads)."""
    first, second = (sum(abs(np.trace(change(*x[i : i + 2]))) for x in tensors) for i in (0, 1))
    return float(np.clip(second / first, *CLOSING)) if first else USUAL


def of_the_sample(coarse: Floats, fine: Floats, closing: float) -> Trend:
    return Trend(change(coarse, fine) / (1 - closing), _doubt(closing), closing)


def of_blocks(pairs: Floats, scales: Floats, actual: Floats, closing: float) -> Trend:
    """From (blocks, 2, loads, loads). A block's change times its scale stands for the sample's."""
    changes = np.array([change(*pair) for pair in pairs]) * scales[:, None, None]
    # A block that conducts far better or worse than the sample does so in another way.
    own, k = pairs[:, 1].diagonal(0, 1, 2), actual.diagonal()
    both = (own > 0) & (k > 0)
    weights = both / (1 + np.log(np.where(both, own, 1) / np.where(both, k, 1)) ** 2)
    weights = weights.mean(axis=1)
    if not weights.any():
        return Trend(0 * actual, 1.0, closing)
    mean = np.average(changes, 0, weights)
    squares = ((changes - mean).diagonal(0, 1, 2) ** 2).sum(axis=1)
    spread = np.sqrt(np.average(squares, 0, weights) / max(len(pairs) - 1, 1))
    chance = 2 * spread / (np.linalg.norm(mean.diagonal()) + NOISE)
    doubt = np.hypot.reduce([_doubt(closing), OF_BLOCKS, chance])
    return Trend(mean / (1 - closing), float(doubt), closing)


def _doubt(closing: float) -> float:
    return LEAST_DOUBT * max(closing / (1 - closing), 1)

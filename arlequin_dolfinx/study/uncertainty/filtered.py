"""The filtered tensor of a solved sample, and replicates of its error (`methods/filters.py`)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.special

from ...base.arrays import Floats
from ...base.tensors import correlations, power, quotient, stretched
from ...physics.physics import Physics
from .. import constants
from ..formulations.mean import Tensors, mean_of_formulations
from ..formulations.solution import Solution
from .terms import half_widths, rms


@dataclass(frozen=True)
class Filtered:
    tensors: Tensors
    replicates: Floats  # of the error of `tensor`: (replicates, loads, loads)

    @property
    def tensor(self) -> Floats:
        return self.tensors["tensor"]

    @cached_property
    def relative(self) -> Floats:
        """The replicates of the diagonal, over it: (replicates, loads)."""
        return quotient(self.replicates.diagonal(0, 1, 2), abs(self.tensor.diagonal()))

    @property
    def deviation(self) -> float:
        """The greatest relative standard deviation, along the axes and the principal axes."""
        values, axes = np.linalg.eigh(self.tensor)
        along = (axes.T @ self.replicates @ axes).diagonal(0, 1, 2)
        # A principal value far below the others is mostly their rounding.
        sizes = np.maximum(abs(values), abs(values).max() / 100)
        return max(rms(self.relative).max(), quotient(rms(along), sizes).max())

    @property
    def student(self) -> float:
        """The factor from a standard deviation to a 95% half-width."""
        return constants.SCATTER_MARGIN * scipy.special.stdtrit(len(self.replicates), 0.975)

    @property
    def terms(self) -> Floats:
        """Its error as an estimate for the infinite medium."""
        return self.student * self.replicates / np.sqrt(len(self.replicates))

    def at(self, tensors: Tensors) -> "Filtered":
        """With other values, and the same relative errors."""
        return Filtered(tensors, _rescaled(self.replicates, self.tensor, tensors["tensor"]))

    def significance(self, tensor: Floats) -> Floats:
        """The distance of each entry from another tensor's, in half-widths of its own."""
        noise = 1e-7 * np.sqrt(np.outer(*[abs(tensor.diagonal())] * 2))
        return quotient(abs(tensor - self.tensor), half_widths(self.terms) + noise)

    def completed(self, apparent: Tensors, physics: Physics) -> Tensors:
        """Mixed conditions give only the orthotropic entries, so this adds the others.

        They get the filtered tensor's correlations, over 1 + e², where e is the half-width of all
        those together. So noise fades out, and cannot make the tensor singular.
        """
        own, eye = physics.orthotropic, np.eye(physics.loads)
        scales = quotient(np.ones(len(eye)), abs(self.tensor.diagonal()))
        root = power(correlations(self.tensor) * own, -0.5)
        noise = np.sum((root @ stretched(self.terms, scales) @ root * ~own) ** 2)
        # Keller's dual needs no field inside the pores, so its entries have no jump at k = 0.
        source = self.tensors.get("dual", self.tensor) if physics.has_keller_dual else self.tensor
        off_axis = eye + physics.off_axis_anisotropy(source) * ~own / (1 + noise)

        def complete(tensor: Floats) -> Floats:
            root = power(correlations(tensor) * own, 0.5)
            whole = stretched(root @ off_axis @ root, tensor.diagonal().clip(0))
            return np.where(own, tensor, whole)

        return {name: complete(x) for name, x in apparent.items()}


def filtered_of(solution: Solution) -> Filtered:
    carries = solution.tensors["tensor"].diagonal() > 0
    found = {
        name: [x * np.outer(carries, carries) for x in scale.filtered(solution.records[name])]
        for name, scale in solution.scales.items()
    }
    tensors = {name: tensor for name, (tensor, _) in found.items()}
    mean = mean_of_formulations(*tensors.values())
    replicates = [_rescaled(errors, tensor, mean) for tensor, errors in found.values()]
    return Filtered({**tensors, "tensor": mean}, np.mean(replicates, axis=0))


def _rescaled(errors: Floats, old: Floats, new: Floats) -> Floats:
    return stretched(errors, quotient(abs(new.diagonal()), abs(old.diagonal())))

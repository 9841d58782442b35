"""Time muGrid on a volume of the labels 0, 1, 2, … and print one line of JSON.

python time_mugrid.py LABELS.npy K0,K1,K2 AXES     (needs muGrid and muTimer)

The problem is our `periodic` with the primal scheme: Q1 elements on the voxels. The solver is
conjugate gradients, preconditioned by the FFT with the inverse of a uniform medium's operator.
The time includes the set-up, and leaves out the imports and the reading of the file.
"""

import json
import sys
import time

import muGrid
import numpy as np
from muGrid.Preconditioners import FourierPreconditioner
from muGrid.Solvers import conjugate_gradients

# Of the residual. K is an energy, so its error is about 1e-4.
TOLERANCE = 1e-2


class Cell:
    """The periodic cell problem for an array of conductivities, indexed by x, y, z."""

    def __init__(self, k: np.ndarray) -> None:
        self.k, self.comm = k, muGrid.Communicator()
        self.gradient = muGrid.FEMGradientOperator(3)
        points = self.gradient.nb_quad_pts
        self.weights = [1 / points] * points
        self.grid = muGrid.FFTEngine(
            list(k.shape), self.comm, ghosts=self.gradient, nb_sub_pts={"quad": points}
        )
        self.corrector = self.grid.real_space_field("corrector")
        self.source = self.grid.real_space_field("source")
        self.current = self.grid.real_space_collection.real_field("current", (3,), "quad")
        self.preconditioner = FourierPreconditioner(self.grid, self._green())

    def _slope(self, potential) -> None:
        self.grid.communicate_ghosts(potential)
        self.gradient.apply(potential, self.current)

    def _gather(self, nodal) -> None:
        self.grid.communicate_ghosts(self.current)
        self.gradient.transpose(self.current, nodal, self.weights)

    def _green(self) -> np.ndarray:
        """The inverse eigenvalues for k = 1, from the response to an impulse; 0 for the mean."""
        self.corrector.p[...] = 0
        self.corrector.p[..., 0, 0, 0] = 1
        self._slope(self.corrector)
        self._gather(self.source)
        modes = self.grid.fourier_space_field("modes")
        self.grid.fft(self.source, modes)
        eigenvalues = np.array(np.squeeze(modes.p.real))
        eigenvalues[0, 0, 0] = np.inf
        return 1 / eigenvalues

    def product(self, potential, nodal) -> None:
        self._slope(potential)
        self.current.s[...] *= self.k
        self._gather(nodal)

    def conductivity(self, axis: int) -> float:
        """The arithmetic mean, less the energy that the corrector releases."""
        self.current.s[...] = 0
        self.current.s[axis] = self.k
        self._gather(self.source)
        self.corrector.p[...] = 0
        conjugate_gradients(
            self.comm,
            self.grid.real_space_collection,
            self.source,
            self.corrector,
            self.product,
            prec=self.preconditioner,
            rtol=TOLERANCE,
        )
        return float(self.k.mean() - (self.source.p * self.corrector.p).mean())


labels = np.load(sys.argv[1])
phases = np.array(sys.argv[2].split(","), float)
start = time.perf_counter()
cell = Cell(phases[labels].T)  # x runs fastest, as in muGrid's own fields
diagonal = [cell.conductivity("xyz".index(name)) for name in sys.argv[3]]
print(json.dumps({"seconds": time.perf_counter() - start, "diagonal": diagonal}))

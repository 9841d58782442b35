"""Your own fine model: the coupling needs answers to loads, and never k_ε.

A model solves ∫ α₂ k_ε ∇u · ∇v = load(v) with free boundaries, on the grid that it is given. This
one is a network of resistors, in NumPy and SciPy. It keeps its conductivity to itself, and offers
no dual. It hides equal layers of 1 and 10, so k* = diag(20/11, 11/2).
"""

import numpy as np
from scaffold import Demo, percent
from scipy import sparse
from scipy.sparse.linalg import splu

from arlequin_dolfinx import FineMesh, homogenize

demo = Demo(__doc__)
thickness = 1 / 32 if demo.full else 1 / 16


class ResistorNetwork:
    """Each square cell puts a conductance of α₂ k / 2 on each of its four edges."""

    def __init__(self) -> None:
        self.questions = 0

    def solve(self, mesh: FineMesh, loads: np.ndarray) -> np.ndarray:
        self.questions += loads.shape[1]
        x = mesh.nodes[mesh.cells, 0].mean(axis=1)
        k = np.where((x + 2) // thickness % 2, 10.0, 1.0)
        starts, ends = mesh.cells[:, [0, 2, 0, 1]].ravel(), mesh.cells[:, [1, 3, 2, 3]].ravel()
        nodes = sparse.eye_array(len(mesh.nodes), format="csr")
        drops = nodes[ends] - nodes[starts]
        matrix = drops.T @ sparse.diags_array(np.repeat(mesh.weight * k / 2, 4)) @ drops
        # Each load sums to zero, so grounding one node changes u by a constant only.
        u = np.zeros_like(loads)
        u[1:] = splu(matrix[1:, 1:].tocsc()).solve(loads[1:])
        return u


model, exact = ResistorNetwork(), np.diag([20 / 11, 11 / 2])
result = homogenize(model, settings={"mesh.fine_size": thickness / 2})
demo.table(
    "A laminate that the coupling never sees",
    [
        {
            "entry": "K_" + "xy"[i] + "xy"[j],
            "ours": result.tensor[i, j],
            "exact": exact[i, j],
            "error %": percent(result.tensor[i, j], exact[i, j]) if i == j else None,
        }
        for i, j in ((0, 0), (1, 1), (0, 1))
    ],
    f"from the answers to {model.questions} loads",
)

if demo.leads:
    angles = np.linspace(0, np.pi, 37)
    e = np.array([np.cos(angles), np.sin(angles)])
    with demo.figure() as (axes,):
        axes.plot(np.degrees(angles), (e * (exact @ e)).sum(axis=0), "k", label="exact")
        axes.plot(np.degrees(angles), (e * (result.tensor @ e)).sum(axis=0), "o", label="recovered")
        axes.set(xlabel="angle of e from x (degrees)", ylabel="$e \\cdot K e$")
        axes.legend()

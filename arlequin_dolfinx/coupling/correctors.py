"""The fields of the coupled problem at the fitted k̄, and the correctors that they give."""

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats
from ..fit.misfit import Point
from ..method import Solution
from ..solvers.system import FineSystem
from .conductor import Conductor

if TYPE_CHECKING:
    from .arlequin import Coupling


def recover(coupling: "Coupling", model: Conductor, point: Point) -> list[Solution]:
    """For each load e: W̃ = (∇u_ε − ∇ū) / (e · ∇ū) [maison], with ū = e · x in D_f."""
    space, coarse, loads, overlap = (
        coupling.space,
        coupling.coarse,
        coupling.loads,
        coupling.overlap,
    )
    solutions = []
    for state in point.states:
        forces = loads.apply(coupling.embed(state.coarse, state.answer.psi))
        fields = model.solve(coupling.mesh, forces)
        multipliers = _multipliers(coupling, model.k, forces)
        for e, w, u, psi in zip(
            state.coarse.directions.T, state.answer.w.T, fields.T, multipliers.T, strict=True
        ):
            departure = coupling.hats @ (state.coarse.hats.T @ w)
            u = u + loads.mean(space.nodes @ e + departure - u)
            slope = space.gradient(departure) * overlap + e.reshape(-1, *(1,) * overlap.ndim)
            on_grid = np.full([len(x) for x in coarse.regions.lines], np.nan)
            on_grid[coarse.places] = coarse.nodes @ e
            on_grid[tuple(i[state.coarse.free] for i in coarse.places)] += w
            # The interface's multiplier shows in the cells along the boundary.
            support = overlap if coarse.regions.has_overlap else 1
            solution = Solution(
                direction=e,
                potential=space.cell_means(u),
                flux=space.flux(u, model.k),
                corrector=(space.gradient(u) - slope) / np.tensordot(e, slope, 1),
                multiplier=space.cell_means(psi) * support,
                coarse_potential=on_grid,
            )
            solutions.append(solution)
    return solutions


def _multipliers(coupling: "Coupling", k: Floats, forces: Floats) -> Floats:
    """ψ at the fine nodes, from C(v, ψ) = force(v). Only here is ψ₀ [def_psi0] solved for."""
    masses = coupling.masses(k)
    if masses is not None:
        return forces / np.where(masses > 0, masses, np.inf)[:, None]
    system = FineSystem(coupling.space, coupling.system.settings, coupling.system.log, contrast=1)
    coupling.system.on_close(system.close)
    system.assemble(coupling.overlap, mass=coupling.overlap)
    return system.solve(forces * system.prepare()[:, None])

"""The study, the methods and the engines take a physics that they have never seen."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx.api.job import resolve
from arlequin_dolfinx.base.progress import silent
from arlequin_dolfinx.engines.log import SolverLog
from arlequin_dolfinx.study.planning.choices import make_plan
from arlequin_dolfinx.study.sides.build import open_sides
from arlequin_dolfinx.study.sides.single import solve_sample
from tests.solid import Solid


def solve(picture, moduli, settings):
    phases = dict.fromkeys(range(len(moduli)), 1)
    job = resolve(picture, phases=phases, settings={"mesh.scheme": "primal", **settings})
    plan = make_plan(job.case, job.medium)
    sample = replace(plan.sample, material=plan.sample.material.mapped(lambda _: moduli))
    plan = replace(plan, physics=Solid(picture.ndim), sample=sample)
    with open_sides(plan, job.comm, SolverLog()) as sides:
        return solve_sample(plan, sides, silent, fields=True)


def stiffness(count, loads):
    roots = np.random.default_rng(0).normal(size=(count, loads, loads)) + 4 * np.eye(loads)
    return roots @ roots.mT


@pytest.mark.parametrize(
    ("shape", "settings"),
    [
        *(((12, 16), {"method": x}) for x in ("periodic", "dirichlet", "neumann", "interface")),
        ((12, 16), {"method": "arlequin"}),
        ((12, 16), {"method": "arlequin", "coupling.operator": "weighted"}),
        ((12, 16), {"method": "arlequin", "solver.route": "monolithic"}),
        ((12, 16), {"method": "arlequin", "solver.linear": "multigrid", "solver.tolerance": 1e-9}),
        ((3, 4, 5), {"method": "periodic"}),
    ],
)
def test_a_uniform_solid_comes_back_with_its_stress(shape, settings):
    physics = Solid(len(shape))
    k = stiffness(1, physics.loads)
    found = solve(np.zeros(shape, int), k, settings)
    assert_allclose(found.tensors["tensor"], k[0], atol=1e-7 * k.max())
    assert found.fields.potential.shape == (physics.loads, len(shape), *shape[::-1])
    assert_allclose(found.fields.flux.T - k[0], 0, atol=1e-6 * k.max())


def test_periodic_layers_have_the_tensor_of_their_closed_form():
    """Across x, the strain yy and the stresses xx and xy are uniform (Backus)."""
    k = stiffness(2, 3)

    def exchanged(c, swapped=(0, 2)):
        """From the strains to the stresses, with the roles of some entries exchanged."""
        on = np.diag(np.isin(range(3), swapped)).astype(float)
        off = np.eye(3) - on
        return (on + off @ c) @ np.linalg.inv(on @ c + off)

    exact = exchanged(0.75 * exchanged(k[0]) + 0.25 * exchanged(k[1]))
    found = solve(np.tile([0, 0, 1, 0], (3, 1)), k, {"method": "periodic"})
    assert_allclose(found.tensors["tensor"], exact, atol=1e-9 * k.max())

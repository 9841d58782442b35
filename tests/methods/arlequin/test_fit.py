import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx import homogenize
from arlequin_dolfinx.api.job import resolve
from arlequin_dolfinx.engines.log import SolverLog
from arlequin_dolfinx.study.formulations.build import open_formulations
from arlequin_dolfinx.study.planning.choices import make_plan
from tests.support import blobs, paper_checkerboard

PICTURE, PHASES = blobs((30, 36)), {0: 1, 1: [[4, 1], [1, 3]]}


@pytest.mark.parametrize("start", [0.1, 0.8, 5])
def test_the_guess_leaves_newton_three_steps_at_most(start):
    result = homogenize(paper_checkerboard(), settings={"fit.start": start})
    history = result.history["primal"]
    assert history[0]["tensor"][0][0] == pytest.approx(result.tensor[0, 0], rel=0.02)
    assert result.converged and result.iterations == len(history) - 1 <= 3


def test_the_matrix_guess_is_exact_for_a_uniform_medium_from_near_by():
    exact = np.array([[4, 1], [1, 3]])
    settings = {"fit.start": 1, "mesh.scheme": "primal"}
    result = homogenize(0 * PICTURE, phases={0: exact.tolist()}, settings=settings)
    assert_allclose(result.history["primal"][0]["tensor"], exact, rtol=1e-8)


@pytest.mark.parametrize(
    "settings", [{}, {"coupling.boundary": "sides"}, {"solver.route": "monolithic"}]
)
def test_derivatives_agree_with_finite_differences(settings):
    job = resolve(PICTURE, phases=PHASES, method="arlequin", settings=settings)
    plan = make_plan(job.case, job.medium)
    with (
        open_formulations(plan, job.comm, SolverLog()) as formulations,
        formulations["primal"].measure(plan.sample) as measurement,
    ):
        fitter = measurement.estimate.func.__self__  # that of the route
        check_derivatives(fitter.misfit(measurement.record))


def check_derivatives(misfit):
    theta, steps = np.array([1.5, 0.6, 0.2]), 1e-5 * np.eye(3)

    def central(function):
        return [
            (function(misfit.at(theta + h)) - function(misfit.at(theta - h))) / 2e-5 for h in steps
        ]

    exact = misfit.at(theta).derivatives()
    assert_allclose(exact.gradient, central(lambda point: point.misfit), rtol=1e-6)
    assert_allclose(exact.hessian, central(lambda point: point.derivatives().gradient), rtol=1e-6)


@pytest.mark.parametrize(
    ("optimizer", "start"),
    [
        ("newton", 1e-3),
        ("newton", 1e3),
        ("newton", [[50, -9.9], [-9.9, 2]]),
        ("nelder-mead", 1),
        ("nelder-mead", 1e6),
        ("nelder-mead", 1e-6),
    ],
)
def test_each_optimizer_descends_through_definite_tensors_to_the_uniform_medium(optimizer, start):
    settings = {"fit.optimizer": optimizer, "fit.start": start, "fit.improve_start": False}
    result = homogenize(0 * PICTURE + 1, phases={1: PHASES[1]}, settings=settings)
    assert result.converged
    assert_allclose(result.tensor, PHASES[1], rtol=1e-5)
    for history in result.history.values():
        assert all(np.linalg.eigvalsh(step["tensor"])[0] > 0 for step in history)
        assert (np.diff([step["misfit"] for step in history]) < 1e-12).all()


def test_a_fit_that_is_cut_short_says_so():
    settings = {"fit.start": 100, "fit.improve_start": False, "fit.max_iterations": 1}
    result = homogenize(PICTURE, phases=PHASES, settings=settings)
    assert not result.converged and "did not converge" in result.warnings[0]

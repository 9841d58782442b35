"""Section 3.2: a guess from one solve leaves the optimizer little to do.

The coupled system is affine in k̄: (k̄ Z₁ + Z₂) U = F. From its solution U₀ at k̄₀, with
z = (k̄₀ Z₁ + Z₂)⁻¹ Z₁ U_ref, the k̄ that comes closest to making ū linear is

    k̄ = k̄₀ + (U₀ − U_ref) · z / |z|²,   both products over the block of ū alone.

The medium is one realization of a random checkerboard of 1 and 2, for which k* = √2, and k̄₀ = 0.8.
The paper stops when J changes by less than 1%, and the package when k̄ changes by less than 1e-6.
"""

from itertools import pairwise, product
from typing import Any

import numpy as np
from scaffold import CASES, Demo

from arlequin_dolfinx import homogenize

demo = Demo(__doc__)
PAPER = {
    ("newton", False): 9,
    ("newton", True): 2,
    ("nelder-mead", False): 18,
    ("nelder-mead", True): 16,
}
size = {} if demo.full else {"mesh.fine_size": "1/32"}


def papers_count(history: list[dict[str, Any]]) -> int:
    """The first iteration that moves k̄ and changes J by less than 1%.

    Nelder–Mead often keeps its best point while the simplex shrinks, which is no sign of a minimum.
    """
    settled = (
        new["tensor"] != old["tensor"] and abs(new["misfit"] / old["misfit"] - 1) < 1e-2
        for old, new in pairwise(history)
    )
    return next((count for count, done in enumerate(settled, start=1) if done), len(history) - 1)


histories = {
    (optimizer, guess): homogenize(
        CASES / "initial_guess.toml",
        settings=size | {"fit.optimizer": optimizer, "fit.improve_start": guess},
    ).history["primal"]
    for optimizer, guess in product(("newton", "nelder-mead"), (False, True))
}
demo.table(
    "Iterations",
    [
        {
            "optimizer": optimizer,
            "guess": guess,
            "start": history[0]["tensor"][0][0],
            "paper's start": 1.419 if guess else 0.8,
            "end": history[-1]["tensor"][0][0],
            "exact": np.sqrt(2),
            "to 1e-6 in k": len(history) - 1,
            "to 1% in J": papers_count(history),
            "paper": PAPER[optimizer, guess],
        }
        for (optimizer, guess), history in histories.items()
    ],
)

if demo.leads:
    optimum = histories["newton", True][-1]["tensor"][0][0]
    with demo.figure() as (axes,):
        for (optimizer, guess), history in histories.items():
            errors = [max(abs(step["tensor"][0][0] / optimum - 1), 1e-9) for step in history]
            axes.semilogy(
                errors,
                "o-" if guess else ".--",
                color="C0" if optimizer == "newton" else "C1",
                label=optimizer + (", with the guess" if guess else ", from 0.8"),
            )
        axes.set(xlabel="iteration", ylabel="relative distance to the optimum (cut at 1e-9)")
        axes.locator_params(axis="x", integer=True)
        axes.legend()

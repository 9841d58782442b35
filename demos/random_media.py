"""Section 3.3: a random medium, by independent Neumann problems.

Realization m enters the coupled problem only through its response S_m = C_εᵀ A_m⁻¹ C_ε, a small
dense matrix. One fit to the mean of the S_m gives k̄, and the jackknife a 95% interval.

In 2D a medium whose k and c / k have the same law has k* = √c. That gives 8 for a random
checkerboard of 1 and 64, and the geometric mean for a log-normal field. Conforming elements
(the primal formulation) err upwards and the dual downwards. The result is their geometric mean.

With --full the checkerboard's realizations are kept under --out, so a stopped run continues.
"""

from scaffold import CASES, Demo, entry, half_widths, percent

from arlequin_dolfinx import homogenize

demo = Demo(__doc__)
small_board = {
    "medium.epsilon": "1/16",
    "mesh.fine_size": "1/32",
    "mesh.coarse_size": 1,
    "ensemble.realizations": 8,
}
small_field = {"mesh.fine_size": "1/16", "ensemble.realizations": 12}
board = homogenize(
    CASES / "random_checkerboard.toml",
    settings={} if demo.full else small_board,
    out=demo.out / "random_checkerboard" if demo.full else None,
)
field = homogenize(CASES / "lognormal.toml", settings={} if demo.full else small_field)
mean = field.case["medium"]["geometric_mean"]

demo.table(
    "Ensembles",
    [
        {
            "medium": name,
            **entry(result, i, j),
            **half_widths(result, i, j),
            "paper": paper,
            "exact": exact,
            "error %": percent(result.tensor[i, j], exact) if exact else None,
        }
        for name, result, (i, j), paper, exact in (
            ("checkerboard", board, (0, 0), 7.9842, 8),
            ("checkerboard", board, (1, 0), 0.0123, 0),
            ("log-normal", field, (0, 0), None, mean),
            ("log-normal", field, (1, 1), None, mean),
            ("log-normal", field, (1, 0), None, 0),
        )
    ],
)

if demo.leads:
    media = (("Checkerboard of 1 and 64", board, 8), ("Log-normal field", field, mean))
    with demo.figure(2) as panels:
        for axes, (title, result, exact) in zip(panels, media, strict=True):
            assert result.ensemble is not None
            steps = result.ensemble["running"]
            counts = [step["realizations"] for step in steps]
            axes.plot(counts, [step["tensor"][0][0] for step in steps], ".-", label="running")
            half_width = half_widths(result)["± sampling"]
            axes.errorbar(
                counts[-1], result.tensor[0, 0], half_width, fmt="o", capsize=4, label="result, 95%"
            )
            axes.axhline(exact, color="black", linestyle=":", label="exact")
            axes.set(xlabel="realizations", ylabel="$K_{xx}$", title=title)
            axes.legend()

"""Section 3.5: the coupled solution also holds the corrector.

The two-scale expansion u_ε ≈ ū + ε w₁(x/ε) ∂₁ū suggests W̃ = (∂₁u_ε − ∂₁ū) / ∂₁ū ≈ ∂₁w₁. k̄ is
fitted at H = 1, and W̃ comes from one more solve on a finer coarse mesh. Errors are relative, in
L²(D_c), between cell means. The classical corrector is that of the periodic cell problem.

For the laminate k = 1 / (1 + sin²(2πx/ε)), k* = 2/3 and w₁′ = k*/k − 1 = −cos(4πx/ε) / 3.
At h = ε/8 a period of k has four cells, so both discrete correctors are far from that.
For the random checkerboard of 1 and 9, k* = 3, and the classical corrector is the only reference.
"""

import numpy as np
from scaffold import CASES, Demo

from arlequin_dolfinx import Result, homogenize

demo = Demo(__doc__)
# For each 1/H, the paper's errors in percent: against the exact and the classical corrector.
PAPER = {1: (24.0, 23.7), 2: (13.3, 13.0), 4: (7.25, 6.75), 8: (4.48, 3.64), 16: (3.45, 2.29)}
LAMINATE, BOARD = CASES / "laminate.toml", CASES / "random_corrector.toml"
CLASSICAL = {"method": "periodic", "ensemble.realizations": 1}
small_layers: dict[str, object] = {"medium.epsilon": "1/4", "mesh.fine_size": "1/32"}
small_board = {"medium.epsilon": "1/16", "mesh.fine_size": "1/32", "ensemble.realizations": 2}


def error(found: np.ndarray, reference: np.ndarray, region: np.ndarray) -> float:
    """In percent."""
    return float(
        100 * np.linalg.norm((found - reference)[region]) / np.linalg.norm(reference[region])
    )


def corrector(result: Result) -> np.ndarray:
    """∂₁w₁ in each cell. Only rank 0 has the fields."""
    assert result.fields is not None
    return result.fields.corrector[0, 0]


def overlap(result: Result) -> np.ndarray:
    """The cells of D_c."""
    assert result.fields is not None and result.fields.fine_weight is not None
    return (result.fields.fine_weight > 0) & (result.fields.fine_weight < 1)


def exact_corrector(epsilon: float, cells: int) -> np.ndarray:
    """The cell means of w₁′, as differences of w₁."""
    x, wavenumber = np.linspace(-2, 2, cells + 1), 4 * np.pi / epsilon
    slopes = np.diff(-np.sin(wavenumber * x) / (3 * wavenumber)) / np.diff(x)
    return np.tile(slopes[:, None], cells)


size = {} if demo.full else small_layers
classical = homogenize(LAMINATE, settings=size | CLASSICAL, fields=True)
rows = []
for n in PAPER if demo.full else (1, 2):
    # The condensed route pays one solve for each multiplier, and their number grows as 1/H².
    route = "monolithic" if n > 4 else "condensed"
    stage = {"correctors.coarse_size": 1 / n, "solver.route": route}
    result = homogenize(LAMINATE, settings=size | stage, fields=True)
    if demo.leads:
        discrete = corrector(classical)
        exact = exact_corrector(result.case["medium"]["epsilon"], len(discrete))
        rows.append(
            {
                "H": 1 / n,
                "k": result.tensor[0, 0],
                "exact k": 2 / 3,
                "against exact %": error(corrector(result), exact, overlap(result)),
                "paper (exact)": PAPER[n][0],
                "against classical %": error(corrector(result), discrete, overlap(result)),
                "paper (classical)": PAPER[n][1],
            }
        )
if demo.leads:
    own = error(discrete, exact, overlap(result))
    note = f"the classical one is itself {own:.4g}% from exact (paper: 2.72%)"
    demo.table("The laminate's corrector", rows, note)

size = {} if demo.full else small_board
coupled = homogenize(BOARD, settings=size, fields=True)
classical = homogenize(BOARD, settings=size | CLASSICAL, fields=True)

if demo.leads:
    discrete = corrector(classical)
    ring, core = (
        error(corrector(coupled), discrete, r) for r in (overlap(coupled), ~overlap(coupled))
    )
    demo.table(
        "The random checkerboard",
        [
            {"quantity": "K_xx", "ours": coupled.tensor[0, 0], "paper": 3.003, "exact": 3},
            {"quantity": "K_yx", "ours": coupled.tensor[1, 0], "paper": 0.00736, "exact": 0},
            {"quantity": "corrector error % in D_c", "ours": ring, "paper": 28},
            {"quantity": "corrector error % in D_f", "ours": core},
        ],
        "the primal formulation, and the corrector at H = 1/4",
    )
    limit = np.quantile(abs(discrete), 0.99)
    pictures = {
        "classical $\\partial_1 w_1$": discrete,
        "coupled $\\tilde W$": corrector(coupled),
        "difference": corrector(coupled) - discrete,
    }
    with demo.figure(3) as panels:
        for axes, (title, values) in zip(panels, pictures.items(), strict=True):
            image = axes.imshow(
                values.T,
                origin="lower",
                extent=(-2, 2, -2, 2),
                cmap="RdBu_r",
                vmin=-limit,
                vmax=limit,
                interpolation="nearest",
            )
            axes.plot([-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1], "k", linewidth=0.8)
            axes.set_title(title)
        axes.figure.colorbar(image, ax=panels)

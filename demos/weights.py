"""Section 4.1: the weights, the widths and the direction of the load are free choices.

The energy is ½ ∫ α₁ k̄ |∇ū|² + ½ ∫ α₂ k_ε |∇u_ε|², with α₁ + α₂ = 1. At the depth t into D_c,
α₂ is ½ (constant), t (linear) or t² (3 − 2t) (smooth). The enrichment, C(v, ψ₀) = ∫ α₂ e · ∇v,
follows the weights and the direction e, so each choice returns a uniform k exactly: the patch test.

Each choice is also tried on a square array of square inclusions of 10 on a quarter of the area, for
which k* = √(31/13) in every direction (Obnosov). The array is cut off in the middle of a period, as
a real sample is. The paper gives no numbers here.
"""

import numpy as np
from scaffold import Demo, percent

from arlequin_dolfinx import homogenize

demo = Demo(__doc__)
CHOICES: dict[str, dict[str, object]] = {
    "constant weights": {"coupling.weights": "constant"},
    "linear weights": {"coupling.weights": "linear"},
    "smooth weights": {"coupling.weights": "smooth"},
    "D_c of width 0.5": {"coupling.overlap_width": 0.5},
    "D_c of width 1.5": {"coupling.overlap_width": 1.5},
    "D of width 1": {"coupling.outer_width": 1},
    "along y, on two faces": {"coupling.direction": [0, 1], "coupling.boundary": "sides"},
    "along (2, 1)": {"coupling.direction": [2, 1]},
}
pixels = 260 if demo.full else 68
stripe = (np.arange(pixels) + 1) % 8 < 4
inclusions = np.outer(stripe, stripe).astype(int)
EXACT = np.sqrt(31 / 13)
uniform = {"medium": {"kind": "uniform", "values": [3]}, "mesh": {"fine_size": "1/4"}}

rows = []
for name, choice in CHOICES.items():
    settings = choice | {"method": "arlequin", "fit.unknown": "scalar"}
    patch = homogenize(uniform, settings=settings | {"mesh.scheme": "primal"})
    k = homogenize(inclusions, phases={0: 1, 1: 10}, settings=settings).tensor[0, 0]
    rows.append(
        {
            "choice": name,
            "patch test error": abs(patch.tensor[0, 0] / 3 - 1),
            "inclusions": k,
            "exact": EXACT,
            "error %": percent(k, EXACT),
        }
    )
demo.table("Weights and geometry", rows, f"{pixels / 8} periods, linear weights unless stated")

if demo.leads:
    with demo.figure() as (axes,):
        axes.barh(list(CHOICES), [row["error %"] for row in rows])
        axes.axvline(0, color="black", linewidth=0.8)
        axes.invert_yaxis()
        axes.set(xlabel="error in $k^*$ (%)", title="Square inclusions")

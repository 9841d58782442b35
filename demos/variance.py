"""Section 3.4: less noise from the same number of solves.

The estimate k̄ from M = 16 realizations of a checkerboard of 1 and β is random. Its variance V is
measured over repeats with independent seeds, for four estimators:

    plain    the first M realizations;
    sqs      the M of 2000 realizations whose mean k is closest to E[k] (the paper's selection);
    cv       plain, less its regression on two statistics of log k whose expectation is zero;
    sqs+cv   both.

The gain is V_plain / V, with a 95% range from Fisher's F law. The full size has the paper's ε and
100 repeats, but h = ε/2 for its ε/8. Only the primal formulation is solved, so the mean is
above √β.
"""

import numpy as np
from scaffold import CASES, Demo
from scipy import stats

from arlequin_dolfinx import homogenize

demo = Demo(__doc__)
PAPER = {
    1.5: {"plain": 9.863e-7, "sqs": 2.242e-7},
    9: {"plain": 2.693e-4, "sqs": 1.192e-4},
    64: {"plain": 2.152e-2, "sqs": 1.125e-2},
}
contrasts, repeats = (list(PAPER), 100) if demo.full else ([1.5], 5)
small = {"medium.epsilon": "1/4", "mesh.fine_size": "1/8", "ensemble.candidates": 200}
size = {} if demo.full else small


def estimates(contrast: float, seed: int) -> dict[str, float]:
    """Each run gives two estimates, since its running estimate has no control variates."""
    found = {}
    for selection, without, corrected in (("none", "plain", "cv"), ("sqs", "sqs", "sqs+cv")):
        settings = {
            "medium.values": [1, contrast],
            "ensemble.seed": seed,
            "ensemble.selection": selection,
            "ensemble.control_variates": True,
        }
        result = homogenize(CASES / "selection.toml", settings=size | settings)
        assert result.ensemble is not None
        found[without] = result.ensemble["running"][-1]["tensor"][0][0]
        found[corrected] = result.tensor[0, 0]
    return found


spread = stats.f.ppf(0.975, repeats - 1, repeats - 1)
samples = {}
for contrast in contrasts:
    runs = [estimates(contrast, seed) for seed in range(repeats)]
    samples[contrast] = {
        name: [run[name] for run in runs] for name in ("plain", "sqs", "cv", "sqs+cv")
    }
    paper, rows = PAPER[contrast], []
    for name, values in samples[contrast].items():
        gain = np.var(samples[contrast]["plain"]) / np.var(values)
        rows.append(
            {
                "estimator": name,
                "mean": np.mean(values),
                "exact": np.sqrt(contrast),
                "variance": np.var(values, ddof=1),
                "paper's variance": paper.get(name),
                "gain": gain,
                "range": None if name == "plain" else (gain / spread, gain * spread),
                "paper's gain": round(paper["plain"] / paper[name], 2) if name in paper else None,
            }
        )
    demo.table(f"β = {contrast}", rows, f"{repeats} repeats")

if demo.leads:
    with demo.figure(len(samples)) as panels:
        for axes, (contrast, columns) in zip(panels, samples.items(), strict=True):
            for place, values in enumerate(columns.values()):
                axes.plot(place + np.linspace(-0.25, 0.25, repeats), values, ".")
            axes.set_xticks(range(len(columns)), list(columns))
            axes.set(ylabel="$\\bar k$ of each repeat", title=f"β = {contrast}")

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx import InputError, homogenize, size_study
from tests.support import blobs, run


def test_the_side_for_five_percent_against_the_law_of_large_numbers():
    """To first order log K is the mean of log k, over side² / 4 independent squares."""
    found = size_study(
        blobs((96, 96), size=2), phases={0: 1, 1: 4}, settings={"mesh.scheme": "primal"}
    )
    exact = 2.2 * np.log(2) * 2 / 0.05
    assert found.needed["5%"] == pytest.approx(exact, rel=0.3)
    assert found.needed["1%"] == pytest.approx(5 * found.needed["5%"], rel=0.02)
    assert found.sides == sorted(found.sides) and found.mean.shape == (len(found.sides), 2)
    side = found.needed["5%"]
    fresh = [
        homogenize(blobs((side, side), size=2, seed=i), phases={0: 1, 1: 4}, method="mixed")
        for i in range(1, 9)
    ]
    assert np.median([x.uncertainty.size[0, 0] / x.tensor[0, 0] for x in fresh]) == pytest.approx(
        0.05, rel=0.35
    )


def test_the_command_on_blocks_with_known_values(tmp_path):
    np.save(tmp_path / "blocks.npy", np.kron([[0, 1], [1, 1]], np.ones((8, 8), int)))
    words = ("--phase=0=1", "--phase=1=5", "--json", "--out=out", "--csv=s.csv")
    found = json.loads(run("size", "blocks.npy", *words, ranks=2, cwd=tmp_path).stdout)
    assert (found["sides"], found["blocks"]) == ([8, 16], [4, 1])
    assert_allclose([found["mean"][0], found["deviation"][0]], [[4, 4], [2, 2]])
    assert found["deviation"][1] == [None, None] and "rough guesses" in found["warnings"][0]
    assert (tmp_path / "s.csv").read_text().startswith("path,side,blocks,K_xx,K_yy,deviation_xx")
    assert (tmp_path / "out/size.png").exists()


def test_samples_without_a_scatter():
    assert size_study(np.ones((16, 16)), phases={1: 2}).needed == {"5%": 8, "1%": 8}
    empty = size_study(np.ones((16, 16)), phases={1: 0})
    assert empty.needed == {"5%": None, "1%": None} and empty.text() and empty.plot().axes
    with pytest.raises(InputError, match="16 voxels"):
        size_study(np.ones((15, 30)), phases={1: 2})

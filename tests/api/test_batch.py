import csv
import json
import signal
import subprocess
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arlequin_dolfinx import InputError, batch, homogenize
from tests.support import blobs, command, environment, run

PHASES = {0: 1, 1: 10}
WORDS = ("--phase=0=1", "--phase=1=10", "--method=mixed", "--json")


@pytest.fixture
def names(tmp_path):
    found = ["=1+1.npy", "+a.npy", "@b.npy", *(f"s{i}.npy" for i in range(7))]
    for seed, name in enumerate(found):
        np.save(tmp_path / name, blobs((20, 24), seed=seed))
    (tmp_path / found[4]).write_bytes((tmp_path / found[4]).read_bytes()[:200])
    return found


@pytest.mark.parametrize("ranks", [1, 2])
def test_nine_results_and_one_error(names, ranks, tmp_path):
    done = run("batch", *names, *WORDS, "--csv=table.csv", ranks=ranks, cwd=tmp_path)
    assert done.returncode == 2 and done.stderr.count("Error") == 1
    rows = json.loads(done.stdout)["rows"]
    table = list(csv.DictReader((tmp_path / "table.csv").read_text().splitlines()))
    assert [row["path"] for row in rows] == names
    assert [row["path"] for row in table] == [f"'{x}" for x in names[:3]] + names[3:]
    assert rows[4]["result"] is None and "truncated" in rows[4]["error"] == table[4]["error"]
    for i in {*range(10)} - {4}:
        alone = homogenize(tmp_path / names[i], phases=PHASES, method="mixed")
        assert_allclose(np.array(rows[i]["result"]["tensor"], float), alone.tensor, rtol=1e-12)
        assert float(table[i]["K_yy"]) == rows[i]["result"]["tensor"][1][1]
        assert float(table[i]["total_xx"]) == pytest.approx(alone.uncertainty.total[0, 0])


def test_a_killed_batch_solves_only_what_is_missing(names, tmp_path):
    arguments = ("batch", *names[5:], *WORDS, "--out=out", "--no-fields")

    def finished():
        return {x.parent.name: x.stat().st_mtime_ns for x in tmp_path.glob("out/*/sample.json")}

    with subprocess.Popen(
        command("-m", "arlequin_dolfinx", *arguments), env=environment(), cwd=tmp_path
    ) as first:
        while len(finished()) < 2 and first.poll() is None:
            time.sleep(0.01)
        first.send_signal(signal.SIGKILL)
    saved = finished()
    assert 2 <= len(saved) < 5
    rows = json.loads(run(*arguments, ranks=2, cwd=tmp_path).stdout)["rows"]
    assert {row["path"][:-4] for row in rows if row["reused"]} == saved.keys()
    assert saved.items() <= finished().items() and all(row["result"] for row in rows)
    assert (tmp_path / "out/batch.png").exists()


def test_what_has_changed_is_solved_again(tmp_path):
    def reused(picture, **changes):
        options = {"phases": PHASES, "method": "periodic", "out": tmp_path, "write_fields": False}
        [row] = batch({"a": picture}, **options | changes).rows
        assert row.error is None
        return row.reused

    picture = blobs((8, 8))
    assert [reused(picture), reused(picture, threads=1)] == [False, True]
    assert not reused(picture.T)
    assert not reused(picture.T, contacts={"0:1": 1})
    homogenize(picture, phases=PHASES, method="periodic", out=tmp_path / "a", write_fields=False)
    assert not reused(picture.T, contacts={"0:1": 1})


def test_files_of_one_name_and_a_table_over_an_input(tmp_path):
    paths = [tmp_path / folder / "scan.csv" for folder in "ab"]
    for label, path in enumerate(paths):
        path.parent.mkdir()
        np.savetxt(path, np.full((4, 4), label), "%d", ",")
    options = {"phases": PHASES, "method": "periodic", "write_fields": False}
    found = batch(paths, out=tmp_path / "out", **options)
    assert [row.result.tensor[0, 0] for row in found.rows] == pytest.approx([1, 10])
    assert len([*tmp_path.glob("out/scan-*/result.json")]) == 2 and found.status == 0
    with pytest.raises(InputError, match="is an input"):
        batch(paths, csv=paths[1], **options)

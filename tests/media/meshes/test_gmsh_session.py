import signal

import pytest

from arlequin_dolfinx.media.meshes.gmsh_session import gmsh_model
from tests.support import python


def test_it_is_silent_and_leaves_nothing_behind(capfd):
    handler = signal.getsignal(signal.SIGINT)
    with pytest.raises(KeyError), gmsh_model("first") as gmsh:
        assert signal.getsignal(signal.SIGINT) is handler
        gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.model.mesh.generate(2)
        gmsh.option.setNumber("Mesh.ElementOrder", 2)
        raise KeyError
    assert not gmsh.isInitialized()
    with gmsh_model("second") as gmsh:
        assert gmsh.model.getEntities() == []
        assert gmsh.option.getNumber("Mesh.ElementOrder") == 1
    assert capfd.readouterr() == ("", "")


CALLER = """
import gmsh
from arlequin_dolfinx.media.meshes.gmsh_session import gmsh_model

with gmsh_model("ours"):
    assert gmsh.option.getNumber("Mesh.ElementOrder") == 1

gmsh.initialize()
gmsh.model.add("theirs")
gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
gmsh.model.occ.synchronize()
gmsh.model.add("last")
gmsh.model.setCurrent("theirs")
gmsh.parser.setNumber("n", [3])
names = ["Mesh.ElementOrder", "Mesh.Algorithm", "General.Terminal", "General.NumThreads"]

def state():
    options = [gmsh.option.getNumber(name) for name in names]
    variables = {name: list(gmsh.parser.getNumber(name)) for name in gmsh.parser.getNames()}
    return options, variables, gmsh.model.list(), gmsh.model.getCurrent(), gmsh.model.getEntities()

before = state()
assert before[0][0] == 2
with gmsh_model("ours"):
    assert gmsh.option.getNumber("Mesh.ElementOrder") == 1
    assert not gmsh.model.getEntities() and not gmsh.parser.getNames()
    gmsh.option.setNumber("Mesh.Algorithm", 5)
    gmsh.parser.setNumber("m", [4])
assert state() == before
"""


def test_a_callers_session_and_configuration_are_neither_used_nor_changed(tmp_path, monkeypatch):
    monkeypatch.setenv("GMSH_HOME", str(tmp_path))
    configuration = tmp_path / ".gmsh-options"
    configuration.write_text("Mesh.ElementOrder = 2;\n")
    done = python("-c", CALLER)
    assert done.returncode == 0, done.stderr
    assert configuration.exists()


def test_a_missing_library_is_named(tmp_path):
    (tmp_path / "gmsh.py").write_text("import ctypes; ctypes.CDLL('libAbsent.so.1')")
    script = "from arlequin_dolfinx.media.meshes.gmsh_session import *; gmsh_model('a').__enter__()"
    message = python("-c", script, cwd=tmp_path).stderr.splitlines()[-1]
    assert "libAbsent.so.1" in message
    assert "apt-get install libglu1-mesa" in message

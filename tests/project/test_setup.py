"""The scripts behind `make setup`: against stand-ins, and in the environment that they built."""

import os
import runpy
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.support import ROOT, command, environment, python

BASH = shutil.which("bash")
PREFIX = Path(sys.prefix)
built_by_make = pytest.mark.skipif(
    not (PREFIX / "installed.toml").exists(), reason="`make` did not build this environment"
)
from_conda = pytest.mark.skipif(not (PREFIX / "conda-meta").exists(), reason="not conda's Python")


def call(*words, **variables):
    env = environment() | {key: str(value) for key, value in variables.items()}
    return subprocess.run(words, env=env, capture_output=True, text=True, timeout=300, check=False)


def script(name, *args, **variables):
    return call(BASH, ROOT / "tools" / name, *args, **variables)


def stub(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


class Clone:
    """The real setup.sh, among programs that only note how they were called."""

    def __init__(self, folder, *managers, name="clone"):
        self.root, self.bin, self.log = folder / name, folder / "bin", folder / "log"
        note = f'echo "${{0##*/}} $*" >>"{self.log}"'
        stub(self.root / "tools/find_python.sh", f'echo "{self.bin}/python3"')
        stub(self.root / "tools/system_packages.sh", "")
        for file in ("tools/setup.sh", "environment.yml", "pyproject.toml"):
            shutil.copy(ROOT / file, self.root / file)
        stub(folder / "python", f'{note}; [ "$1" != "$FAILING" ]')
        stub(folder / "pip", f'[ "$1" = --version ] && exec cat .venv/origin; {note}')
        create = (
            f'{note}; mkdir .venv .venv/bin; cp "{folder}/python" "{folder}/pip" .venv/bin; '
            'echo "pip from $PWD/.venv/lib" >.venv/origin'
        )
        stub(self.bin / "python3", create)
        for manager in managers:
            stub(self.bin / manager, f"{create}; mkdir .venv/conda-meta")
        stub(self.bin / "uname", 'echo "${SYSTEM:-Linux x86_64}"')
        for tool in ("bash", "cat", "cmp", "cp", "dirname", "mkdir", "rm", "sed"):
            (self.bin / tool).symlink_to(shutil.which(tool))

    def setup(self, status=0, **variables):
        """The calls that one run makes. What it says is left in `said`."""
        self.log.write_text("")
        done = call(BASH, self.root / "tools/setup.sh", PATH=self.bin, **{"FROM": ""} | variables)
        assert done.returncode == status, done.stderr
        self.said = done.stderr.splitlines()
        return self.log.read_text().splitlines()

    def builder(self, **variables):
        return self.setup(**variables)[0].split()[0]

    def edit(self, name, line):
        with (self.root / name).open("a") as file:
            file.write(f"{line}\n")


@pytest.mark.parametrize("first", range(3))
def test_a_manager_is_held_to_conda_forge_and_pip_adds_no_wheel(tmp_path, first):
    managers = ["micromamba", "mamba", "conda"][first:]
    clone = Clone(tmp_path, *managers)
    clone.edit("environment.yml", "  - extra>=1  # a remark")
    create, *rest = clone.setup()
    assert create.startswith(f"{managers[0]} create ")
    assert " --override-channels --channel conda-forge " in create
    words = create.split()
    assert words.count("--channel") == 1
    assert {"fenics-dolfinx=0.11", "petsc=*=*real*", "mpich", "c-compiler"} <= set(words)
    assert words[-1] == "extra>=1"
    assert "nodefaults" not in words
    assert any("install_on_dolfinx.py --dev" in line for line in rest)
    assert not any(line.startswith("pip") for line in rest)


@pytest.mark.parametrize(
    ("managers", "name", "reason"),
    [([], "clone", "no micromamba, mamba or conda"), (["conda"], "my clone", "a space")],
)
def test_where_conda_cannot_serve_the_wheel_is_taken_and_named(tmp_path, managers, name, reason):
    clone = Clone(tmp_path, *managers, name=name)
    assert "pip install --editable .[dev,formats]" in clone.setup()[1]
    (line,) = (line for line in clone.said if "wheel of DOLFINx" in line)
    assert reason in line


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"FROM": "pypi"}, "conda or wheel, not 'pypi'"),
        ({"FROM": "conda"}, "no micromamba, mamba or conda"),
    ],
)
def test_an_impossible_route_gives_one_line_and_spares_the_environment(
    tmp_path, variables, message
):
    clone = Clone(tmp_path)
    clone.setup()
    assert clone.setup(status=1, **variables) == []
    (line,) = clone.said
    assert message in line
    assert clone.setup() == []


def test_a_mac_has_only_the_conda_route(tmp_path):
    clone = Clone(tmp_path, "conda")
    assert clone.setup(status=1, SYSTEM="Darwin arm64", FROM="wheel") == []
    assert "only for Linux on x86-64" in clone.said[0]
    assert clone.builder(SYSTEM="Darwin arm64") == "conda"


def test_an_environment_is_kept_until_the_other_route_is_named(tmp_path):
    clone = Clone(tmp_path, "mamba")
    for route, builder in [("wheel", "python3"), ("conda", "mamba"), ("wheel", "python3")]:
        assert clone.builder(FROM=route) == builder
        assert (clone.root / ".venv/conda-meta").exists() == (route == "conda")
        assert clone.setup() == clone.setup(FROM=route) == clone.said == []


@pytest.mark.parametrize(("managers", "advice"), [([], "no micromamba"), (["conda"], "FROM=conda")])
def test_a_wheel_that_is_kept_is_named_in_one_line(tmp_path, managers, advice):
    clone = Clone(tmp_path, *managers)
    clone.setup(FROM="wheel")
    assert clone.setup() == []
    (line,) = clone.said
    assert "community wheel" in line
    assert advice in line


def test_a_manager_that_fails_is_named_with_the_way_out(tmp_path):
    clone = Clone(tmp_path)
    stub(clone.bin / "mamba", "exit 3")
    assert clone.setup(status=1) == []
    assert "mamba could not build .venv" in clone.said[-1]
    assert "FROM=wheel" in clone.said[-1]


@pytest.mark.parametrize(("route", "installer"), [("wheel", "pip"), ("conda", "python")])
def test_a_new_dependency_is_installed_in_place(tmp_path, route, installer):
    clone = Clone(tmp_path, "mamba")
    clone.setup(FROM=route)
    clone.edit("pyproject.toml", "# changed")
    assert clone.setup()[0].startswith(f"{installer} {'tools/' * (route == 'conda')}install")
    assert clone.setup() == []


def test_an_environment_that_is_stale_cut_short_or_moved_is_built_again(tmp_path):
    clone = Clone(tmp_path, "mamba")
    for step in ("tools/finish_conda.py", "tools/install_on_dolfinx.py", "-c"):
        assert clone.builder(status=1, FAILING=step) == "mamba"
    assert clone.builder() == "mamba"
    clone.edit("environment.yml", "  - extra")
    assert clone.builder() == "mamba"
    clone.root = clone.root.rename(tmp_path / "elsewhere")
    assert clone.builder() == "mamba"
    assert clone.setup() == []


def test_python_is_found_behind_pyenvs_shims(tmp_path):
    stub(tmp_path / "bin/python3.12", "exit 127")
    stub(tmp_path / "versions/3.11.0/bin/python3", "exit 0")
    for tool in ("grep", "sort", "cat"):
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    variables = {"PATH": tmp_path / "bin", "PYENV_ROOT": tmp_path, "PYTHON": ""}
    done = script("find_python.sh", **variables)
    assert done.returncode == 1
    assert "pyenv install 3.12" in done.stderr

    stub(tmp_path / "versions/3.12.0/bin/python3", f'exec "{sys.executable}" "$@"')
    assert script("find_python.sh", **variables).stdout.strip() == os.path.realpath(sys.executable)


@pytest.mark.skipif(sys.platform != "linux", reason="the libraries are Linux's")
@pytest.mark.parametrize("user", [0, 1000])
def test_missing_system_packages_are_installed_by_root_and_named_to_others(tmp_path, user):
    # A system without libGLU until it is installed. LD_LIBRARY_PATH cannot hide the real one,
    # since conda's Python looks in its own folder first.
    installed = tmp_path / "installed"
    (tmp_path / "ctypes.py").write_text(
        f"import os\ndef CDLL(name):\n    if name == 'libGLU.so.1': os.stat({str(installed)!r})\n"
    )
    stub(tmp_path / "id", f"echo {user}")
    stub(tmp_path / "compiler", f'test -e "{installed}"')
    stub(tmp_path / "apt-get", f'case "$*" in install*gcc*libglu1-mesa) touch "{installed}";; esac')
    done = script(
        "system_packages.sh",
        sys.executable,
        PATH=f"{tmp_path}:{os.environ['PATH']}",
        CC=tmp_path / "compiler",
        PYTHONPATH=tmp_path,
    )
    assert "gcc libc6-dev libglu1-mesa\n" in done.stderr
    assert installed.exists() == (user == 0)
    assert done.returncode == (user != 0)


def test_only_what_conda_installed_is_pinned(tmp_path, monkeypatch):
    for installer in ("conda", "pip"):
        info = tmp_path / f"by_{installer}-1.2.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Name: by_{installer}\nVersion: 1.2\n")
        (info / "INSTALLER").write_text(f"{installer}\n")
    monkeypatch.syspath_prepend(tmp_path)
    limits = runpy.run_path(ROOT / "tools/install_on_dolfinx.py")["constraints"]().split()
    assert [line for line in limits if line.startswith("by_")] == ["by_conda==1.2"]


@built_by_make
def test_activation_finds_the_commands_and_can_be_undone():
    code = '. "$0"; type -P python pip arlequin mpiexec; deactivate; echo "$PATH"'
    done = call(BASH, "-ec", code, PREFIX / "bin/activate", PATH=os.defpath, _OLD_VIRTUAL_PATH="")
    *commands, path = done.stdout.splitlines()
    assert [Path(found).parent for found in commands] == [PREFIX / "bin"] * 4
    assert path == os.defpath


@built_by_make
@from_conda
@pytest.mark.parametrize("ranks", [1, 2])
def test_forms_are_compiled_by_condas_compiler_without_activation(tmp_path, monkeypatch, ranks):
    monkeypatch.delenv("CC", raising=False)
    for name in ("cc", "gcc", "clang"):
        stub(tmp_path / name, "exit 1")
    code = (
        "from mpi4py import MPI; import dolfinx, ufl; "
        "mesh = dolfinx.mesh.create_unit_square(MPI.COMM_WORLD, 2, 2); "
        "dolfinx.fem.form(1 * ufl.dx(mesh))"
    )
    done = call(*command("-c", code, ranks=ranks), PATH=tmp_path, XDG_CACHE_HOME=tmp_path)
    assert done.returncode == 0, done.stderr
    assert any(tmp_path.rglob("*.so"))


@built_by_make
@from_conda
@pytest.mark.parametrize("name", ["dolfinx_solver_real", "gmsh", "mpich", "numpy", "harmless"])
def test_pip_refuses_what_would_break_condas_build(tmp_path, monkeypatch, name):
    monkeypatch.delenv("PIP_CONSTRAINT", raising=False)
    path = tmp_path / f"{name}-99-py3-none-any.whl"
    with zipfile.ZipFile(path, "w") as wheel:
        info = f"{name}-99.dist-info"
        wheel.writestr(f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: 99\n")
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\n")
    done = python("-m", "pip", "install", "--dry-run", "--no-index", path)
    assert (done.returncode == 0) == (name == "harmless"), done.stderr

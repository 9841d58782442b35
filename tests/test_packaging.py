import ast
import os
import re
import runpy
import shutil
import subprocess
import sys
import tarfile
import tomllib
import zipfile
from importlib.metadata import packages_distributions

import pytest

from tests.support import ROOT, python

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
FENICS = {"basix", "dolfinx", "ffcx", "mpi4py", "petsc4py", "ufl"}


def names(requirements):
    return {re.match(r"[\w-]+", line)[0].lower() for line in requirements}


def script(name, *args, **variables):
    return subprocess.run(
        [shutil.which("bash"), ROOT / "tools" / name, *args],
        env={**os.environ, **{key: str(value) for key, value in variables.items()}},
        capture_output=True,
        text=True,
        check=False,
    )


def stub(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


def test_the_source_imports_only_fenics_and_what_it_declares():
    imported = set()
    for path in (ROOT / "arlequin_dolfinx").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    declared = names(PROJECT["dependencies"]) - {"dolfinx-solver-real"}
    providers = packages_distributions()
    for module in imported - sys.stdlib_module_names - FENICS - {"arlequin_dolfinx"}:
        assert names(providers.get(module, [module])) & declared, module


def test_an_existing_dolfinx_gets_every_dependency_but_the_wheel():
    requirements = runpy.run_path(ROOT / "tools/install_on_dolfinx.py")["requirements"]()
    assert names(PROJECT["dependencies"]) - names(requirements) == {"dolfinx-solver-real", "gmsh"}
    for name in ("Dockerfile", "environment.yml"):
        text = (ROOT / name).read_text()
        assert "install_on_dolfinx.py" in text
        assert "pip install" not in text
        assert "dolfinx-solver" not in text


def test_the_installer_stops_where_there_is_no_dolfinx():
    done = python("-I", "-S", ROOT / "tools/install_on_dolfinx.py")
    assert done.returncode == 1
    assert "has no dolfinx" in done.stderr


def test_the_citation_has_the_version():
    assert f"\nversion: {PROJECT['version']}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_the_distributions_carry_all_that_they_need(tmp_path):
    pytest.importorskip("setuptools", minversion="77")
    source = tmp_path / "source"
    litter = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "dist", "out")
    shutil.copytree(ROOT, source, ignore=litter)

    def files(*folders):
        paths = [path for folder in folders for path in (source / folder).rglob("*")]
        return {path.relative_to(source).as_posix() for path in paths if path.is_file()}

    def build(kind, folder):
        call = f"import setuptools.build_meta as m; m.build_{kind}({str(tmp_path)!r})"
        done = python("-c", call, cwd=folder)
        assert done.returncode == 0, done.stderr

    build("sdist", source)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as archive:
        archive.extractall(tmp_path / "unpacked", filter="data")
    (unpacked,) = (tmp_path / "unpacked").iterdir()
    for name in files("demos", "meshes", "tests", "tools") | {"LICENSE", "Makefile"}:
        assert (unpacked / name).exists(), name

    build("wheel", unpacked)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        carried = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert carried == files("arlequin_dolfinx")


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
    broken = tmp_path / "libGLU.so.1"
    broken.touch()
    stub(tmp_path / "id", f"echo {user}")
    stub(tmp_path / "compiler", f'test ! -e "{broken}"')
    stub(tmp_path / "apt-get", f'case "$*" in install*gcc*libglu1-mesa*) rm "{broken}";; esac')
    done = script(
        "system_packages.sh",
        sys.executable,
        PATH=f"{tmp_path}:{os.environ['PATH']}",
        CC=tmp_path / "compiler",
        LD_LIBRARY_PATH=tmp_path,
    )
    assert "gcc libc6-dev libglu1-mesa" in done.stderr
    assert broken.exists() == (user != 0)
    assert user == 0 or done.returncode == 1

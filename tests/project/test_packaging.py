import ast
import re
import runpy
import shutil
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


def test_the_source_imports_only_fenics_and_what_it_declares():
    imported = set()
    for path in (ROOT / "arlequin_dolfinx").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    declared = names(PROJECT["dependencies"] + PROJECT["optional-dependencies"]["formats"])
    declared -= {"dolfinx-solver-real"}
    providers = packages_distributions()
    imported.remove("IPython")  # only by a program that already runs in its kernel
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

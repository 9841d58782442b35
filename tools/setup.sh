#!/usr/bin/env bash
# Build .venv/ with the package and its development tools, or bring it up to date.
set -euo pipefail
cd -P "$(dirname "$0")/.."

# Written last: a copy of the pyproject.toml that was installed in full.
stamp=.venv/installed.toml

create() {
    local python
    python=$(bash tools/find_python.sh)
    echo "Building .venv with $python" >&2
    "$python" -m venv --clear .venv
}

install() {
    echo "Installing the package and its dependencies into .venv" >&2
    .venv/bin/pip install --quiet --disable-pip-version-check --editable '.[dev]'
}

works() {
    .venv/bin/python -c 'from mpi4py import MPI; import dolfinx.fem.petsc, gmsh'
}

if [ "$(uname -sm)" != "Linux x86_64" ]; then
    echo "DOLFINx has a wheel only for Linux on x86-64. Use conda or Docker: docs/install.md" >&2
    exit 1
fi

# This fails for an environment that is absent, cut short, moved, or has lost its Python.
[[ $(.venv/bin/pip --version 2>/dev/null) == *" $PWD/.venv/"* ]] || create
bash tools/system_packages.sh .venv/bin/python

if ! cmp -s pyproject.toml $stamp; then
    rm -f $stamp
    install
    # pip takes a package that an interrupted run left half written for installed.
    works 2>/dev/null || { create; install; works; }
    cp pyproject.toml $stamp
fi

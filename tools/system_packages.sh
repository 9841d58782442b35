#!/usr/bin/env bash
# Usage: system_packages.sh PYTHON
# Check for a C compiler, which compiles the forms, and for the libraries that gmsh links to.
# As root with apt-get, install what is missing; otherwise name it and fail.
set -euo pipefail
python=$1

missing() {
    # shellcheck disable=SC2086 # CC may hold arguments
    echo '#include <math.h>' | ${CC:-cc} -x c -fsyntax-only - 2>/dev/null || printf 'gcc libc6-dev '
    "$python" - <<'PYTHON'
import ctypes

for library, package in {
    "libGLU.so.1": "libglu1-mesa",
    "libGL.so.1": "libgl1",
    "libXrender.so.1": "libxrender1",
    "libXcursor.so.1": "libxcursor1",
    "libXft.so.2": "libxft2",
    "libXinerama.so.1": "libxinerama1",
    "libgomp.so.1": "libgomp1",
}.items():
    try:
        ctypes.CDLL(library)
    except OSError:
        print(package, end=" ")
PYTHON
}

read -ra packages <<<"$(missing)"
if [ ${#packages[@]} -gt 0 ] && [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    echo "Installing the system packages ${packages[*]}" >&2
    # One unreachable source fails the update, yet the others may have what is needed.
    apt-get update -qq >&2 || true
    DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${packages[@]}" >&2 || true
    read -ra packages <<<"$(missing)"
fi
if [ ${#packages[@]} -gt 0 ]; then
    echo "The C compiler or libraries that gmsh needs are missing. On Debian or Ubuntu:" >&2
    echo "    sudo apt-get install ${packages[*]}" >&2
    exit 1
fi

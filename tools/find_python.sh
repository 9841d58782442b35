#!/usr/bin/env bash
# Print the path of a Python that can run the package: $PYTHON, or else the first that fits
# on the PATH, known to uv, or under pyenv.
set -uo pipefail

candidates() {
    if [ -n "${PYTHON:-}" ]; then
        echo "$PYTHON"
        return
    fi
    # The oldest first: it is the likeliest to have a wheel of every dependency.
    compgen -c python3. | grep -E '^python3\.[0-9]{2}$' | sort -u
    type -ap python3 python
    uv python find --system --no-project '>=3.12'
    # A pyenv shim runs only the selected version, so look behind the shims.
    printf '%s\n' "$(pyenv root || echo "${PYENV_ROOT:-$HOME/.pyenv}")"/versions/3.*/bin/python3
}

# The forms are compiled against Python.h. The DOLFINx wheel does not load without the GIL.
probe='
import ensurepip, os, sys, sysconfig
if sys.version_info >= (3, 12) and not sysconfig.get_config_var("Py_GIL_DISABLED"):
    os.stat(os.path.join(sysconfig.get_path("include"), "Python.h"))
    print(os.path.realpath(sys.executable))
'
while IFS= read -r candidate; do
    if found=$("$candidate" -c "$probe" 2>/dev/null </dev/null) && [ -n "$found" ]; then
        echo "$found"
        exit 0
    fi
done < <(candidates 2>/dev/null)

cat >&2 <<MESSAGE
Found no Python 3.12 or newer with its venv module and its headers${PYTHON:+ at $PYTHON}. Get one with any of
    uv python install 3.12
    pyenv install 3.12
    apt-get install python3-venv python3-dev    (Debian 13, Ubuntu 24.04 or newer)
or name one: make PYTHON=/path/to/python3
MESSAGE
exit 1

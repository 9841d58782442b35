#!/usr/bin/env bash
# Build the source distribution and, from it, the wheel. Install the wheel, and then the
# repository's URL, in new environments, and run the main job in each from an empty folder.
# It checks the last commit, not the working tree.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
python=$(bash "$root/tools/find_python.sh")
bash "$root/tools/system_packages.sh" "$python"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export PIP_DISABLE_PIP_VERSION_CHECK=1
unset PYTHONPATH

git clone --quiet "$root" "$work/source"
"$python" -m venv "$work/builder"
"$work/builder/bin/pip" install --quiet build
"$work/builder/bin/python" -m build --quiet --outdir "$work/dist" "$work/source"

# Layers of 1 and 10, stacked along x: the harmonic mean along x, the arithmetic mean along y.
draw='
import numpy, PIL.Image
layers = 255 * (numpy.indices((256, 256))[1] // 4 % 2)
PIL.Image.fromarray(layers.astype("uint8")).save("layers.png")
'
verify='
import json, sys, numpy
tensor = numpy.array(json.load(sys.stdin)["tensor"])
numpy.testing.assert_allclose(tensor, [[20 / 11, 0], [0, 5.5]], rtol=0.02, atol=0.01)
print(tensor.round(4).tolist())
'

check() {
    local bin=$work/$1/env/bin
    "$python" -m venv "$work/$1/env"
    "$bin/pip" install --quiet "$2"
    mkdir "$work/$1/empty"
    cd "$work/$1/empty"
    "$bin/python" -c "$draw"
    for ranks in 1 2; do
        XDG_CACHE_HOME=$work/$1/cache "$bin/mpiexec" -n $ranks "$bin/arlequin" homogenize layers.png \
            --phase 0=1 --phase 255=10 --json --out "out$ranks" >result.json
        printf '%s, %s rank(s): ' "$1" $ranks
        "$bin/python" -c "$verify" <result.json
    done
}

check wheel "$work"/dist/*.whl
check git "git+file://$work/source"

"""Read a user's .msh or .geo through gmsh, without letting it run programs or use files."""

import json
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.memory import available_memory
from ...base.processes import run_python
from . import geo
from .cells import Block, Cells, Group
from .gmsh_session import load_gmsh

_WORKER = Path(__file__).with_name("gmsh_worker.py")
_VERSIONS = (b"2", b"2.0", b"2.1", b"2.2", b"4", b"4.0", b"4.1")


def read_geo(path: Path, fine_size: float | None = None) -> Cells:
    """Mesh a .geo script. `fine_size` caps the cell size, where the mean edge length is 4."""
    arguments = [] if fine_size is None else [repr(fine_size)]
    return _cells(*_through_gmsh(geo.harmless(path.read_bytes()), path, ".geo", arguments))


def read_msh(path: Path) -> Cells:
    content = path.read_bytes()
    # Without this header, gmsh would run the file as a script.
    header = re.match(rb"\$MeshFormat\s+([\d.]+)\s", content)
    if header is None:
        raise InputError("not a gmsh mesh: it does not begin with $MeshFormat and a version")
    if header[1] not in _VERSIONS:
        raise InputError(f"format {header[1].decode()} is not supported; save it as 4.1 or 2.2")
    if b"$EndElements" not in content or not re.search(rb"\$End\w+\s*\Z", content[-1000:]):
        raise InputError("the file is cut short, or holds no mesh")
    for counts in re.findall(rb"\$(?:Nodes|Elements)\r?\n(\d+)(?: (\d+))?[ \r\n]", content):
        if (count := max(int(n or 0) for n in counts)) > len(content):
            raise InputError(f"it declares {count:.3g} nodes or cells, more than it can hold")
    # Ghost elements repeat other cells, and may name some that were not saved.
    content = re.sub(rb"(?s)\$GhostElements\s.*\$EndGhostElements\s", b"", content)
    blocks, arrays = _through_gmsh(content, path, ".msh", [])
    if header[1].startswith(b"2") and any(x["entity"] == 0 and x["groups"][1:] for x in blocks):
        # gmsh groups cells by entity, and the converter that wrote this file defined none.
        from .others import read_old_msh

        return read_old_msh(path)
    return _cells(blocks, arrays)


def _through_gmsh(
    content: bytes, path: Path, suffix: str, arguments: list[str]
) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    # gmsh also runs NAME.opt if that lies beside NAME, so it gets a copy in an empty folder.
    with tempfile.TemporaryDirectory() as name:
        folder, copy = Path(name), f"sample{suffix}"
        (folder / copy).write_bytes(content)
        try:
            run_python(_WORKER, copy, str(available_memory()), *arguments, folder=folder)
        except ChildProcessError:
            load_gmsh()  # This raises a clearer error if a system library is missing.
            raise
        report = json.loads((folder / "mesh.json").read_bytes())
        if "error" in report:
            raise InputError(report["error"].replace(copy, path.name).replace(geo.BREAK, ""))
        with np.load(folder / "mesh.npz") as arrays:
            return report["blocks"], dict(arrays)


def _cells(blocks: list[dict[str, Any]], arrays: dict[str, Any]) -> Cells:
    order = np.argsort(arrays["numbers"])
    dimension, found = max((block["dimension"] for block in blocks), default=0), []
    for i, block in enumerate(blocks):
        nodes = np.searchsorted(arrays["numbers"][order], arrays[str(i)])
        if nodes.shape[1] == 10 and block["dimension"] == 3:  # to VTK's order
            nodes = nodes[:, [*range(8), 9, 8]]
        if block["dimension"] == dimension and not block["groups"]:
            kind = "Surface" if dimension == 2 else "Volume"
            raise InputError(
                f"the cells of {kind} {block['entity']} are untagged. Put each phase in a Physical "
                f"{kind} (and in format 2.2, save without Mesh.SaveAll, which drops the groups)"
            )
        groups = {
            Group(name.replace(geo.BREAK, ""), number): np.arange(len(nodes))
            for number, name in block["groups"]
        }
        found.append(Block(block["dimension"], block["corners"], nodes, groups))
    return Cells(arrays["points"][order], found)

"""Medit's meshes. Many have no `End`, so their counts tell whether they are whole."""

import io
import re
from contextlib import redirect_stderr
from pathlib import Path

import numpy as np

from ...base.arrays import Floats
from ...base.errors import InputError
from .cells import Block, Cells, Group, damaged, mesh_facts, places_of, unsupported
from .converted import from_meshio

# The dimension, the number of corners and the number of nodes.
_SHAPES = {
    "triangles": (2, 3, 3),
    "trianglesp2": (2, 3, 6),
    "quadrilaterals": (2, 4, 4),
    "quadrangles": (2, 4, 4),
    "quadrilateralsq2": (2, 4, 9),
    "tetrahedra": (3, 4, 4),
    "tetrahedrap2": (3, 4, 10),
    "pyramids": (3, 5, 5),
    "prisms": (3, 6, 6),
    "pentahedra": (3, 6, 6),
    "hexahedra": (3, 8, 8),
    "hexaedra": (3, 8, 8),
    "hexahedraq2": (3, 8, 27),
}
# gmsh writes these cells with all their nodes, under the name of the linear ones.
_UNDECLARED = {"quadrilaterals": (8, 9), "prisms": (15, 18), "hexahedra": (20, 27)}
# Cells of another order or shape, or another order of their nodes.
_OTHER_CELLS = re.compile(
    r"(triangles|quadrilaterals|tetrahedra|pyramids|prisms|hexahedra)[pq]\d(ordering)?"
    r"|poly(gons|hedra)\w*"
)
_LINEAR = "Save the mesh with linear cells"


def read_medit(path: Path) -> Cells:
    content = path.read_bytes()
    if content[:4] in (b"\1\0\0\0", b"\0\0\0\1"):
        return _binary(path)
    text = re.sub(r'#.*|"[^"\n]*"', "", content.decode("utf-8-sig", errors="replace")).lower()
    start, *parts = re.split(r"(?<!\S)([a-z]\S*)", text)
    sections = list(zip(parts[::2], parts[1::2], strict=True))
    if start.strip() or "dimension" not in dict(sections):
        raise damaged("it does not begin with MeshVersionFormatted and Dimension")
    points, blocks, d = np.zeros((0, 3)), [], 0
    for name, data in sections:
        if name == "end":
            break
        if name == "dimension":
            if (d := int(data)) not in (2, 3):
                raise damaged(f"its dimension is {d}")
        elif name == "vertices":
            points = _table(name, data, [d + 1], float)[:, :d]
        elif name in _SHAPES:
            dimension, corners, count = _SHAPES[name]
            rows = _table(name, data, [1 + x for x in (count, *_UNDECLARED.get(name, ()))], int)
            groups = {Group("", n): x for n, x in places_of(rows[:, -1]).items()}
            blocks.append(Block(dimension, corners, rows[:, :-1] - 1, groups))
        elif _OTHER_CELLS.fullmatch(name):
            raise unsupported(f"the section {name}", _LINEAR)
    else:
        _require_whole(*sections[-1], blocks)
    return Cells(points, blocks, mesh_facts(units=None, rotations=None, unused=()))


def _table(name: str, data: str, widths: list[int], dtype: type) -> Floats:
    """Return a section's rows, which may have any one of these widths."""
    count, *words = data.split() or ["-1"]
    width = next((x for x in widths if int(count) * x == len(words)), None)
    if width is None:
        raise damaged(f"it declares {count} {name}, and holds {len(words) / widths[0]:g}")
    return np.array(words, dtype).reshape(-1, width)


def _require_whole(name: str, data: str, blocks: list[Block]) -> None:
    """Check the last section of a file that has no End."""
    if not blocks or not (data.strip() or "end".startswith(name)):
        raise damaged("it stops before its cells")
    if name in _SHAPES and not data[-1].isspace():
        last = data.split()[-1]
        tags = {str(group) for block in blocks for group in block.groups} - {last}
        if any(tag.startswith(last) for tag in tags):
            raise InputError(
                f"it may be cut short inside its last tag, {last}, since neither End nor a newline "
                "follows. If it is whole, add the line End"
            )


def _binary(path: Path) -> Cells:
    from meshio.medit._medit import read_binary_buffer

    with path.open("rb") as file, redirect_stderr(io.StringIO()) as complaints:
        mesh = read_binary_buffer(file)
    for name in re.findall(r"Gmf(\w+)", complaints.getvalue()):
        if _OTHER_CELLS.fullmatch(name.lower()):
            raise unsupported(f"the section {name} in a binary file", _LINEAR)
    return from_meshio(mesh, path)

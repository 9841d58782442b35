"""Small meshes of a box as arrays, and a writer for each format: its own, where there is one."""

from dataclasses import dataclass, replace
from itertools import permutations

import meshio
import numpy as np

from arlequin_dolfinx import homogenize
from arlequin_dolfinx.media.meshes.gmsh_session import gmsh_model
from tests.support import python

PHASES = {1: 1.0, 2: 10.0}
ACROSS, ALONG = 20 / 11, 11 / 2
VTK_TYPES = {"triangle": 5, "quad": 9, "tetra": 10, "hexahedron": 12}


@dataclass(frozen=True)
class Mesh:
    points: np.ndarray  # always with z
    kind: str  # as meshio names it
    cells: np.ndarray
    tags: np.ndarray

    def part(self, chosen):
        """The chosen cells, with their own numbers for their nodes."""
        used, cells = np.unique(self.cells[chosen], return_inverse=True)
        return Mesh(self.points[used], self.kind, cells, self.tags[chosen])

    def centres(self):
        return self.points[self.cells].mean(axis=1)

    def pieces(self):
        """Two pieces, the last of which is a box of one phase."""
        is_last = self.centres()[:, 0] > 0.75 * self.points[:, 0].max()
        return [self.part(~is_last), self.part(is_last)]

    def meshio(self, name="phase"):
        return meshio.Mesh(self.points, [(self.kind, self.cells)], cell_data={name: [self.tags]})


def layers(kind="triangle", counts=(4, 2, 2), extent=(2.0, 1.5, 0.7)):
    """Two equal layers across x, with the tags 1 and 2."""
    d = 2 if kind in ("triangle", "quad") else 3
    shape = np.add(counts[:d], 1)
    points = np.array(list(np.ndindex(*shape))) / counts[:d] * extent[:d]
    numbers = np.arange(len(points)).reshape(shape)
    first, steps = numbers[(slice(-1),) * d].ravel(), np.array(numbers.strides) // numbers.itemsize
    if kind in ("triangle", "tetra"):
        corners = [np.cumsum([0, *order]) for order in permutations(steps)]
    else:
        square = np.array([0, steps[0], steps[0] + steps[1], steps[1]])
        corners = [square if d == 2 else np.append(square, square + 1)]
    cells = np.concatenate([first[:, None] + x for x in corners])
    tags = 1 + (points[cells, 0].mean(axis=1) > extent[0] / 2)
    return Mesh(np.pad(points, [(0, 0), (0, 3 - d)]), kind, cells, tags.astype(np.int32))


def lopsided(kind, seed=0):
    """Random phases, and inner nodes that are moved at random: it has no symmetry."""
    mesh, rng = layers(kind, (4, 3, 2)), np.random.default_rng(seed)
    d, top = mesh.cells.shape[1] - 1, mesh.points.max(axis=0)
    is_free = (mesh.points > 0) & (mesh.points < top)
    points = mesh.points + is_free * rng.uniform(-0.05, 0.05, mesh.points.shape)
    assert not points[:, d:].any()
    return replace(mesh, points=points, tags=rng.integers(1, 3, len(mesh.cells), np.int32))


def solved(path, phases=PHASES, method="mixed", **options):
    return homogenize(path, phases=phases, method=method, **options)


def assert_layers(result, resistance=0.0, axis=0):
    """Compare with layers of 1 and 10, each 1 thick, with a contact between them."""
    expected = np.full(len(result.tensor), ALONG)
    expected[axis] = 2 / (2 / ACROSS + resistance)
    np.testing.assert_allclose(result.tensor.diagonal(), expected, atol=2e-6)


def vtk_grid(mesh, **arrays):
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkCommonDataModel import vtkUnstructuredGrid

    grid, points = vtkUnstructuredGrid(), vtkPoints()
    points.SetData(numpy_to_vtk(mesh.points, deep=True))
    grid.SetPoints(points)
    for cell in mesh.cells.tolist():
        grid.InsertNextCell(VTK_TYPES.get(mesh.kind, mesh.kind), len(cell), cell)
    for name, values in ({"phase": mesh.tags} | arrays).items():
        array = numpy_to_vtk(values, deep=True)
        array.SetName(name)
        grid.GetCellData().AddArray(array)
    return grid


def by_vtk(path, grids, *settings):
    """Write these pieces with VTK's writer for the suffix. `settings` name methods of that."""
    from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
    from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
    from vtkmodules.vtkIOLegacy import vtkUnstructuredGridWriter
    from vtkmodules.vtkIOParallelXML import vtkXMLPUnstructuredGridWriter
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

    class Source(VTKPythonAlgorithmBase):
        def RequestInformation(self, request, inputs, outputs):
            outputs.GetInformationObject(0).Set(self.CAN_HANDLE_PIECE_REQUEST(), 1)
            return 1

        def RequestData(self, request, inputs, outputs):
            piece = outputs.GetInformationObject(0).Get(Pipeline.UPDATE_PIECE_NUMBER())
            self.GetOutputData(outputs, 0).ShallowCopy(grids[piece])
            return 1

    source = Source(nInputPorts=0, outputType="vtkUnstructuredGrid")
    writer = {
        ".vtk": vtkUnstructuredGridWriter,
        ".vtu": vtkXMLUnstructuredGridWriter,
        ".pvtu": vtkXMLPUnstructuredGridWriter,
    }[path.suffix]()
    writer.SetInputConnection(source.GetOutputPort())
    writer.SetFileName(str(path))
    if path.suffix != ".vtk":
        writer.SetNumberOfPieces(len(grids))
    if path.suffix == ".pvtu":
        writer.SetEndPiece(len(grids) - 1)
    for setting in settings:
        name, *values = setting.split()
        getattr(writer, name)(*map(int, values))
    assert writer.Write()
    return path


# VTK's XDMF writer aborts beside the other libraries of the tests, so it gets its own process.
TO_XDMF = """
import sys
from vtkmodules import vtkCommonDataModel, vtkIOXdmf2, vtkIOXML
blocks, writer = vtkCommonDataModel.vtkMultiBlockDataSet(), vtkIOXdmf2.vtkXdmfWriter()
for i, name in enumerate(sys.argv[2:]):
    reader = vtkIOXML.vtkXMLUnstructuredGridReader(file_name=name)
    reader.Update()
    blocks.SetBlock(i, reader.GetOutput())
writer.SetInputData(blocks)
writer.SetFileName(sys.argv[1])
writer.SetLightDataLimit(0)
writer.Write()
"""


def by_vtk_xdmf(path, mesh):
    """The pieces as a tree of grids, as ParaView saves a multiblock data set."""
    names = [
        by_vtk(path.with_name(f"{i}.vtu"), [vtk_grid(x)]).name for i, x in enumerate(mesh.pieces())
    ]
    assert python("-c", TO_XDMF, path.name, *names, cwd=path.parent).returncode == 0


def spelled_out_xdmf(path, mesh):
    """A spatial collection, with an offset, big-endian bytes, a reference and separate axes."""

    def item(values, options=""):
        text = " ".join(map(str, values.ravel()))
        return f'<DataItem Dimensions="{values.size}" {options}>{text}</DataItem>'

    grids = shared = ""
    for i, piece in enumerate(mesh.pieces()):
        path.with_suffix(f".{i}").write_bytes(b"head" + (piece.cells + 1).astype(">i4").tobytes())
        shared += item(piece.tags, f'Name="tags{i}" NumberType="Int"')
        grids += f"""<Grid><Time Value="0"/>
            <Topology TopologyType="Triangle" BaseOffset="1">
            <DataItem Dimensions="{piece.cells.size}" NumberType="Int" Format="Binary" Endian="Big"
                Seek="4">{path.stem}.{i}</DataItem></Topology>
            <Geometry GeometryType="X_Y_Z">{"".join(map(item, piece.points.T))}</Geometry>
            <Attribute Name="phase" Center="Cell">
            <DataItem Reference="XML">/Xdmf/Domain/DataItem[@Name="tags{i}"]</DataItem>
            </Attribute></Grid>"""
    collection = f'<Grid GridType="Collection" CollectionType="Spatial">{grids}</Grid>'
    path.write_text(f"<?xml version='1.0'?><Xdmf><Domain>{shared}{collection}</Domain></Xdmf>")
    return path


def by_gmsh(path, mesh, parts=0, order=1, **options):
    kind, d = {"triangle": (2, 2), "quad": (3, 2), "tetra": (4, 3), "hexahedron": (5, 3)}[mesh.kind]
    with gmsh_model("test") as gmsh:
        for tag in (1, 2):
            gmsh.model.addDiscreteEntity(d, tag)
        gmsh.model.mesh.addNodes(d, 1, 1 + np.arange(len(mesh.points)), mesh.points.ravel())
        for tag in (1, 2):
            gmsh.model.mesh.addElementsByType(
                tag, kind, [], 1 + mesh.cells[mesh.tags == tag].ravel()
            )
            gmsh.model.addPhysicalGroup(d, [tag], tag)
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        if order > 1:
            gmsh.option.setNumber("Mesh.SecondOrderLinear", 1)
            gmsh.model.mesh.setOrder(order)
        if parts:
            gmsh.model.mesh.partition(parts)
        gmsh.write(str(path))
    return path


def lines(rows):
    """Data lines, numbered from 1."""
    return "".join(f"{i}, {', '.join(map(str, x))}\n" for i, x in enumerate(rows.tolist(), 1))


def inp_mesh(mesh):
    kind = {"triangle": "DC2D3", "quad": "CPS4R", "tetra": "C3D4", "hexahedron": "DC3D8"}[mesh.kind]
    return f"*Node\n{lines(mesh.points)}*Element, type={kind}\n{lines(mesh.cells + 1)}"


def inp_set(name, chosen, options=""):
    return f"*Elset, elset={name}{options}\n{', '.join(map(str, 1 + np.flatnonzero(chosen)))}\n"


def inp_section(name, material, options=""):
    return f"*Solid Section, elset={name}, material={material}{options}\n,\n"


def inp_model(parts, instances, rest=""):
    """A model as Abaqus/CAE writes it. An instance is its name, its part and its data lines."""
    return (
        "*Heading\n** Job name: a\n*Preprint, echo=NO\n"
        + "".join(f"*Part, name={name}\n{text}*End Part\n**\n" for name, text in parts.items())
        + "*Assembly, name=Assembly\n"
        + "".join(f"*Instance, name={a}, part={b}\n{c}*End Instance\n" for a, b, c in instances)
        + f"{rest}*End Assembly\n"
    )


def by_cae(path, mesh):
    """Two parts. The last is drawn elsewhere, and the assembly moves and turns it into place."""
    first, last = mesh.pieces()
    x, y, z = last.points.T
    # Adding (3, 1, 0), and then a quarter turn about the line x = 1, y = 2, undoes this.
    last = replace(last, points=np.column_stack([y - 4, 2 - x, z]))
    parts = {
        name: inp_mesh(piece)
        + "".join(
            inp_set(f"Set-{i}", piece.tags == tag) + inp_section(f"Set-{i}", tag)
            for i, tag in enumerate(np.unique(piece.tags)[::step], 1)
        )
        for name, piece, step in (("A", first, 1), ("B", last, -1))
    }
    placed = [("A-1", "A", ""), ("B-1", "B", "3., 1., 0.\n1., 2., 0., 1., 2., 1., 90.\n")]
    path.write_text(inp_model(parts, placed))


def by_neper(path, mesh, orientations="2 rodrigues:passive\n1 0 0 0\n2 0 0 0", version="2.3"):
    """gmsh's format 2.2 with the sections that Neper adds."""
    kind, d = {"triangle": (2, 2), "tetra": (4, 3)}[mesh.kind]
    heads = np.column_stack(np.broadcast_arrays(kind, 3, mesh.tags, mesh.tags, 0))
    sections = {
        "MeshFormat": "2.2 0 8",
        "MeshVersion": version,
        "Domain": "cube",
        "Topology": "0",
        "Nodes": f"{len(mesh.points)}\n{lines(mesh.points)}",
        "Elements": f"{len(mesh.cells)}\n{lines(np.hstack([heads, mesh.cells + 1]))}",
        "Periodicity": "1\n2 1 1 0 0",
        "NSets": "1\nx0\n2\n1\n2",
        "Fasets": "1\nx0\n1\n1 1 2 3",
        "NodePartitions": "1\n1 1",
        "PhysicalNames": f'2\n{d} 1 "poly1"\n{d} 2 "poly2"',
        "ElsetCrySym": "cubic",
        "ElsetOrientations": orientations,
        "Groups": "elset\n2\n1 1\n2 1",
    }
    text = "".join(f"${name}\n{x.strip()}\n$End{name}\n" for name, x in sections.items())
    path.write_text(text.replace(",", ""))
    return path


def _in_pieces(*settings):
    return lambda path, mesh: by_vtk(path, [vtk_grid(x) for x in mesh.pieces()], *settings)


def _whole(*settings):
    return lambda path, mesh: by_vtk(path, [vtk_grid(mesh)], *settings)


def _by_meshio(name="phase", **options):
    return lambda path, mesh: mesh.meshio(name).write(path, **options)


WRITERS = {
    "pieces.vtu": _in_pieces(),
    "text.vtu": _in_pieces("SetDataModeToAscii"),
    "inline.vtu": _in_pieces("SetDataModeToBinary", "SetCompressorTypeToLZMA", "SetBlockSize 64"),
    "raw.vtu": _in_pieces("EncodeAppendedDataOff", "SetCompressorTypeToNone"),
    "lz4.vtu": _in_pieces("SetCompressorTypeToLZ4", "SetHeaderTypeToUInt64", "SetByteOrder 0"),
    "pieces.pvtu": _in_pieces(),
    "text.vtk": _whole(),
    "old.vtk": _whole("SetFileVersion 42", "SetFileTypeToBinary"),
    "blocks.xmf": by_vtk_xdmf,
    "meshio.xdmf": _by_meshio(data_format="XML"),
    "meshio.mesh": _by_meshio(),
    "meshio.meshb": _by_meshio(),
    "cae.inp": by_cae,
    "neper.msh": by_neper,
    "gmsh.msh": by_gmsh,
}

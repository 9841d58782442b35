import re
from contextlib import suppress

import numpy as np
import pytest

from arlequin_dolfinx.base.errors import InputError
from arlequin_dolfinx.media.meshes import gmsh_worker
from arlequin_dolfinx.media.meshes.gmsh_session import gmsh_model
from arlequin_dolfinx.media.meshes.read import read_mesh
from tests.support import ROOT, python

OCC = 'SetFactory("OpenCASCADE"); Mesh.MeshSizeMax = 0.4;\n'
JOIN = "BooleanFragments{ Surface{:}; Delete; }{}\n"
GROUPS = 'Physical Surface("matière", 7) = {1}; Physical Surface(3) = {2};\n'
RECTANGLES = OCC + "Rectangle(1) = {-1, 5, 0, 1, 2}; Rectangle(2) = {0, 5, 0, 3, 2};\n"
PLANE = RECTANGLES + JOIN + GROUPS
BOXES = OCC + "Box(1) = {-1, 5, 0, 1, 2, 1}; Box(2) = {0, 5, 0, 3, 2, 1};\n"
SOLID = BOXES + (JOIN + GROUPS).replace("Surface", "Volume")
SQUARE_AND_DISC = OCC + "Rectangle(1) = {0, 0, 0, 2, 2}; Disk(2) = {1, 1, 0, 0.6};\n"
HOLE = SQUARE_AND_DISC + "BooleanDifference{ Surface{1}; Delete; }{ Surface{2}; Delete; }\n"
BRICKS = "Transfinite Curve{:} = 4; Transfinite Surface{:}; Recombine Surface{:};\n"
PRISMS = (
    RECTANGLES
    + JOIN
    + "Recombine Surface{1}; Extrude {0, 0, 1} { Surface{1, 2}; Layers{2}; Recombine; }\n"
    + GROUPS.replace("Surface", "Volume")
)


@pytest.fixture
def geo(tmp_path):
    def write(text, name="my sample.geo", encoding="utf-8"):
        path = tmp_path / name
        path.write_text(text, encoding=encoding)
        return path

    return write


@pytest.fixture
def msh(geo):
    def write(text, version=4.1, binary=0):
        source = geo(text)
        with gmsh_model("test") as gmsh:
            gmsh.merge(str(source))
            gmsh.model.mesh.generate(3)
            gmsh.option.setNumber("Mesh.MshFileVersion", version)
            gmsh.option.setNumber("Mesh.Binary", binary)
            gmsh.write(str(source.with_suffix(".msh")))
        return source.with_suffix(".msh")

    return write


def read(path, fine_size=None):
    return read_mesh(path, {"matière": 1.0, "3": 2.0, "all": 3.0}, fine_size=fine_size)


def assert_two_slabs(sample, dimension, unit=1.0):
    points, cells = sample.mesh.points / unit, sample.mesh.cells
    assert np.divide(sample.extent, unit) == pytest.approx((4, 2, 1)[:dimension])
    assert np.divide(sample.origin, unit) == pytest.approx((-1, 5, 0)[:dimension])
    assert not points.min(axis=0).any()
    assert tuple(sample.mesh.points.max(axis=0)) == sample.extent
    assert len(np.unique(cells)) == len(points)
    assert np.array_equal(sample.labels, points[cells, 0].mean(axis=1) < 1)
    volumes = np.bincount(sample.labels, sample.mesh.volumes()) / unit**dimension
    assert volumes == pytest.approx([6, 2])
    assert sample.groups == [("", 3), ("matière", 7)]


@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize(("text", "dimension"), [(PLANE, 2), (SOLID, 3)], ids=["2D", "3D"])
def test_every_format(msh, text, dimension, version, binary, capfd):
    assert_two_slabs(read(msh(text, version, binary)), dimension)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    ("text", "dimension"),
    [
        pytest.param(PLANE, 2, id="triangles"),
        pytest.param(PLANE + "Recombine Surface{:};", 2, id="quadrilaterals"),
        pytest.param(SOLID, 3, id="tetrahedra"),
        pytest.param(SOLID + BRICKS + "Transfinite Volume{:};", 3, id="hexahedra"),
        pytest.param(SOLID + BRICKS + "Transfinite Volume{1};", 3, id="pyramids"),
        pytest.param(PRISMS, 3, id="prisms"),
    ],
)
def test_every_straight_cell_becomes_simplices(msh, text, dimension, order):
    assert_two_slabs(read(msh(f"{text} Mesh.ElementOrder = {order};\n")), dimension)


@pytest.mark.parametrize("unit", [1e-9, 1e6])
@pytest.mark.parametrize(("text", "dimension"), [(PLANE, 2), (SOLID, 3)], ids=["2D", "3D"])
def test_any_unit_of_length(msh, text, dimension, unit):
    assert_two_slabs(read(msh(f"{text} Mesh.ScalingFactor = {unit};\n")), dimension, unit)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_script_in_any_encoding_with_comments_and_messages(geo, encoding):
    text = '// Save, then Merge\r\n/* System\n */ Printf("a // b %g", 1);\n' + PLANE.strip()
    assert_two_slabs(read(geo(text, "A.GEO", encoding)), 2)


@pytest.mark.parametrize("side", [1e-6, 1, 1e3])
def test_fine_size_caps_the_cells_of_a_script_in_units_of_its_sides(geo, side):
    path = geo(f"""
        s = {side}; Mesh.MeshSizeFactor = 2; Mesh.MeshSizeMin = s;
        Point(1) = {{0, 0, 0}}; Point(9) = {{90 * s, 0, 0}};
        Extrude {{4 * s, 0, 0}} {{ Point{{1}}; }} Extrude {{0, s, 0}} {{ Curve{{1}}; }}
        Physical Surface(1) = Surface{{:}};
    """)
    x, y = read(path, 0.16).mesh.points.T
    assert np.diff(np.sort(x[y == 0])) == pytest.approx(0.1 * side, rel=0.03)


UNFIT = {
    "disc": (OCC + "Disk(1) = {0, 0, 0, 1}; Physical Surface(1) = {1};", "not a box"),
    "turned": (PLANE + "Rotate {{0, 0, 1}, {0, 0, 0}, 0.01} { Surface{:}; }", "not a box"),
    "no groups": (RECTANGLES + JOIN, "untagged"),
    "two groups": (PLANE + 'Physical Surface("all") = {1, 2};', "only one phase"),
    "twin nodes": (RECTANGLES + GROUPS, "share no nodes"),
    "twin nodes 3D": (BOXES + GROUPS.replace("Surface", "Volume"), "share no nodes"),
    "disc on top": (SQUARE_AND_DISC + GROUPS, "share no nodes"),
    "hanging nodes": (
        HOLE + "Disk(2) = {1, 1, 0, 0.6}; Transfinite Curve{Boundary{Surface{2};}} = 8;" + GROUPS,
        "share no nodes",
    ),
    "twice": (
        OCC + "Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {0, 0, 0, 1, 1};" + GROUPS,
        "overlap",
    ),
}


@pytest.mark.parametrize("version", [None, 2.2, 4.1])
@pytest.mark.parametrize("case", UNFIT)
def test_an_unfit_sample_is_refused_with_the_reason(geo, msh, case, version):
    text, reason = UNFIT[case]
    with pytest.raises(InputError, match=reason):
        read(msh(text + "\n", version) if version else geo(text))


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (BOXES + "Physical Surface(1) = Surface{:};\n", "only surfaces"),
        (RECTANGLES + "Physical Curve(1) = {1};\n", "no 2D or 3D cells"),
    ],
    ids=["shell", "lines"],
)
def test_cells_that_cannot_be_used(msh, text, reason):
    with pytest.raises(InputError, match=reason):
        read(msh(text))


@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("version", [2.2, 4.1])
def test_a_truncated_file(msh, version, binary):
    path = msh(PLANE, version, binary)
    content = path.read_bytes()
    for length in [*range(0, len(content), 499), len(content) - 5]:
        path.write_bytes(content[:length])
        with pytest.raises(InputError, match=r"empty|cut short"):
            read(path)


def test_other_bad_files(geo, tmp_path):
    for path, reason in [
        (geo(SQUARE_AND_DISC + JOIN + "Physical Surface(1) = {3};", "d.geo"), "untagged"),
        (tmp_path / "absent.msh", "absent.msh: No such file"),
        (geo(PLANE, "a.stl"), "no format"),
        (geo("\nPoint(1) = {0, 0;", "b.geo"), "'b.geo', line 2"),
        (geo("Point(1) = {0, 0, 0};", "c.geo"), "no surface"),
    ]:
        with pytest.raises(InputError, match=reason):
            read(path)
    with pytest.raises(InputError, match="limit"):
        read(geo(PLANE), 1e-5)


@pytest.mark.parametrize(
    "line",
    [
        'SystemCall "touch MARK";',
        'System "touch MARK";',
        'NonBlockingSystemCall "touch MARK";',
        'OnelabRun("a", "touch MARK");',
        'Field[1] = ExternalProcess; Field[1].CommandLine = "touch MARK"; Background Field = 1;',
        'a = "//"; SystemCall "touch MARK";',
        'Printf("a;") > "MARK";',
        'Save "MARK";',
        'CreateDir "MARK";',
        'General /* */ .LogFileName = "MARK";',
        'Include "MARK.geo";',
        'Merge "MARK.geo";',
        "Exit;",
        "x = 1System 'touch MARK';",
        "a = '\"'; System 'touch MARK'; b = '\"';",
        "a = '/*'; System 'touch MARK'; b = '*/';",
        'Printf("a%g", #Boundary{ Surface{1}; }) > "MARK";',
        'Printf("a") /* ; */ >> "MARK";',
        'a() = ListFromFile("MARK");',
    ],
)
def test_a_script_can_only_describe_geometry(geo, tmp_path, line):
    with pytest.raises(InputError, match=r"line 5 has .* only describe geometry"):
        read(geo(PLANE + line.replace("MARK", str(tmp_path / "mark"))))
    assert not (tmp_path / "mark").exists()


@pytest.mark.parametrize(
    "line",
    [
        "If (0) a = \"EndIf CreateDir 'MARK'; If (0) \"; EndIf",
        'If (0) a1EndIf EndIf1CreateDir "MARK"; EndIf',
        f"a = \"{'x' * 1023}; CreateDir 'MARK'; b = \";",
        'CreateDir = 1; CreateDir "MARK";',
    ],
)
def test_a_command_that_hides_from_the_check_stays_hidden_from_gmsh(geo, tmp_path, line):
    with suppress(InputError):
        read(geo(PLANE + line.replace("MARK", str(tmp_path / "mark"))))
    assert not (tmp_path / "mark").exists()


@pytest.mark.parametrize("line", ['System "touch MARK";', 'Printf("a") > "MARK";', 'Save "MARK";'])
def test_even_an_unchecked_script_can_open_no_file(tmp_path, line):
    (tmp_path / "a.geo").write_text(PLANE + line.replace("MARK", str(tmp_path / "mark.msh")) + "\n")
    python("-P", gmsh_worker.__file__, "a.geo", 2**32, cwd=tmp_path)
    assert (tmp_path / "mesh.json").stat().st_size and not (tmp_path / "mark.msh").exists()


def test_harmless_words_that_look_like_commands(geo):
    text = "coolingSystem = 1; FootPrint = 2; Save = 3; ReturnValue = 4; If (Save > 9) Else EndIf\n"
    sample = read(geo(text + PLANE.replace("matière", "Exit, Else Return // Merge")))
    assert sample.groups[1].name == "Exit, Else Return // Merge"


def test_no_script_runs_under_another_name(geo, msh, tmp_path):
    script = f'CreateDir "{tmp_path / "mark"}";\n'
    with pytest.raises(InputError, match="MeshFormat"):
        read(geo(script, "script.msh"))
    for path in (msh(PLANE), geo(PLANE)):
        geo(script, f"{path.name}.opt")
        assert_two_slabs(read(path), 2)
    assert not (tmp_path / "mark").exists()


@pytest.mark.parametrize(
    ("name", "phases", "fraction", "tolerance"),
    [
        ("uniform", ["solid"], 0, 0),
        ("layers", ["odd", "even"], 0.5, 1e-9),
        ("discs", ["matrix", "discs"], 0.5, 1e-9),
        ("spheres", ["matrix", "spheres"], 0.2, 0.03),
    ],
)
def test_the_examples(geo, name, phases, fraction, tolerance):
    text = (ROOT / "meshes" / f"{name}.geo").read_text()
    sample = read(geo(re.sub(r"cells = \d+", "cells = 2", text)))
    assert list(map(str, sample.groups)) == phases
    assert sample.mesh.volumes()[sample.labels == 1].sum() == pytest.approx(fraction, rel=tolerance)

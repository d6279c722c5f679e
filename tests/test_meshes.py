import meshio
import numpy as np
import pytest
from dolfinx import io
from dolfinx import mesh as dolfinx_mesh
from helpers import ROOT, write, zener
from hypothesis import given
from hypothesis import strategies as st
from mpi4py import MPI

import viscofem as vf
from viscofem.meshing.assemble import Block, assemble_mesh
from viscofem.meshing.geometry import Surface


def volume(mesh):
    return Surface(mesh, mesh.surface()).enclosed_volume(mesh.points)


def area(mesh, boundary):
    return Surface(mesh, mesh.facets_of(boundary)).nodal_areas(mesh.points).sum()


def assert_pulls_like_a_bar(mesh, bottom="bottom", top="top"):
    """For a unit square or cube, whose last axis runs from `bottom` to `top`."""
    axis = "xyz"[mesh.dim - 1]
    for other in "xyz"[: mesh.dim - 1]:
        mesh = mesh.with_boundary(f"{other}0", f"{other} == 0")
    model = vf.Model(mesh, zener(1, []), kinematics="3d" if mesh.dim == 3 else "generalized_plane_strain")
    for other in "xyz"[: mesh.dim - 1]:
        model.displace(f"{other}0", **{other: 0})
    model.displace(bottom, **{axis: 0})
    model.pressure(top, -3.5)
    assert vf.solve(model, 1, steps=1)[f"{top}.displacement_{axis}"][-1] == pytest.approx(1, rel=1e-7)


def mesh_unit_box(gmsh, dim, recombine, order, serendipity=False):
    occ, model = gmsh.model.occ, gmsh.model
    occ.addBox(0, 0, 0, 1, 1, 1) if dim == 3 else occ.addRectangle(0, 0, 0, 1, 1)
    stray = occ.addPoint(5, 5, 5)
    occ.synchronize()
    for name, level in (("bottom", 0), ("top", 1), ("ends", 0), ("ends", 1)):
        low, high = [-0.1] * 3, [1.1] * 3
        low[dim - 1], high[dim - 1] = level - 0.1, level + 0.1
        tags = [tag for _, tag in model.getEntitiesInBoundingBox(*low, *high, dim - 1)]
        model.addPhysicalGroup(dim - 1, tags, name=f"{name} {level}" if name == "ends" else name)
    model.addPhysicalGroup(dim, [1], name="rubber")
    model.addPhysicalGroup(dim, [1], 77)
    model.addPhysicalGroup(0, [stray], name="stray")
    model.addPhysicalGroup(0, [1], name="corner")
    gmsh.option.setNumber("Mesh.MeshSizeMin", 0.5)
    if recombine:
        model.mesh.setTransfiniteAutomatic()
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", serendipity)
    model.mesh.generate(dim)
    model.mesh.setOrder(order)


KINDS = [(dim, recombine, order, False) for dim in (2, 3) for recombine in (False, True) for order in (1, 2)]
KINDS += [(2, True, 2, True), (3, True, 2, True)]


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_gmsh_files_of_every_version(gmsh, kind, tmp_path):
    mesh_unit_box(gmsh, *kind)
    for version, binary, everything in (
        (2.2, 0, 0),
        (2.2, 1, 0),
        (4.1, 0, 0),
        (4.1, 1, 0),
        (4.1, 0, 1),
        (4.1, 1, 1),
    ):
        for name, value in (
            ("MshFileVersion", version),
            ("Binary", binary),
            ("SaveAll", everything),
            ("SaveParametric", everything),
        ):
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.write(str(tmp_path / "part.msh"))
        mesh = vf.read_mesh(tmp_path / "part.msh")
        assert mesh.cell.is_simplex != kind[1]
        assert [volume(mesh), area(mesh, "top"), area(mesh, "ends 1")] == pytest.approx([1, 1, 1])
        assert len(mesh.regions["rubber"]) == len(mesh.regions["77"]) == len(mesh.cells)
        assert len(mesh.nodes_of("corner")) == 1
    assert_pulls_like_a_bar(mesh)


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_abaqus_files_from_gmsh(gmsh, kind, tmp_path):
    mesh_unit_box(gmsh, *kind)
    gmsh.option.setNumber("Mesh.SaveGroupsOfNodes", 1)
    gmsh.write(str(tmp_path / "part.inp"))
    assert_pulls_like_a_bar(vf.read_mesh(tmp_path / "part.inp"))


@pytest.mark.parametrize("kind", KINDS[3::2], ids=str)
@pytest.mark.parametrize("suffix", ["vtu", "xdmf"])
def test_files_from_meshio(gmsh, kind, suffix, tmp_path):
    mesh_unit_box(gmsh, *kind)
    gmsh.model.removePhysicalGroups([(0, tag) for _, tag in gmsh.model.getPhysicalGroups(0)])
    gmsh.option.setNumber("Mesh.MshFileVersion", 2.2)
    gmsh.write(str(tmp_path / "part.msh"))
    source = meshio.read(tmp_path / "part.msh", "gmsh")
    if suffix == "xdmf":  # meshio writes no mix of quadratic cells
        last = source.cells[-1]
        source = meshio.Mesh(source.points, [(last.type, last.data)])
    source.write(tmp_path / f"part.{suffix}")
    mesh = vf.read_mesh(tmp_path / f"part.{suffix}")
    if suffix == "xdmf":
        axis = "xyz"[mesh.dim - 1]
        mesh = mesh.with_boundary("1", f"{axis} <= 0").with_boundary("2", f"{axis} >= 1")
    assert_pulls_like_a_bar(mesh, "1", "2")


def test_xdmf_from_dolfinx_with_tags(tmp_path):
    cube = dolfinx_mesh.create_unit_cube(MPI.COMM_SELF, 2, 2, 2, dolfinx_mesh.CellType.hexahedron)
    ends = dolfinx_mesh.locate_entities_boundary(cube, 2, lambda x: np.isclose(x[2] * (1 - x[2]), 0))
    cube.topology.create_connectivity(2, 3)
    values = np.round(1 + dolfinx_mesh.compute_midpoints(cube, 2, ends)[:, 2]).astype(np.int32)
    with io.XDMFFile(cube.comm, tmp_path / "cube.xdmf", "w") as file:
        file.write_mesh(cube)
        file.write_meshtags(dolfinx_mesh.meshtags(cube, 2, ends, values), cube.geometry)
    assert_pulls_like_a_bar(vf.read_mesh(tmp_path / "cube.xdmf"), "1", "2")


DECK = """*Heading
** A square in two clockwise elements, drawn at x = 3 and moved back
*Part, name=Pad
*Include, input=NODES.inp
*Element, type=cpe4rh, elset=Rubber
7, 10, 40, 50, 20
9, 20, 50,
60, 30
*Nset, nset=Bottom, generate
10, 30, 10
*End Part
*Assembly, name=Assembly
*Instance, name=Pad-1, part=PAD
-3., 0.
*End Instance
*Node
10, 9., 9., 9.
*Elset, elset=_top_S2, internal, instance=Pad-1
7, 9
*Surface, type=ELEMENT, name=top
_TOP_S2, S2
*End Assembly
"""


def test_an_abaqus_assembly(tmp_path):
    (tmp_path / "nodes.inp").write_text(
        "*NODE\n10,3.\n20,3.5,0\n30,4.D0,0\n40,3,1\n50,3.5,1\n60,4,1\n", "utf-16"
    )
    mesh = vf.read_mesh(write(tmp_path, DECK, "PAD.INP"))
    assert list(mesh.regions) == ["Rubber"]
    assert_pulls_like_a_bar(mesh, "bottom")


def test_other_peoples_abaqus_meshes(reference_data):
    notched = vf.read_mesh(reference_data / "decks/SENT/2D_SENT.inp")
    assert [volume(notched), area(notched, "Top"), area(notched, "Crack")] == pytest.approx([30, 4, 2])
    twisted = vf.read_mesh(reference_data / "decks/cae/twist8.inp")
    assert {"FIXED", "Surf-1", "Surf-2"} <= set(twisted.boundaries)
    assert all(len(vf.read_mesh(deck).cells) == 1 for deck in reference_data.glob("decks/C*/*.inp"))


def test_a_curved_serendipity_cell_keeps_its_shape():
    corners, middles = [[0, 0], [1, 0], [0, 1], [1, 1]], [[0.5, 0], [0, 0.5], [1, 0.5], [0.5, 1.3]]
    mesh = assemble_mesh(np.array(corners + middles), [Block("quadrilateral", np.arange(8)[None])])
    assert mesh.points[8] == pytest.approx([0.5, 0.65])
    assert volume(mesh) == pytest.approx(1.2)


def test_triangles_among_quadrilaterals():
    points = np.array([[0, 0], [0.5, 0], [0, 1], [0.5, 1], [1, 0], [1, 1]])
    blocks = [
        Block("quadrilateral", np.array([[0, 1, 2, 3]])),
        Block("triangle", np.array([[1, 4, 3], [4, 5, 3]])),
    ]
    mesh = assemble_mesh(points, blocks, {"bottom": np.array([0, 1, 4]), "top": np.array([2, 3, 5])})
    assert "split" in mesh.notes[0]
    assert_pulls_like_a_bar(mesh)


SHAPES = {"triangle": 2, "quadrilateral": 2, "tetrahedron": 3, "hexahedron": 3}


@given(st.sampled_from(list(SHAPES)), st.integers(0, 2**32))
def test_any_numbering_and_orientation(shape, seed):
    rng, box = np.random.default_rng(seed), vf.box((1,) * SHAPES[shape], (2,) * SHAPES[shape], shape)
    order = rng.permutation(len(box.points) + 3)
    points = np.vstack([box.points, rng.random((3, box.dim))])[order]
    cells = np.where(rng.random((len(box.cells), 1)) < 0.5, box.cells, box.cells[:, box.cell.mirrored()])
    mesh = assemble_mesh(points, [Block(shape, np.argsort(order)[cells])])
    assert (len(mesh.points), volume(mesh)) == (len(box.points), pytest.approx(1))


@pytest.mark.parametrize("shape", SHAPES)
def test_a_tangled_cell_is_refused(shape):
    box = vf.box((1,) * SHAPES[shape], (2,) * SHAPES[shape], shape)
    points = np.where(
        np.all(box.points == 0.5, axis=1, keepdims=True), [1.3, 0.6, 0.55][: box.dim], box.points
    )
    with pytest.raises(vf.InputError, match=r"cell near \(.*tangled"):
        assemble_mesh(points, [Block(shape, box.cells)])


@given(
    st.sampled_from(["membrane.msh", "pad.inp"]),
    st.floats(0, 1),
    st.integers(1, 40),
    st.sampled_from(["", "x", "-1", "9e99", "0"]),
)
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, name, where, length, filler):
    text = (ROOT / "meshes" / name).read_text() if name.endswith("msh") else DECK
    start, folder = int(where * len(text)), tmp_path_factory.mktemp("mesh")
    write(folder, "*NODE\n10,3\n20,3.5\n30,4\n40,3,1\n50,3.5,1\n60,4,1\n", "NODES.inp")
    try:
        mesh = vf.read_mesh(write(folder, text[:start] + filler + text[start + length :], name))
    except vf.InputError as error:
        assert str(folder) in str(error)
    else:
        assert volume(mesh) > 0


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.msh", 'SystemCall "true";', "not a gmsh mesh"),
        (
            "a.msh",
            "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 999999999999 1 9\n$EndNodes\n",
            "past the limit",
        ),
        ("a.inp", "*Include, input=a.inp\n", "include each other"),
        ("a.inp", "*Node\n1,0,0\n*Element, type=C3D6\n", "C3D6 are not supported"),
        ("a.vtu", "<VTKFile>", "cannot be read"),
        ("a.stl", "solid", "must be a gmsh"),
    ],
)
def test_unusable_files_are_named(name, text, message, tmp_path):
    with pytest.raises(vf.InputError, match=f"{name}: .*{message}"):
        vf.read_mesh(write(tmp_path, text, name))


def test_a_loose_piece_and_a_hinge_are_free_to_move():
    square = vf.box((1, 1), (1, 1))
    for second in (square.cells + 4, [[3, 6, 5, 7]]):
        mesh = assemble_mesh(
            np.vstack([square.points, square.points + 1]),
            [Block(square.shape, np.vstack([square.cells, second]))],
        )
        model = vf.Model(mesh.with_boundary("base", "y == 0"), zener(), kinematics="plane_strain")
        model.displace("base", 0, 0)
        with pytest.raises(vf.InputError, match=r"piece near \(1.5, 1.5\) can .*rotate about z"):
            vf.solve(model, 1)

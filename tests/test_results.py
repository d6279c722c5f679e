import csv
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import bar, block, zener
from matplotlib.image import imread
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

import viscofem as vf
from viscofem.verification.problems import ELEMENTS


def read_with_vtk(folder):
    grids = {}
    for entry in ElementTree.parse(folder / "fields.pvd").iter("DataSet"):
        reader = vtkXMLUnstructuredGridReader()
        reader.SetFileName(str(folder / entry.get("file")))
        reader.Update()
        grids[float(entry.get("timestep"))] = reader.GetOutput()
    return grids


@pytest.fixture(scope="module")
def sheared(tmp_path_factory):
    """Simple shear by 1 in xz, with one branch frozen and one relaxed."""
    model = vf.Model(vf.box((1, 1, 1), (1, 1, 1)), zener(1, [(2, np.inf), (5, 0)], 10))
    for face in model.mesh.boundaries:
        model.displace(face, "t*z", 0, 0)
    model.probe("p", (0.2, 0.3, 0.7))
    return vf.solve(model, 1, steps=4, out=tmp_path_factory.mktemp("sheared"))


def test_vtk_reads_the_series(sheared):
    grids = read_with_vtk(sheared.folder)
    assert list(grids) == [0, 0.25, 0.5, 0.75, 1]
    strain = np.arcsinh(0.5) / np.sqrt(5)
    expected = {  # tensors as xx, yy, zz, xy, yz, xz
        "pressure": 0,
        "cauchy_stress": [2, -1, -1, 0, 0, 3],
        "von_mises_stress": 6,
        "logarithmic_strain": [strain, 0, -strain, 0, 0, 2 * strain],
        "J": 1,
        "Cv": [1, 1, 1, 0, 0, 0],
        "Cv_2": [1, 1, 2, 0, 0, 1],
        "stored_energy": 1.5,
        "nonequilibrium_energy": 1,
        "dissipated_energy": 0,
    }
    for name, value in expected.items():
        assert abs(vtk_to_numpy(grids[1].GetPointData().GetArray(name)) - value).max() < 1e-7, name
    moved = vtk_to_numpy(grids[0.5].GetPointData().GetArray("displacement"))
    assert moved[:, 0] == pytest.approx(0.5 * vtk_to_numpy(grids[0.5].GetPoints().GetData())[:, 2])


@pytest.mark.parametrize("element", ELEMENTS)
def test_vtk_finds_every_node_where_it_expects_it(element, tmp_path):
    shape, order = ELEMENTS[element]
    dim = 3 if element.startswith(("hex", "tet")) else 2
    model = vf.Model(
        vf.box((1,) * dim, (1,) * dim, shape),
        zener(),
        order=order,
        kinematics="3d" if dim == 3 else "plane_strain",
    )
    model.displace("ymin", 0, 0, 0)
    vf.solve(model, 1, steps=1, out=tmp_path)
    cell = read_with_vtk(tmp_path)[1].GetCell(0)
    nodes = vtk_to_numpy(cell.GetPoints().GetData())
    position, at = [0.0] * 3, [0.11, 0.23, 0.37 * (dim == 3)]
    cell.EvaluateLocation(reference(0), at, position, [0.0] * len(nodes))
    edges = nodes[[1, 3, 4][:dim] if shape in ("hexahedron", "quadrilateral") else [1, 2, 3][:dim]] - nodes[0]
    assert position == pytest.approx(nodes[0] + at[:dim] @ edges)
    assert np.linalg.det(edges[:, :dim]) > 0


def test_the_history_has_every_column_in_full_precision(sheared):
    with (sheared.folder / "history.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert all([float(row[name]) for row in rows] == list(values) for name, values in sheared.history.items())
    expected = {
        "time": 1,
        "zmax.displacement_x": 1,
        "xmin.displacement_x": 0.5,
        "stress_xx": 2,
        "stress_xz": 3,
    }
    expected |= {
        "stress_yz": 0,
        "volume": 1,
        "stored_energy": 1.5,
        "nonequilibrium_energy": 1,
        "external_work": 1.5,
    }
    expected |= {
        "dissipated_energy": 0,
        "p.displacement_x": 0.7,
        "p.stress_xz": 3,
        "p.von_mises_stress": 6,
        "p.J": 1,
    }
    assert {name: float(rows[-1][name]) for name in expected} == pytest.approx(expected, abs=1e-7)


def test_a_folder_opens_as_the_same_arrays(sheared):
    loaded = vf.load_results(sheared.folder)
    assert all(np.array_equal(loaded[name], values) for name, values in sheared.history.items())
    assert loaded.fields_at(0.5)["cauchy_stress"][:, 2, 0] == pytest.approx(1.5)
    assert loaded.summary == sheared.summary
    with pytest.raises(vf.InputError, match=r"nearest are at 0\.5"):
        loaded.fields_at(0.6)


def test_the_summary_and_the_pictures(sheared):
    summary = json.loads((sheared.folder / "summary.json").read_text())
    assert (summary["status"], summary["steps"], summary["settings"]["end"]) == ("finished", 4, 1)
    assert summary["versions"]["dolfinx"].startswith("0.11")
    assert {"update", "assembly", "set_up", "solve"} <= set(summary["timings"])
    for name in ("history.png", "deformed.png"):
        assert imread(sheared.folder / name)[..., :3].std() > 0.05


@pytest.mark.parametrize(("fields", "written"), [(False, []), ("times", [0.5, 1])])
def test_fields_can_be_thinned(fields, written, tmp_path):
    model = bar(zener(), order=1)
    model.displace("zmax", z="t")
    result = vf.solve(model, 1, steps=4, times=[0.5], fields=fields, out=tmp_path)
    assert list(vf.load_results(tmp_path).field_times) == written
    assert result.fields_at(0.5)["displacement"][:, 2].max() == pytest.approx(0.5)


def test_names_stay_text(tmp_path):
    names = ["=SUM(A1)", '<b>"x", y</b>', "a;=1+1", r"$\frac$", "'é"]
    mesh = vf.box((1, 1, 1), (1, 1, 1))
    for name in names:
        mesh = mesh.with_boundary(name, "z == 1")
    model = vf.Model(mesh, zener(bulk_modulus=10), order=1)
    for name in ("zmin", *names):
        model.displace(name, 0, 0, "0.1*t*z")
    result = vf.solve(model, 1, steps=1, out=tmp_path)
    line = (tmp_path / "history.csv").read_text(encoding="utf-8").splitlines()[0]
    assert not any(cell.startswith("=") for cell in next(csv.reader([line])))
    assert list(vf.load_results(tmp_path).history) == list(result.history)
    result.plot(*(f"{name}.force_z" for name in names))
    assert (tmp_path / "plot.png").exists()


def test_earlier_results_are_kept_unless_overwritten(tmp_path):
    model = block(zener(), order=1)
    vf.solve(model, 1, steps=3, out=tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(vf.InputError, match="already holds results"):
        vf.solve(model, 1, steps=1, out=tmp_path)
    assert len(vf.load_results(tmp_path)["time"]) == 4
    vf.solve(model, 1, steps=1, out=tmp_path, overwrite=True)
    assert len(vf.load_results(tmp_path)["time"]) == len(list(tmp_path.glob("fields/*"))) == 2
    assert (tmp_path / "notes.txt").read_text() == "mine"

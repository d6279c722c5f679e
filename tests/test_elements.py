from dataclasses import replace

import numpy as np
import pytest
from helpers import error_of_peak, zener

import viscofem as vf
from viscofem.meshing.sphere import hollow_sphere
from viscofem.verification.exact.uniaxial import uniaxial_stress
from viscofem.verification.problems import ELEMENTS

PLANE = ["quad9", "quad4", "tri6", "tri3"]


@pytest.mark.parametrize("element", ELEMENTS)
def test_rate_of_convergence(element):
    """The displacement of an incompressible hollow sphere is known for every material."""
    shape, order = ELEMENTS[element]
    errors = []
    for cells in (6, 12) if element in PLANE else (2, 4) if order == 2 else (4, 8):
        mesh = hollow_sphere(0.6, cells, cells, shape)
        model = vf.Model(mesh, zener(), order=order, kinematics="axisymmetric" if mesh.dim == 2 else "3d")
        model.displace("outer", *(f"0.03*t*{axis}" for axis in "xyz"[: mesh.dim]))
        for axis in "xyz"[: mesh.dim]:
            model.displace(f"{axis}min", **{axis: 0})
        result = vf.solve(model, 1, steps=1)
        radii = np.linalg.norm(result.points, axis=1, keepdims=True)
        exact = (np.cbrt(1 + (1.03**3 - 1) / radii**3) - 1) * result.points
        errors.append(np.sqrt(np.mean((result.fields["displacement"] - exact) ** 2)))
    assert np.log2(errors[0] / errors[1]) > order + 0.75


def rectangle(element, material, kinematics, **options):
    shape, order = ELEMENTS[element]
    model = vf.Model(vf.box((2, 1), (2, 2), shape), material, order=order, kinematics=kinematics, **options)
    model.displace("ymin", y=0)
    if kinematics != "axisymmetric":  # there the axis holds itself
        model.displace("xmin", x=0)
    return model


@pytest.mark.parametrize("element", PLANE)
@pytest.mark.parametrize(
    ("kinematics", "area"), [("axisymmetric", 4 * np.pi), ("generalized_plane_strain", 2)]
)
def test_uniaxial_stress_in_two_dimensions(element, kinematics, area):
    material = zener(bulk_modulus=5)
    model = rectangle(element, material, kinematics)
    model.displace("ymax", y="0.2*t")
    result = vf.solve(model, 4, steps=50)
    exact = uniaxial_stress(material, lambda t: 1 + 0.2 * t, result["time"])
    assert error_of_peak(result["ymax.force_y"] / area, exact) < 1e-4


@pytest.mark.parametrize("element", PLANE)
def test_plane_strain_is_pure_shear(element):
    model = rectangle(element, zener(3, []), "plane_strain")
    model.displace("ymax", y=1)
    result = vf.solve(model, 1, steps=1)
    assert result["ymax.force_y"][-1] == pytest.approx(2 * 3 * (2 - 2**-3), rel=1e-7)
    assert result["stress_zz"][-1] == pytest.approx(3 * (1 - 2**-2), rel=1e-7)


@pytest.mark.parametrize("axial", [{"axial_stretch": 2}, {"axial_force": "10.5*min(t, 1)"}])
def test_generalized_plane_strain_takes_a_stretch_or_a_force(axial):
    result = vf.solve(rectangle("quad9", zener(3, []), "generalized_plane_strain", **axial), 1, steps=2)
    assert result["axial_stretch"][-1] == pytest.approx(2, rel=1e-7)
    assert result["axial_force"][-1] == pytest.approx(2 * 3 * (2 - 2**-2), rel=1e-7)


def cooks_membrane(element, cells, kappa):
    """The corner's deflection, in the finite-strain version of Cook's problem."""
    shape, order = ELEMENTS[element]
    square = vf.box((1, 1), (cells, cells), shape)
    s, t = square.points.T
    mesh = replace(square, points=np.column_stack([48 * s, 44 * s + t * (44 - 28 * s)]))
    model = vf.Model(mesh, zener(80.194, [], kappa), order=order, kinematics="plane_strain")
    model.displace("xmin", 0, 0)
    model.traction("xmax", y="6.25*t")
    model.probe("corner", (48, 60))
    return vf.solve(model, 1, steps=2)["corner.displacement_y"][-1]


@pytest.mark.parametrize("element", PLANE)
def test_cooks_membrane_does_not_lock(element):
    deflections = [cooks_membrane(element, 32, kappa) for kappa in (4e5, 1e9, np.inf)]
    assert deflections == pytest.approx([deflections[-1]] * 3, rel=1e-3)
    # FElupe 11.3's Q1/P0 at κ = 4e5, with 128 and 32 cells an edge. A locked element is far stiffer.
    assert deflections[-1] == pytest.approx(6.92310497, rel=0.03)
    assert element != "quad4" or deflections[0] == pytest.approx(6.88421625, rel=1e-7)


@pytest.mark.parametrize("element", ["hex27", "tet10", "hex8", "tet4"])
def test_pressure_jumps_between_materials(element):
    """Two incompressible layers side by side stretch alike, each in uniaxial stress."""
    shape, order = ELEMENTS[element]
    materials = {"soft": zener(1, []), None: zener(5, [(2, 3), (1, 0.5)])}
    model = vf.Model(
        vf.box((1, 1, 1), (2, 2, 2), shape).with_region("soft", "x < 0.5"), materials, order=order
    )
    for axis in "xyz":
        model.displace(f"{axis}min", **{axis: 0})
    model.displace("zmax", z=1)
    result = vf.solve(model, 1, steps=2)
    stresses = np.array([uniaxial_stress(material, lambda t: 2, [1])[0] for material in materials.values()])
    assert result["zmax.force_z"][-1] == pytest.approx(stresses.mean(), rel=1e-6)
    assert result.fields["pressure"] == pytest.approx(-2 * stresses[result.fields["material"]] / 3, rel=1e-6)


@pytest.mark.parametrize("element", ["hex27", "hex8"])
def test_a_confined_incompressible_body_has_no_mean_pressure(element):
    model = vf.Model(vf.box((1, 1, 1), (3, 3, 3)), zener(2, []), order=ELEMENTS[element][1])
    for face in model.mesh.boundaries:
        model.displace(face, "0.5*t*y", 0, 0)
    result = vf.solve(model, 1, steps=2)
    stress = [result[f"stress_{component}"][-1] for component in ("xx", "yy", "zz", "xy")]
    assert stress == pytest.approx([1 / 3, -1 / 6, -1 / 6, 1], abs=1e-7)
    assert "mean pressure" in result.summary["notes"][0]
    assert ("Taylor-Hood" in result.summary["notes"][-1]) == (element == "hex8")

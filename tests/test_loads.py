from dataclasses import replace

import numpy as np
import pytest
from helpers import bar, block, energy_imbalance, error_of_peak, zener

import viscofem as vf
from viscofem.meshing.degree import with_degree
from viscofem.verification.exact import radial
from viscofem.verification.exact.uniaxial import uniaxial_stress, uniaxial_stretch


def test_torsion_of_a_cylinder():
    prism = with_degree(vf.box((2, 2, 1), (4, 4, 4), origin=(-1, -1, 0)), 2)
    x, y, z = prism.points.T
    points = np.column_stack([x * np.sqrt(1 - y**2 / 2), y * np.sqrt(1 - x**2 / 2), z])
    material = vf.vhb4910("kPa")
    model = vf.Model(replace(prism, points=points), material)
    model.displace("zmin", 0, 0, 0)
    model.rotate("zmax", [[0, 0], [10, 0.6]])
    result = vf.solve(model, 30)
    torque, force = radial.torsion(material, 1, lambda t: 0.06 * min(t, 10), result["time"])
    assert error_of_peak(result["zmax.moment_z"], torque) < 1e-3
    assert error_of_peak(result["zmax.force_z"], force) < 1e-3
    assert error_of_peak(result["zmin.moment_z"], -result["zmax.moment_z"]) < 1e-6


def tube(kinematics):
    """Radii 1 and 2, with the bore at xmin: a section along the axis, or a quarter of one across it."""
    if kinematics == "axisymmetric":
        return vf.box((1, 0.2), (8, 1), origin=(1, 0))
    mesh = with_degree(vf.box((1, 1), (6, 8)) if kinematics != "3d" else vf.box((1, 1, 0.3), (6, 8, 1)), 2)
    radius, angle = 1 + mesh.points[:, 0], np.pi / 2 * mesh.points[:, 1]
    return replace(
        mesh, points=np.column_stack([radius * np.cos(angle), radius * np.sin(angle), mesh.points[:, 2:]])
    )


@pytest.mark.parametrize("kinematics", ["axisymmetric", "plane_strain", "3d"])
def test_inflation_of_a_thick_tube(kinematics):
    material = vf.vhb4910("kPa")
    model = vf.Model(tube(kinematics), material, kinematics=kinematics)
    model.displace("ymin", y=0)
    model.displace("ymax", **{"y" if kinematics == "axisymmetric" else "x": 0})
    for face in ("zmin", "zmax") if kinematics == "3d" else ():
        model.displace(face, z=0)
    model.pressure("xmin", "1.5*min(t, 10)")
    model.probe("bore", (1, 0, 0))
    result = vf.solve(model, 20)
    exact = radial.tube_expansion(material, 1, 2, lambda t: 1.5 * min(t, 10), result["time"])
    assert error_of_peak(result["bore.displacement_x"], exact) < 1e-3
    assert energy_imbalance(result) < 5e-3


def test_the_follower_tangent_gives_newtons_convergence():
    model = block(zener(1, []))
    model.pressure("xmin", "0.3*t")
    assert vf.solve(model, 1, steps=1, scheme="plain").summary["iterations"] <= 6


def test_pressure_follows_the_face():
    model = bar(zener(1, [], 10))
    for axis in "xyz":
        model.pressure(f"{axis}max", 2)
    result = vf.solve(model, 1, steps=1)
    assert result["volume"][-1] == pytest.approx(0.8)
    assert result["zmax.force_z"][-1] == pytest.approx(-2 * 0.8 ** (2 / 3))


@pytest.mark.parametrize(
    ("material", "end"), [(zener(), 1e3), (zener(1, [(30, 30)]), 1e3), (vf.vhb4910("MPa"), 1e4)]
)
def test_creep(material, end):
    force, model = 1.5 * material.relaxed_modulus, bar(material)
    model.force("zmax", z=force)
    result = vf.solve(model, end)
    exact = uniaxial_stretch(material, lambda t: force, result["time"]) - 1
    assert result["zmax.displacement_z"][0] == pytest.approx(exact[0], rel=1e-7)
    assert error_of_peak(result["zmax.displacement_z"], exact) < 1e-3
    assert result["zmax.force_z"] == pytest.approx(force)
    assert energy_imbalance(result) < 5e-3


def test_a_force_keeps_its_boundary_flat():
    model = block(zener())
    model.force("zmax", x="0.1*t", z="-0.5*t")
    result = vf.solve(model, 1, steps=2)
    top = result.fields["displacement"][result.points[:, 2] == 1]
    assert np.ptp(top[:, [0, 2]], axis=0).max() < 1e-14 < np.ptp(top[:, 1])
    assert [result["zmin.force_x"][-1], result["zmin.force_z"][-1]] == pytest.approx([-0.1, 0.5])


@pytest.mark.parametrize("order", [1, 2])
def test_loads_that_vary_in_space_have_the_right_totals(order):
    model = block(zener(10), order=order)
    model.traction("zmax", x="t*x**2", z=lambda x, y, z, t: t * y**3)
    model.body_force(y="t*x*z", z=-0.5)
    result = vf.solve(model, 2, steps=2)
    final = {name: values[-1] for name, values in result.history.items()}
    assert [final[f"zmax.force_{axis}"] for axis in "xyz"] == pytest.approx([2 / 3, 0, 0.5], abs=1e-12)
    assert [final[f"zmin.force_{axis}"] for axis in "xyz"] == pytest.approx([-2 / 3, -0.5, 0], abs=1e-6)


def test_a_body_force_on_a_revolved_region():
    mesh = vf.box((2, 1), (2, 2)).with_region("core", "x < 1")
    model = vf.Model(mesh, zener(10), kinematics="axisymmetric")
    model.displace("ymin", 0, 0)
    model.body_force("core", y=-1)
    assert vf.solve(model, 1, steps=1)["ymin.force_y"][-1] == pytest.approx(np.pi)


def test_a_pressure_may_cover_the_axis():
    mesh = vf.box((1, 1), (2, 2)).with_boundary("rest", "y > 0 or x = 0 or x = 1")
    model = vf.Model(mesh, zener(1, [], 10), kinematics="axisymmetric")
    model.displace("ymin", y=0)
    model.pressure("rest", 2)
    assert vf.solve(model, 1, steps=1)["volume"][-1] == pytest.approx(0.8 * np.pi)


def test_a_sudden_release_returns_an_elastic_body_to_rest():
    model = vf.Model(vf.box((1, 3), (4, 8)), zener(1, []), kinematics="plane_strain")
    model.stage("held", 1, steps=4)
    model.stage("free", 2, steps=1)
    model.displace("ymin", 0, 0)
    model.displace("ymax", "0.8*t", "-0.4*t", stages="held")
    assert abs(vf.solve(model).fields["displacement"]).max() < 1e-7


def test_shared_reactions_are_split_so_that_forces_and_moments_balance():
    model = block(zener())
    model.displace("xmin", 0, 0, 0)
    model.pressure("zmax", "0.3*t")
    model.traction("ymax", x="0.1*t")
    history = vf.solve(model, 1, steps=2).history
    for column in (f"{kind}_{axis}" for kind in ("force", "moment") for axis in "xyz"):
        assert abs(sum(values for name, values in history.items() if name.endswith(column))).max() < 1e-7


def test_a_rotation_can_leave_its_axis_free():
    model = block(zener(1, []))
    model.rotate("zmax", np.pi / 2, center=(0.5, 0.5, 0), z=None)
    model.force("zmax", z=0)
    model.probe("corner", (1, 1, 1))
    result = vf.solve(model, 1, steps=1)
    assert [result[f"corner.displacement_{axis}"][-1] for axis in "xy"] == pytest.approx([-1, 0], abs=1e-12)
    assert result["zmax.displacement_z"][-1] > 0.01  # a twisted rubber bar grows longer


def test_a_rigid_turn_makes_no_stress():
    model = vf.Model(vf.box((1, 1, 1), (1, 1, 1)), zener())
    model.rotate("zmin", "t", axis=(1, 1, 0))
    result = vf.solve(model, np.pi)
    assert result.fields["von_mises_stress"].max() < 1e-4
    assert not result.summary["notes"]


def test_stages_add_hold_and_drop_conditions():
    material = zener()
    model = bar(material)
    for name, end in (("pull", 1), ("hold", 3), ("release", 40)):
        model.stage(name, end)
    model.traction("zmax", z="2*t", stages="pull")
    model.displace("zmax", z=0, relative=True, stages="hold")
    result = vf.solve(model)
    time, moved, force = result["time"], result["zmax.displacement_z"], result["zmax.force_z"]
    pulled, (held, released) = time <= 1, np.flatnonzero(time == 3)
    assert error_of_peak(moved[pulled], uniaxial_stretch(material, lambda t: 2 * t, time[pulled]) - 1) < 1e-3
    assert moved[held] == pytest.approx(moved[pulled][-1], rel=1e-12)
    history = uniaxial_stress(
        material, lambda t: 1 + np.interp(t, time[pulled], moved[pulled]), [3], time[pulled]
    )
    assert force[held] == pytest.approx(history[0], abs=2e-3)
    assert not force[released:].any()
    assert 0 < moved[-1] < 1e-3 < moved[released] < moved[held]
    assert energy_imbalance(result) < 5e-3


@pytest.mark.parametrize("value", [[[0, 0], [1.5, 0], [1.5, 1]], "where(t < 1.5, 0, 1)", "floor(t/1.5)"])
@pytest.mark.parametrize("steps", [None, 2])
def test_a_later_jump_has_a_row_on_each_side(value, steps):
    model = bar(zener())
    model.displace("zmax", z=value)
    result = vf.solve(model, 2.5, steps=steps)
    assert result["zmax.force_z"][result["time"] == 1.5] == pytest.approx([0, 3 * 1.75])
    assert result["zmax.force_z"][-1] == pytest.approx(
        uniaxial_stress(zener(), lambda t: 2, [1])[0], rel=1e-6
    )

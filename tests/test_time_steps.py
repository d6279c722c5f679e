import numpy as np
import pytest
from helpers import bar, block, energy_imbalance, error_of_peak, zener

import viscofem as vf
from viscofem.meshing.sphere import hollow_sphere
from viscofem.verification.exact.uniaxial import uniaxial_stress

SPECTRUM = zener(1, [(1, 10.0**exponent) for exponent in range(-2, 4)], 5)


@pytest.mark.parametrize(
    ("material", "end"), [(zener(), 1e6), (SPECTRUM, 1e4), (vf.vhb4910("kPa", 14.62), 1e6)]
)
def test_relaxation_over_six_decades(material, end):
    model = bar(material)
    model.displace("zmax", z=1)
    result = vf.solve(model, end)
    assert result.summary["steps"] < 150
    # Between the rows too, so that the curve can be read off.
    times = np.union1d(result["time"], np.geomspace(1e-7 * end, end, 100))
    force = np.interp(times, result["time"], result["zmax.force_z"])
    assert error_of_peak(force, uniaxial_stress(material, lambda t: 2, times)) < 1e-3
    assert energy_imbalance(result) < 5e-3


@pytest.mark.parametrize("eta", [1e-4, 0.1, 3, 1e3])
@pytest.mark.parametrize(
    ("value", "stretch"),
    [
        ("0.4*sin(2*pi*t)", lambda t: 1 + 0.4 * np.sin(2 * np.pi * t)),
        ([[0, 0], [0.01, 1], [1, 1], [2, -0.3]], lambda t: np.interp(t, [0, 0.01, 1, 2], [1, 2, 2, 0.7])),
    ],
)
def test_the_default_tolerance_holds_for_any_relaxation_time(eta, value, stretch):
    material = zener(1, [(5, eta)], 20)
    model = bar(material, order=1)
    model.displace("zmax", z=value)
    result = vf.solve(model, 2)
    assert (
        error_of_peak(result["zmax.force_z"], uniaxial_stress(material, stretch, result["time"], [0.01, 1]))
        < 1e-3
    )
    assert energy_imbalance(result) < 5e-3


def test_the_error_of_a_bonded_block_follows_the_tolerance():
    model = block(vf.vhb4910("kPa"), order=1)
    model.displace("zmax", "0.02*t", 0, [[0, 0], [5, 0.5]])
    times = [1, 5, 10, 20]
    forces = [
        np.interp(times, result["time"], result["zmax.force_z"])
        for result in (
            vf.solve(model, 20, times=times, tolerance=tolerance) for tolerance in (1e-3, 1e-4, 2e-6)
        )
    ]
    assert error_of_peak(forces[0], forces[2]) < 1e-3
    assert error_of_peak(forces[1], forces[2]) < 1e-4


def test_steps_land_on_corners_and_output_times():
    model = bar(zener(), order=1)
    model.displace("zmax", z=[[0, 0], [0.123, 0.2], [7.7, 0.2], [7.701, 0.1], [99, 1]])
    model.traction("xmax", x="0.1*min(t, 3.3) + 0.01*abs(t - 4.4)")
    times = vf.solve(model, 10, times=[1 / 3, 5, 5 + 1e-9])["time"]
    assert {0, 0.123, 1 / 3, 3.3, 4.4, 5, 5 + 1e-9, 7.7, 7.701, 10} <= set(times)
    assert (np.diff(times) > 0).all()


def test_stages_keep_their_own_kind_of_steps():
    model = bar(zener(), order=1)
    model.stage("automatic", 1)
    model.stage("equal", 5, steps=2)
    model.displace("zmax", z="0.2*sin(4*min(t, 1))")
    times = vf.solve(model)["time"]
    assert len(times) > 20
    assert list(times[-3:]) == [1, 3, 5]


def test_a_small_shear_on_a_large_preload_is_resolved():
    model = vf.Model(vf.box((10, 1), (6, 2)), zener(1, [(3, 0.3)], 1e3), kinematics="plane_strain")
    model.displace("ymin", 0, 0)
    model.displace("ymax", [[5, 0], [5.05, 0.01]], [[0, 0], [1, -0.05]])
    default, fine = vf.solve(model, 8), vf.solve(model, 8, tolerance=2e-5)
    force = np.interp(fine["time"], default["time"], default["ymax.force_x"])
    assert error_of_peak(force, fine["ymax.force_x"]) < 3e-3


@pytest.mark.parametrize(("cells", "order"), [(1, 2), (3, 1)])
def test_spurious_pressure_modes_do_not_grow(cells, order):
    model = vf.Model(vf.box((1, 1, 1), (cells,) * 3), zener(0, [(1e6, 3)]), order=order)
    for face in model.mesh.boundaries:
        model.displace(face, "0.5*t*y", 0, 0)
    result = vf.solve(model, 2)
    assert result["stress_xy"][-1] == pytest.approx(1.5, rel=1e-6)
    assert abs(result.fields["pressure"]).max() < 1e-2


def test_a_pulse_after_a_long_rest_is_not_stepped_over():
    model = bar(zener(), order=1)
    model.displace("zmax", z="0.5*exp(-((t - 730)/0.3)**2)")
    assert vf.solve(model, 1000)["zmax.displacement_z"].max() == pytest.approx(0.5, abs=1e-3)


def test_a_fluid_has_three_times_its_viscosity_in_tension():
    model = bar(zener(0, [(1e9, 2)]), order=1)
    model.displace("zmax", z="0.1*t")
    assert vf.solve(model, 1)["stress_zz"][-1] == pytest.approx(6 * 0.1 / 1.1, rel=1e-3)


def test_a_step_that_fails_is_retried_smaller():
    model = vf.Model(vf.box((50, 0.2), (30, 1)), vf.Material(vf.gent(0.4, 50)), kinematics="axisymmetric")
    model.displace("xmax", 0, 0)
    model.pressure("ymin", "0.0025*t")
    bold, cautious = vf.solve(model, 1, steps=1), vf.solve(model, 1)
    assert bold.summary["cut_backs"] > 0
    assert bold["ymin.displacement_y"][-1] == pytest.approx(cautious["ymin.displacement_y"][-1], rel=1e-6)


@pytest.mark.parametrize("steps", [None, 7])
def test_gents_limit_says_when_where_and_why(steps):
    model = bar(vf.Material(vf.gent(1, 2)), order=1)
    model.displace("zmax", z="t")
    with pytest.raises(vf.SolveError, match=r"at t = 0\.999.*near .*\(0\.\d+, .*limiting stretch") as caught:
        vf.solve(model, 2, steps=steps)
    assert caught.value.result["time"][-1] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("steps", [None, 7])
def test_a_pressure_past_its_maximum_stops_there(steps):
    model = vf.Model(hollow_sphere(0.9, 2, 4, "quadrilateral"), zener(1, []), kinematics="axisymmetric")
    model.displace("ymin", y=0)
    model.pressure("inner", "t")
    with pytest.raises(vf.SolveError, match=r"pressure on 'inner'.*maximum") as caught:
        vf.solve(model, 0.3, steps=steps)
    inner = np.linspace(1, 2, 10_000)
    outer = np.cbrt(1 + 0.9**3 * (inner**3 - 1))
    maximum = (2 / outer + outer**-4 / 2 - 2 / inner - inner**-4 / 2).max()
    assert caught.value.result["time"][-1] == pytest.approx(maximum, rel=1e-3)

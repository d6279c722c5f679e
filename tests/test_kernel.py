import numpy as np
import pytest
from helpers import error_of_peak, zener
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import simpson
from scipy.spatial.transform import Rotation

import viscofem as vf
from viscofem.materials.kernel import Kernel, unflowed
from viscofem.mechanics.tensors import packed, unpacked
from viscofem.verification.exact.point import PointMaterial

EYE = np.eye(3)[None]
GENERAL = np.array([[[1.3, 0.4, -0.1], [0.05, 0.8, 0.2], [0.1, -0.15, 1.1]]])
MATERIALS = [
    vf.vhb4910("kPa"),
    zener(),
    vf.Material(
        vf.mooney_rivlin(1, 0.2),
        [
            vf.Branch(vf.gent(1, 30), vf.kumar_lopez_pamies(100, 0.01, 1, 50, 1, 1.2)),
            vf.Branch(vf.yeoh([1, 0.1]), 0.02),
        ],
    ),
]
histories = st.tuples(
    st.sampled_from(MATERIALS), st.integers(0, 2**32), st.floats(-4, 8).map(lambda e: 10**e)
)


def two_steps(material, seed, dt, before=EYE, after=EYE, points=11):
    """A random step from a state that has already flowed, seen in frames turned by `before` and `after`."""
    first, second = (
        after @ (EYE + np.random.default_rng(seed).uniform(-0.28, 0.28, (2, points, 3, 3))) @ before
    )
    kernel, rest = Kernel(material), np.tile(after @ before, (points, 1, 1))
    cv = kernel.update(rest, first, unflowed(points, len(material.branches)), dt / 3).cv
    return kernel.update(first, second, cv, dt)


def cauchy(response, f):
    return response.stress @ f.mT / np.linalg.det(f)[:, None, None]


def test_the_scheme_is_of_fifth_order():
    material = vf.Material(
        None, vf.Branch(vf.yeoh([0.4, 0.1]), vf.kumar_lopez_pamies(1, 0.1, 0.3, 2, 1.5, 1))
    )
    ((_, exact),) = PointMaterial(material).follow(lambda t, _: EYE + t * (GENERAL - EYE), [1])
    kernel, errors = Kernel(material, tolerance=1e9), []  # so that each step is one sub-step
    for steps in (8, 16, 32):
        cv, path = unflowed(1, 1), EYE + np.linspace(0, 1, steps + 1)[:, None, None, None] * (GENERAL - EYE)
        for index in range(steps):
            cv = kernel.update(path[index], path[index + 1], cv, 1 / steps).cv
        errors.append(abs(cv - packed(exact)).max())
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx(5, abs=0.35)


@pytest.mark.parametrize("material", MATERIALS[:2])
@pytest.mark.parametrize("dt", [0.01, 1, 30, 150, 1e3, 1e5, 1.5e6])
def test_one_step_of_any_length_matches_scipy(material, dt):
    point = PointMaterial(material)
    ((f, cv),) = point.follow(lambda t, _: EYE + t / dt * (GENERAL - EYE), [dt])
    exact, relaxed = point.deviatoric_stress(f, cv), point.deviatoric_stress(f, (f.mT @ f)[None])
    computed = cauchy(Kernel(material).update(EYE, GENERAL, unflowed(1, 1), dt), GENERAL)
    # Against the branch's own stress, however little of it is left.
    assert error_of_peak(computed - relaxed, exact - relaxed) < 2e-5


@pytest.mark.parametrize("dt", [0.5, 40, 3e3])
def test_dissipation_is_the_work_that_was_not_stored(dt):
    point, times = PointMaterial(zener(0)), dt * np.linspace(0, 1, 801) ** 4
    states = point.follow(lambda t, _: EYE + t / dt * (GENERAL - EYE), times)
    velocity = (GENERAL - EYE) / dt
    power = [
        np.sum(np.linalg.det(f) * point.deviatoric_stress(f, cv) * (velocity @ np.linalg.inv(f)))
        for f, cv in states
    ]
    energies = Kernel(zener(0)).update(EYE, GENERAL, unflowed(1, 1), dt).energies
    assert energies.sum() == pytest.approx(simpson(power, x=times), rel=1e-4)


@pytest.mark.parametrize("dt", [150, 1.5e6, 1e15])
def test_a_long_hold_dissipates_all_that_the_branch_stored(dt):
    kernel = Kernel(zener())
    stored = kernel.update(EYE, GENERAL, unflowed(1, 1), 0).energies[0, 1]
    assert kernel.update(GENERAL, GENERAL, unflowed(1, 1), dt).energies[0, 1:] == pytest.approx(
        [0, stored], abs=1e-5 * stored
    )


@pytest.mark.parametrize(("eta", "modulus"), [(0, 1), (1e-14, 1), (1e14, 3), (np.inf, 3)])
def test_no_viscosity_and_infinite_viscosity_are_elastic(eta, modulus):
    b = GENERAL @ GENERAL.mT
    expected = modulus * np.linalg.det(b) ** (-5 / 6) * (b - np.trace(b[0]) / 3 * EYE)
    response = Kernel(zener(1, [(2, eta)])).update(EYE, GENERAL, unflowed(1, 1), 1)
    assert error_of_peak(cauchy(response, GENERAL), expected) < 1e-12


def test_a_stiff_branch_alone_is_a_newtonian_fluid():
    sheared = np.array([[[1, 0.7, 0], [0, 1, 0], [0, 0, 1]]])
    response = Kernel(zener(0, [(1e7, 3)])).update(EYE, sheared, unflowed(1, 1), 2)
    rate = (sheared - EYE) / 2
    assert error_of_peak(cauchy(response, sheared), 3 * (rate + rate.mT)) < 1e-6


@given(histories)
def test_cv_stays_unimodular_and_positive_and_dissipates(history):
    response = two_steps(*history)
    cv = unpacked(response.cv)
    assert not response.status.any()
    assert abs(np.linalg.det(cv) - 1).max() < 1e-14
    assert np.linalg.eigvalsh(cv).min() > 0
    assert response.energies[:, 2].min() >= 0


@given(histories)
def test_frame_indifference_and_isotropy(history):
    before, after = Rotation.random(2, rng=history[1]).as_matrix()[:, None]
    plain, turned = two_steps(*history), two_steps(*history, before, after)
    assert error_of_peak(turned.stress, after @ plain.stress @ before) < 1e-9
    assert error_of_peak(turned.energies, plain.energies) < 1e-7


@given(histories)
def test_a_point_does_not_depend_on_its_neighbours(history):
    material, seed, dt = history
    f = (
        EYE
        + np.random.default_rng(seed).uniform(-1, 1, (9, 3, 3)) * np.geomspace(1e-6, 0.28, 9)[:, None, None]
    )
    kernel, cv = Kernel(material), unflowed(9, len(material.branches))
    together = kernel.update(np.tile(EYE, (9, 1, 1)), f, cv, dt).stress
    assert np.array_equal(together[3:4], kernel.update(EYE, f[3:4], cv[:1], dt).stress)


@pytest.mark.parametrize("dt", [0, 2, 1e4])
def test_the_tangent_predicts_the_change_of_stress(dt):
    kernel, cv, change = Kernel(MATERIALS[0]), unflowed(1, 1), 1e-5 * GENERAL.mT
    tangent = kernel.update(EYE, GENERAL, cv, dt, "consistent").tangent
    up, down = (kernel.update(EYE, GENERAL + sign * change, cv, dt).stress for sign in (1, -1))
    assert error_of_peak(np.einsum("pijkl,pkl->pij", tangent, change), (up - down) / 2) < 1e-5

import math

import numpy as np
import pytest
import sympy
from helpers import bar, error_of_peak
from scipy.optimize import brentq

import viscofem as vf
from viscofem.materials.codegen import generate
from viscofem.materials.kernel import Kernel, Status, unflowed
from viscofem.verification.exact.uniaxial import uniaxial_stress

EYE = np.eye(3)[None]


def stretched(stretch):
    return np.diag([stretch**-0.5, stretch**-0.5, stretch])[None]


def pull(material, stretch, dt=0.0):
    """The nominal stress of an incompressible bar, and the response that it came from."""
    response = Kernel(material).update(EYE, stretched(stretch), unflowed(1, len(material.branches)), dt)
    return response.stress[0, 2, 2] - response.stress[0, 0, 0] * stretch**-1.5, response


ARRUDA_BOYCE = (1 / 2, 1 / 20, 11 / 1050, 19 / 7000, 519 / 673750)
ENERGIES = [
    (vf.neo_hookean(2), lambda i1, i2: i1 - 3),
    (
        vf.lopez_pamies([2, 0.5], [1.3, -2]),
        lambda i1, i2: sum(3 ** (1 - a) / (2 * a) * m * (i1**a - 3**a) for m, a in ((2, 1.3), (0.5, -2))),
    ),
    (vf.lopez_pamies([2, 0], [0, 0]), lambda i1, i2: 3 * np.log(i1 / 3)),
    (vf.yeoh([1, -0.1, 0.02]), lambda i1, i2: (i1 - 3) - 0.1 * (i1 - 3) ** 2 + 0.02 * (i1 - 3) ** 3),
    (vf.gent(2, 10), lambda i1, i2: -10 * np.log(1 - (i1 - 3) / 10)),
    (
        vf.arruda_boyce(2, 3),
        lambda i1, i2: (
            2 * sum(c * 3.0 ** (2 - 2 * i) * (i1**i - 3**i) for i, c in enumerate(ARRUDA_BOYCE, 1))
        ),
    ),
    (vf.anssari_benam(2, 5), lambda i1, i2: 10 * ((i1 - 3) / 30 - np.log((i1 - 15) / (3 - 15)))),
    (vf.mooney_rivlin(1, 0.3), lambda i1, i2: (i1 - 3) + 0.3 * (i2 - 3)),
    (lambda i1: np.expm1(0.2 * (i1 - 3)) + 7, lambda i1, i2: np.exp(0.2 * (i1 - 3)) - 1),
    (lambda i1, i2: sympy.sqrt(i2) + i1**1.5, lambda i1, i2: i2**0.5 + i1**1.5 - 3**0.5 - 3**1.5),
    (
        lambda i1: np.sum(np.array([1, 0.1]) * (i1 - 3.0) ** np.array([1.0, 2.0])),
        lambda i1, i2: i1 - 3 + 0.1 * (i1 - 3) ** 2,
    ),
]


@pytest.mark.parametrize(("energy", "formula"), ENERGIES)
def test_energy_and_stress_follow_the_formula(energy, formula):
    def stored(stretch):
        return formula(stretch**2 + 2 / stretch, 2 * stretch + stretch**-2)

    for stretch in (0.6, 2.2):
        stress, response = pull(vf.Material(energy), stretch)
        assert response.energies[0, 0] == pytest.approx(stored(stretch), rel=1e-12)
        assert stress == pytest.approx(stored(stretch + 1e-20j).imag * 1e20, rel=1e-12)


@pytest.mark.parametrize("stretch", [1.1, 2, 3, 4, 4.5, 4.84])
def test_beatty_matches_the_inverse_langevin_function(stretch):
    x = math.sqrt((stretch**2 + 2 / stretch) / 24)
    inverse = brentq(lambda b: 1 / math.tanh(b) - 1 / b - x, 1e-3, 1e6)
    expected = 2 * (stretch - stretch**-2) * 2 * inverse / (6 * x)
    assert pull(vf.Material(vf.beatty(2, 8)), stretch)[0] == pytest.approx(expected, rel=3e-4)


@pytest.mark.parametrize("energy", [vf.gent(1, 2), vf.beatty(1, 2), vf.anssari_benam(1, 2)])
def test_a_stretch_past_the_limit_is_reported(energy):
    assert pull(vf.Material(energy), 3)[1].status[0] == Status.PAST_LIMIT


def test_a_users_viscosity_acts_like_the_built_in_one():
    def viscosity(i1e, i2e, i1v):
        return 0.1 + (4.9 + 2 * (i1v**1.5 - 3**1.5)) / (1 + (3 * 4 * (i1e**2 / 3.0 - i2e)) ** 0.26)

    built_in = vf.kumar_lopez_pamies(5, 0.1, 2, 3, 1.5, 0.26, stress="kirchhoff")
    own = vf.Material(None, vf.Branch(lambda i1: i1 - 3, viscosity))
    for stretch in (1 + 1e-6, 2):
        expected = pull(vf.Material(None, vf.Branch(vf.neo_hookean(2), built_in)), stretch, 2)[0]
        assert pull(own, stretch, 2)[0] == pytest.approx(expected, rel=1e-8)


def test_a_users_viscosity_may_be_infinite_at_rest():
    material = vf.Material(None, vf.Branch(vf.neo_hookean(2), lambda i1e, i2e, i1v: 1 / np.sqrt(i1e - 3)))
    assert pull(material, 1 + 1e-9, 1)[0] == pytest.approx(6e-9, rel=1e-5)


def test_zero_terms_drop_out():
    branches = [
        vf.Branch(vf.lopez_pamies([2, 0], [1, 0]), vf.kumar_lopez_pamies(3, 0, 0, 0, 0, 0)),
        vf.Branch(vf.neo_hookean(0), 0),
    ]
    expected = pull(vf.Material(None, vf.Branch(vf.neo_hookean(2), 3)), 2, 1)[0]
    assert pull(vf.Material(None, branches), 2, 1)[0] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("unit", "kilopascal"), [("Pa", 1e3), ("mpa", 1e-3), ("psi", 0.14503773773), (10, 100)]
)
def test_the_preset_is_the_same_in_any_unit(unit, kilopascal):
    stress = uniaxial_stress(vf.vhb4910(unit), lambda t: 1 + 0.05 * t, [20])
    assert stress == pytest.approx([54.060287 * kilopascal], rel=1e-7)


def test_other_constants_reuse_the_compiled_kernel():
    assert generate(vf.vhb4910("kPa"))[0] == generate(vf.vhb4910("MPa"))[0]


def test_the_kirchhoff_option_reproduces_the_authors_exact_solution(reference_data):
    table = np.genfromtxt(
        reference_data / "decks/C3D8H_UT_kappa_mu_1/exact_solution.csv", delimiter=",", names=True
    )
    base = vf.vhb4910("MPa", 0.01462)
    viscosity = vf.kumar_lopez_pamies(**dict(base.branches[0].viscosity.parameters) | {"stress": "kirchhoff"})
    model = bar(vf.Material(base.energy, vf.Branch(base.branches[0].energy, viscosity), 0.01462), order=1)
    model.displace("zmax", z=[[0, 0], [40, 2], [80, 0]])
    result = vf.solve(model, 80, steps=400)
    # The published solution has up to 3.4e-3 of error. The paper's form of J2 is ten times as far from it.
    assert error_of_peak(np.interp(table["t"], result["time"], result["stress_zz"]), table["S33"]) < 3.5e-3


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: vf.gent(-1, 2), "mu: must be at least 0, not -1"),
        (lambda: vf.gent(1, 0), "jm: must be greater than 0"),
        (lambda: vf.gent(1), "jm: is missing"),
        (lambda: vf.gent(1, jn=2), "did you mean 'jm'"),
        (lambda: vf.neo_hookean(math.nan), "finite"),
        (lambda: vf.neo_hookean(True), "must be a number"),
        (lambda: vf.lopez_pamies([1, 2], [1]), "alpha: lists 1 values, but mu lists 2"),
        (lambda: vf.Material(vf.yeoh([-1, 1])), "shear modulus"),
        (lambda: vf.Material(vf.neo_hookean(0)), "no shear stiffness"),
        (lambda: vf.Material(vf.neo_hookean(1), bulk_modulus=0), "bulk_modulus: must be greater than 0"),
        (lambda: vf.Branch(vf.mooney_rivlin(1, 1), 1), "first invariant only"),
        (lambda: vf.Branch(vf.neo_hookean(1), lambda a, b, c: -a), "viscosity: must be at least 0"),
        (lambda: vf.Material(lambda i1: math.log(i1)), "without `math`"),
        (lambda: vf.vhb4910("kPaa"), "did you mean 'kPa'"),
    ],
)
def test_bad_parameters_are_named(build, message):
    with pytest.raises(vf.InputError, match=message):
        build()

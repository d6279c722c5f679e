"""The published benchmarks. Their values were integrated without a mesh, or come from FElupe 11.3."""

import numpy as np
import pytest
from helpers import assert_same_history, error_of_peak, zener

import viscofem as vf
from viscofem.verification import problems
from viscofem.verification.exact import radial
from viscofem.verification.exact.uniaxial import uniaxial_stress

SHELL = {1: 2.54008905, 2: 4.30698933, 5: 7.7027158, 10: 11.796972035}
PATCH_TIMES = [5, 10, 20, 40, 60, 80]
PATCH = {
    14.62: [13.776651, 23.166679, 34.422386, 43.409882, 22.833218, -9.562477],
    146200: [23.368084, 37.845389, 54.051267, 69.576584, 30.058504, -35.732020],
    np.inf: [23.370606, 37.850484, 54.060287, 69.596663, 30.059176, -35.742589],
}


def test_the_exact_shell():
    assert radial.shell_pressure(vf.vhb4910("kPa"), 0.9, 0.05, list(SHELL)) == pytest.approx(
        list(SHELL.values()), rel=1e-8
    )


@pytest.mark.parametrize("kappa", PATCH)
def test_the_exact_patch(kappa):
    stress = uniaxial_stress(vf.vhb4910("kPa", kappa), lambda t: 3 - abs(2 - 0.05 * t), PATCH_TIMES, [40])
    assert stress == pytest.approx(PATCH[kappa], abs=1e-6)


@pytest.mark.parametrize(
    ("material", "expected"),
    [
        (zener(0.1, [(1, 10)]), [0.2863, 0.6540, 0.8342, 0.4816, 0.1778, 0.4465, 0.0826]),
        (zener(1, [(10, 10)]), [1.9377, 2.5286, 2.4735, 1.0645, 1.0556, 2.3727, -0.0088]),
    ],
)
def test_the_exact_phases_of_the_blend(material, expected):
    """These values are for incompressible phases; κ = 1e4 μ moves them by up to 4e-4."""
    corners, stretches = [0, 5, 25, 27.5, 35], [1, 1.5, 1.5, 1.75, 1]
    stress = uniaxial_stress(
        material, lambda t: np.interp(t, corners, stretches), [1, 3, 5, 10, 25, 27.5, 30], corners
    )
    assert stress == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize("element", ["hex27", "tet10", "hex8", "tet4"])
@pytest.mark.parametrize("kappa", PATCH)
def test_patch(element, kappa):
    result = vf.solve(problems.patch(element, kappa), 80, steps=160)
    assert error_of_peak(np.interp(PATCH_TIMES, result["time"], result["zmax.force_z"]), PATCH[kappa]) < 1e-4


@pytest.mark.parametrize(("element", "cells"), [("tet10", 2), ("quad9", 4), ("tri6", 4)])
def test_shell(element, cells):
    model = problems.shell(element, cells)
    assert problems.shell_pressure(model, vf.solve(model, 10, steps=80))[-1] == pytest.approx(
        SHELL[10], rel=2e-5
    )


@pytest.fixture(scope="module")
def bonded():
    return vf.solve(problems.bonded_block("hex8", 4), 20, steps=20)


def test_bonded_block_matches_felupe(bonded):
    assert bonded["zmax.force_z"][[5, 10, 20]] == pytest.approx([29.348, 48.092, 67.429], abs=1e-3)


@pytest.mark.parametrize(("unit", "edge", "force"), [("Pa", 1e-3, 1e-3), ("MPa", 1e3, 1e3)])
def test_units_do_not_matter(bonded, unit, edge, force):
    result = vf.solve(problems.bonded_block("hex8", 4, unit, edge), 20, steps=20)
    assert result["zmax.force_z"][1:] == pytest.approx(force * bonded["zmax.force_z"][1:], rel=1e-6)


def test_the_plain_scheme_gives_the_same_answer(bonded):
    plain = vf.solve(problems.bonded_block("hex8", 4), 20, steps=20, scheme="plain")
    assert_same_history(plain, bonded)
    assert plain.summary["factorisations"] == plain.summary["iterations"]
    assert bonded.summary["factorisations"] < 6

"""The errors that docs/verification.md lists.

./run python benchmarks/accuracy.py
"""

import numpy as np

import viscofem as vf
from viscofem.cli import say
from viscofem.verification import problems
from viscofem.verification.exact.radial import shell_pressure
from viscofem.verification.exact.uniaxial import uniaxial_stress

SHELLS = {"hex27": 2, "tet10": 2, "hex8": 4, "tet4": 4, "quad9": 8, "quad4": 8, "tri6": 8, "tri3": 8}


def solve(model, end, **options):
    return vf.solve(model, end, progress=False, **options)


def of_peak(computed, exact):
    return abs(computed - exact).max() / abs(exact).max()


def stretch(time):
    return np.interp(time, *problems.PATCH_STRETCH.T)


(exact,) = shell_pressure(vf.vhb4910("kPa"), 0.9, 0.05, [10])
for element, cells in SHELLS.items():
    model = problems.shell(element, cells)
    result = solve(model, 10, steps=80)
    error = abs(problems.shell_pressure(model, result)[-1] / exact - 1)
    say(f"shell, {element}, {cells} cells, {result.summary['unknowns']:,} unknowns: {error:.1e}")

for kappa in problems.PATCH_BULK_MODULI:
    exact = uniaxial_stress(vf.vhb4910("kPa", kappa), stretch, np.linspace(0, 80, 161), [40])
    results = (solve(problems.patch(element, kappa), 80, steps=160) for element in list(SHELLS)[:4])
    worst = max(of_peak(result["zmax.force_z"], exact) for result in results)
    say(f"patch, kappa {kappa:g}, worst element: {worst:.1e}")

for cells in (4, 16):
    forces = solve(problems.bonded_block("hex8", cells), 20, steps=20)["zmax.force_z"]
    say(f"bonded block, Q1/P0, {cells} cells: {forces[[5, 10, 20]].round(4)}")
in_kilopascals, in_pascals = (
    solve(problems.bonded_block("hex8", 4, unit, edge), 20, steps=20)["zmax.force_z"]
    for unit, edge in (("kPa", 1), ("Pa", 1e-3))
)
say(f"bonded block, Pa and m against kPa and mm: {of_peak(1e3 * in_pascals, in_kilopascals):.0e}")

for kappa in (14.62, np.inf):
    model = problems.bar("hex27", vf.vhb4910("kPa", kappa))
    model.displace("zmax", z=1)
    result = solve(model, 1e6)
    error = of_peak(result["zmax.force_z"], uniaxial_stress(model.materials[0], lambda t: 2, result["time"]))
    steps, imbalance = result.summary["steps"], result.summary["energy_imbalance"]
    say(f"relaxation to 1e6 s, kappa {kappa:g}: {steps} steps, error {error:.1e}, balance {imbalance:.1e}")

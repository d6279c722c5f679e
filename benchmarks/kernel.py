"""The compiled update against the same Runge-Kutta step in NumPy, and its cost as the step grows.

./run python benchmarks/kernel.py
"""

import timeit

import numpy as np

import viscofem as vf
from viscofem.materials.kernel import Kernel, unflowed
from viscofem.mechanics.tensors import packed
from viscofem.verification.exact.point import PointMaterial

POINTS = 20_000
STAGES = [
    [],
    [1 / 2],
    [3 / 16, 1 / 16],
    [0, 0, 1 / 2],
    [0, -3 / 16, 6 / 16, 9 / 16],
    np.array([1, 4, 6, -12, 8]) / 7,
]
WEIGHTS = np.array([7, 0, 32, 12, 32, 7]) / 90

material = vf.vhb4910("kPa")
kernel, point, rng = Kernel(material), PointMaterial(material), np.random.default_rng(0)
start = np.eye(3) + rng.uniform(-0.25, 0.25, (POINTS, 3, 3))
end = start + rng.uniform(-0.02, 0.02, (POINTS, 3, 3))


def in_numpy(dt):
    cv, rates = point.unflowed(POINTS), []
    for row in STAGES:
        stage = cv + dt * sum(a * rate for a, rate in zip(row, rates, strict=True))
        rates.append(point.flow(start + sum(row) * (end - start), stage))
    cv = cv + dt * sum(b * rate for b, rate in zip(WEIGHTS, rates, strict=True))
    return cv / np.cbrt(np.linalg.det(cv))[..., None, None]


def compiled(dt):
    return kernel.update(start, end, unflowed(POINTS, 1), dt)


def microseconds(update, dt):
    return min(timeit.repeat(lambda: update(dt), number=1, repeat=5)) / POINTS * 1e6


base, slow = microseconds(compiled, 0.5), microseconds(in_numpy, 0.5)
difference = abs(packed(in_numpy(0.5)[0]) - compiled(0.5).cv[:, 0]).max()
print(f"{base:.2f} µs a point, {slow / base:.0f} times as fast as NumPy; Cv differs by {difference:.0e}")
for dt in (50, 5e4, 5e8):
    ratio = microseconds(compiled, dt) / base
    print(f"a step of {compiled(dt).stiffness.mean():.2g} relaxation times costs {ratio:.0f} times as much")

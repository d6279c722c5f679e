"""A bar in uniaxial stress, under a prescribed stretch or a prescribed stress."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import newton

from viscofem.materials.material import Material
from viscofem.typing import Array
from viscofem.verification.exact.point import PointMaterial


def _root_near_one(function: Callable[[float], float]) -> float:
    """A positive root, which the secant method finds in its logarithm."""
    return math.exp(newton(lambda x: function(math.exp(x)), 0.0, x1=0.05, tol=1e-11))


def _deformation(point: PointMaterial, stretch: float, cvs: Array) -> Array:
    def with_volume(j: float) -> Array:
        return np.diag([math.sqrt(j / stretch)] * 2 + [stretch])[None]

    def lateral_stress(j: float) -> float:
        return point.deviatoric_stress(with_volume(j), cvs)[0, 0, 0] + point.bulk_modulus * (j - 1)

    return with_volume(1 if math.isinf(point.bulk_modulus) else _root_near_one(lateral_stress))


def _nominal_stress(point: PointMaterial, f: Array, cvs: Array) -> float:
    deviator = point.deviatoric_stress(f, cvs)[0]
    return (deviator[2, 2] - deviator[0, 0]) * f[0, 0, 0] ** 2


def uniaxial_stress(
    material: Material, stretch: Callable[[float], float], times: ArrayLike, corners: Sequence[float] = ()
) -> Array:
    """The nominal stress at `times`."""
    point = PointMaterial(material)
    states = point.follow(lambda time, cvs: _deformation(point, stretch(time), cvs), times, corners)
    return np.array([_nominal_stress(point, f, cvs) for f, cvs in states])


def uniaxial_stretch(
    material: Material, stress: Callable[[float], float], times: ArrayLike, corners: Sequence[float] = ()
) -> Array:
    """The stretch at `times` under a nominal stress, as in a creep test."""
    point = PointMaterial(material)

    def deformation(time: float, cvs: Array) -> Array:
        def excess(stretch: float) -> float:
            return _nominal_stress(point, _deformation(point, stretch, cvs), cvs) - stress(time)

        return _deformation(point, _root_near_one(excess), cvs)

    return np.array([f[0, 2, 2] for f, _ in point.follow(deformation, times, corners)])

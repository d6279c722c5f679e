"""Incompressible spheres and cylinders: their motion is known, and their load is a radial integral."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import newton

from viscofem.materials.material import Material
from viscofem.typing import Array
from viscofem.verification.exact.point import PointMaterial


def _gauss_points(inner: float, outer: float, count: int = 32) -> tuple[Array, Array]:
    points, weights = np.polynomial.legendre.leggauss(count)
    return inner + (outer - inner) * (points + 1) / 2, (outer - inner) * weights / 2


def _diagonal(*stretches: Array) -> Array:
    return np.stack(stretches, axis=1)[:, :, None] * np.eye(3)


def shell_pressure(material: Material, inner_radius: float, rate: float, times: ArrayLike) -> Array:
    """The nominal pull on a hollow sphere whose outer radius goes as 1 + rate × t. Its inside is free."""
    point = PointMaterial(material)
    log_radii, weights = _gauss_points(np.log(inner_radius), 0)
    radii = np.exp(log_radii)

    def deformation(time: float, cvs: Array) -> Array:
        hoop = np.cbrt(1 + ((1 + rate * time) ** 3 - 1) / radii**3)
        return _diagonal(hoop**-2, hoop, hoop)

    def radial_stress(f: Array, cvs: Array) -> float:
        stress = point.deviatoric_stress(f, cvs)
        return weights @ (2 * (stress[:, 1, 1] - stress[:, 0, 0]) / f[:, 1, 1] ** 3)

    states = point.follow(deformation, times, points=len(radii))
    return (1 + rate * np.asarray(times)) ** 2 * np.array([radial_stress(*state) for state in states])


def tube_expansion(
    material: Material, inner: float, outer: float, pressure: Callable[[float], float], times: ArrayLike
) -> Array:
    """The displacement of the bore of a tube in plane strain, under a pressure inside."""
    point = PointMaterial(material)
    radii, weights = _gauss_points(inner, outer)

    def with_area(gained: float) -> Array:
        hoop = np.sqrt(1 + gained / radii**2)
        return _diagonal(1 / hoop, hoop, np.ones_like(hoop))

    def deformation(time: float, cvs: Array) -> Array:
        def excess(gained: float) -> float:
            f = with_area(gained)
            stress = point.deviatoric_stress(f, cvs)
            return weights @ ((stress[:, 1, 1] - stress[:, 0, 0]) / (radii * f[:, 1, 1] ** 2)) - pressure(
                time
            )

        return with_area(newton(excess, 0.0, x1=0.01 * inner**2, tol=1e-13 * inner**2))

    states = point.follow(deformation, times, points=len(radii))
    return np.sqrt(inner**2 + np.array([(f[0, 1, 1] ** 2 - 1) * radii[0] ** 2 for f, _ in states])) - inner


def torsion(
    material: Material, radius: float, twist: Callable[[float], float], times: ArrayLike
) -> tuple[Array, Array]:
    """The torque and axial force on a solid cylinder of fixed length. `twist` is the angle per length."""
    point = PointMaterial(material)
    radii, weights = _gauss_points(0, radius)

    def deformation(time: float, cvs: Array) -> Array:
        f = np.tile(np.eye(3), (len(radii), 1, 1))  # in the directions r, θ, z
        f[:, 1, 2] = twist(time) * radii
        return f

    stress = np.array(
        [point.deviatoric_stress(*state) for state in point.follow(deformation, times, points=len(radii))]
    )
    torque = 2 * np.pi * stress[..., 1, 2] @ (weights * radii**2)
    return torque, np.pi * (2 * stress[..., 2, 2] - stress[..., 0, 0] - stress[..., 1, 1]) @ (weights * radii)

"""Algebra on arrays of 3×3 tensors."""

import numpy as np

from viscofem.typing import Array

# The six components of a symmetric tensor: xx, yy, zz, xy, xz, yz.
COMPONENTS = ("xx", "yy", "zz", "xy", "xz", "yz")
_ROWS, _COLUMNS = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]
IDENTITY = np.array([1.0, 1.0, 1.0, 0.0, 0.0, 0.0])


def packed(tensors: Array) -> Array:
    return tensors[..., _ROWS, _COLUMNS]


def unpacked(components: Array) -> Array:
    return components[..., [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]


def cofactor(f: Array) -> Array:
    return np.cross(f[..., [1, 2, 0], :], f[..., [2, 0, 1], :])


def determinant(f: Array) -> Array:
    return np.einsum("...i,...i", f[..., 0, :], np.cross(f[..., 1, :], f[..., 2, :]))


def squared_norm(tensors: Array) -> Array:
    return np.einsum("...ij,...ij", tensors, tensors)


def von_mises(components: Array) -> Array:
    normal = components[..., :3] - components[..., :3].mean(axis=-1, keepdims=True)
    return np.sqrt(1.5 * np.sum(normal**2, axis=-1) + 3 * np.sum(components[..., 3:] ** 2, axis=-1))


def logarithmic_strain(f: Array) -> Array:
    """ln V, where V² = F Fᵀ."""
    squares, directions = np.linalg.eigh(f @ f.mT)
    return directions * (np.log(np.maximum(squares, 1e-300)) / 2)[..., None, :] @ directions.mT

"""Orients the cells of a mesh, and refuses tangled ones."""

import numpy as np

from viscofem.errors import InputError, place
from viscofem.meshing.cells import Cell
from viscofem.meshing.geometry import jacobian_determinants
from viscofem.meshing.mesh import Mesh
from viscofem.typing import Array


def _refuse(bad: Array, points: Array, cells: Array, problem: str) -> None:
    if len(bad):
        others = f" (and {len(bad) - 1:,} more)" if len(bad) > 1 else ""
        centre = place(points[cells[bad[0]]].mean(axis=0))
        raise InputError(f"the cell near {centre}{others} is tangled: {problem}. Remesh there")


def oriented(points: Array, cells: Array, cell: Cell) -> Array:
    """The cells, each with a positive Jacobian."""
    ordered = np.sort(cells, axis=1)
    repeats = np.flatnonzero(np.any(ordered[:, 1:] == ordered[:, :-1], axis=1))
    _refuse(repeats, points, cells, "it is degenerate, with the same node twice")

    inside = cell.quadrature(2 * cell.degree + (not cell.is_simplex))[0]
    determinants = jacobian_determinants(points, cells, cell, np.vstack([inside, cell.nodes[: cell.corners]]))
    mean = determinants[:, : len(inside)].mean(axis=1, keepdims=True)
    determinants *= np.sign(mean)
    flat = 1e-13 * np.ptp(points[cells[:, : cell.corners]], axis=1).max(axis=1) ** cell.dim
    folded = determinants[:, : len(inside)].min(axis=1) <= flat
    # Zero is fine at a corner, where a quarter-point cell or a straight angle has it.
    folded |= np.any(determinants < -1e-3 * abs(mean), axis=1)
    _refuse(
        np.flatnonzero(folded),
        points,
        cells,
        "it is flat, or partly inverted so that its Jacobian changes sign",
    )
    return np.where(mean < 0, cells[:, cell.mirrored()], cells)


def check_no_overlap(mesh: Mesh) -> None:
    """A cell pushed through its neighbour looks valid alone, but lies on the same side of their facet."""
    corners = mesh.cells[:, mesh.cell.entity_corners[-2]]
    if corners.shape[2] == 2:
        turn = np.sign(corners[..., 1] - corners[..., 0])
    else:
        ring = corners[..., [0, 1, 3, 2] if corners.shape[2] == 4 else [0, 1, 2]]
        lowest = ring.argmin(axis=2)[..., None]
        after, before = (np.take_along_axis(ring, (lowest + k) % ring.shape[2], 2)[..., 0] for k in (1, -1))
        turn = np.sign(after - before)
    labels = mesh.facet_labels
    balance = np.bincount(labels.ravel(), (turn * mesh.cell.facet_orientations()).ravel())
    clashes = ((abs(balance) > 1) | (np.bincount(labels.ravel()) > 2))[labels].sum(axis=1)
    worst_first = np.argsort(-clashes, kind="stable")[: np.count_nonzero(clashes)]
    _refuse(worst_first, mesh.points, mesh.cells, "it is inverted, and overlaps its neighbour")

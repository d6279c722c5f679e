"""Changes a mesh between linear and quadratic cells."""

from dataclasses import replace

import numpy as np

from viscofem.meshing.cells import label_rows, reference_cell
from viscofem.meshing.mesh import Mesh, without_unused_points
from viscofem.typing import Array


def complete_quadratic(points: Array, cells: Array, shape: str) -> tuple[Array, Array]:
    """Adds the nodes that linear or serendipity cells lack. Their shape does not change."""
    cell = reference_cell(shape, 2)
    for dim in range(1, 2 if cell.is_simplex else cell.dim + 1):
        closure = cell.entity_nodes[dim]
        if closure.max() < cells.shape[1]:
            continue
        corners = cells[:, cell.entity_corners[dim]].reshape(-1, 2**dim)
        labels, first = label_rows(corners)
        added = points[corners[first]].mean(axis=1)
        if dim > 1:  # the serendipity map at the centre, from the corners and the middles of the edges
            on_edges = closure[:, 2**dim : 2**dim + dim * 2 ** (dim - 1)]
            middles = cells[:, on_edges].reshape(len(corners), -1)[first]
            added = dim * points[middles].mean(axis=1) - (dim - 1) * added
        cells = np.hstack([cells, len(points) + labels.reshape(len(cells), -1)])
        points = np.vstack([points, added])
    return points, cells


def with_degree(mesh: Mesh, degree: int) -> Mesh:
    if degree == mesh.cell.degree:
        return mesh
    if degree == 2:
        points, cells = complete_quadratic(mesh.points, mesh.cells, mesh.shape)
    else:
        points, cells = without_unused_points(mesh.points, mesh.cells[:, : mesh.cell.corners])
    return replace(mesh, points=points, cells=cells)

"""Reference cells. Nodes are in Basix's order: corners, then one on each edge, face and interior."""

import functools
from typing import Literal

import basix
import numpy as np

from viscofem.typing import Array

# The node counts of each shape: linear, serendipity if it has one, and full quadratic.
NODE_COUNTS = {
    "point": (1,),
    "interval": (2, 3),
    "triangle": (3, 6),
    "quadrilateral": (4, 8, 9),
    "tetrahedron": (4, 10),
    "hexahedron": (8, 20, 27),
}
DIMENSIONS = dict(zip(NODE_COUNTS, (0, 1, 2, 2, 3, 3), strict=True))
_MESHIO_NAMES = ("vertex", "line", "triangle", "quad", "tetra", "hexahedron")
# From meshio's name for a type of cell to its shape and node count.
MESHIO_TYPES = {
    name + (str(count) if count > counts[0] else ""): (shape, count)
    for name, (shape, counts) in zip(_MESHIO_NAMES, NODE_COUNTS.items(), strict=True)
    for count in counts
}


class Cell:
    """A shape, with its linear (degree 1) or quadratic (degree 2) Lagrange element."""

    def __init__(self, shape: str, degree: int) -> None:
        self.shape, self.degree = shape, degree
        self.type = basix.CellType[shape]
        self.element = basix.create_element(
            basix.ElementFamily.P, self.type, degree, basix.LagrangeVariant.gll_warped
        )
        self.nodes: Array = self.element.points
        self.dim = self.nodes.shape[1]
        self.corners = NODE_COUNTS[shape][0]
        self.is_simplex = self.corners == self.dim + 1
        self.facet_shape = "interval" if self.dim == 2 else "triangle" if self.is_simplex else "quadrilateral"
        # For each dimension, a row for each entity: its corners, and all of its nodes.
        self.entity_corners: list[Array] = [np.array(rows) for rows in basix.topology(self.type)]
        self.entity_nodes: list[Array] = [np.array(rows) for rows in self.element.entity_closure_dofs]

    def values(self, points: Array) -> Array:
        """Shape functions, as (points, nodes)."""
        return self.element.tabulate(0, points)[0, :, :, 0]

    def gradients(self, points: Array) -> Array:
        """Their reference gradients, as (points, nodes, dim)."""
        return np.moveaxis(self.element.tabulate(1, points)[1:, :, :, 0], 0, -1)

    def quadrature(self, degree: int) -> tuple[Array, Array]:
        return basix.make_quadrature(self.type, degree)

    def mirrored(self) -> Array:
        """The order of nodes that turns a cell inside out."""
        swapped = self.nodes[:, [1, 0, *range(2, self.dim)]]
        return np.linalg.norm(swapped[:, None] - self.nodes, axis=2).argmin(axis=1)

    def facet_orientations(self) -> Array:
        """+1 for each facet whose own node order gives an outward normal, and -1 for the others."""
        corners = self.nodes[self.entity_corners[-2]]
        normals = normal_of((corners[:, 1 : self.dim] - corners[:, :1]).mT)
        return np.sign(np.sum(normals * (corners[:, 0] - self.nodes.mean(axis=0)), axis=1))


reference_cell = functools.cache(Cell)


def normal_of(tangents: Array) -> Array:
    """The area vector spanned by the columns of (..., dim, dim − 1)."""
    if tangents.shape[-2] == 2:
        return np.stack([tangents[..., 1, 0], -tangents[..., 0, 0]], axis=-1)
    return np.cross(tangents[..., 0], tangents[..., 1])


def node_order(convention: Literal["gmsh", "vtk"], shape: str, nodes: int) -> Array:
    """For each node in Basix's order, its position in a file's cell. Abaqus uses VTK's order."""
    from dolfinx import cpp, mesh

    if shape in ("point", "interval"):
        return np.arange(nodes)
    # In every convention, a cell with fewer nodes leaves out the last ones.
    permutation = getattr(cpp.io, f"perm_{convention}")(mesh.CellType[shape], NODE_COUNTS[shape][-1])
    return np.array(permutation[:nodes], dtype=int)


def label_rows(rows: Array) -> tuple[Array, Array]:
    """Numbers the distinct sets among `rows`. Returns each row's number, and each set's first row."""
    ordered = np.sort(rows, axis=1)
    order = np.lexsort(ordered.T[::-1])
    is_new = np.ones(len(rows), dtype=bool)
    is_new[1:] = np.any(ordered[order[1:]] != ordered[order[:-1]], axis=1)
    labels = np.empty(len(rows), dtype=np.int64)
    labels[order] = np.cumsum(is_new) - 1
    return labels, order[is_new]

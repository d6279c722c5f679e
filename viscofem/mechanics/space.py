"""The mixed finite element space on this rank's cells, and its tie to the nodes of the whole mesh."""

from typing import Any

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from dolfinx.mesh import create_mesh
from mpi4py import MPI

from viscofem.meshing.geometry import jacobian_determinants
from viscofem.model.model import Model
from viscofem.parallel import total
from viscofem.typing import Array


def _elements(model: Model) -> list[Any]:
    """Displacement, pressure and, in generalised plane strain, the axial strain.

    The last two are cell by cell here. Reduction joins the pressure within each material,
    and the axial strain everywhere.
    """
    mesh, shape = model.mesh, model.mesh.shape
    scalar = basix.ufl.element("Lagrange", shape, model.order)
    if model.order == 1 and mesh.cell.is_simplex:
        scalar = basix.ufl.enriched_element([scalar, basix.ufl.element("Bubble", shape, mesh.dim + 1)])
    degrees = [int(model.order == 2 or mesh.cell.is_simplex)] + [0] * (model.axial is not None)
    cellwise = [basix.ufl.element("Lagrange", shape, degree, discontinuous=True) for degree in degrees]
    return [basix.ufl.blocked_element(scalar, shape=(mesh.dim,)), *cellwise]


class Space:
    """A vector here is an array over this rank's degrees of freedom, the owned ones first.

    Each degree of freedom has a key that is the same for any number of ranks: the nodal displacements
    come first, node by node, and then the others, cell by cell.
    """

    def __init__(self, model: Model, comm: MPI.Intracomm) -> None:
        self.model, self.comm = model, comm
        mesh = model.mesh
        geometry = basix.ufl.element("Lagrange", mesh.shape, model.order, shape=(mesh.dim,))
        given = slice(None if comm.rank == 0 else 0)
        self.domain = create_mesh(comm, mesh.cells[given], ufl.Mesh(geometry), mesh.points[given])
        self.cells: Array = np.array(self.domain.topology.original_cell_index)
        self.local_cell = np.full(len(mesh.cells), -1, dtype=np.int32)
        self.local_cell[self.cells] = np.arange(len(self.cells))

        elements = _elements(model)
        self.functions = fem.functionspace(self.domain, basix.ufl.mixed_element(elements))
        self.owned = self.functions.dofmap.index_map.size_local
        self.size = self.owned + self.functions.dofmap.index_map.num_ghosts
        ends = np.cumsum([element.dim for element in elements])
        self.dofs: Array = self.functions.dofmap.list.reshape(len(self.cells), ends[-1])
        self.displacement_dofs, self.pressure_dofs, self.axial_dofs = np.split(self.dofs, ends[:2], axis=1)
        self.pressure_element = elements[1].basix_element
        self.is_pressure = np.zeros(self.size, dtype=bool)
        self.is_pressure[self.pressure_dofs] = True

        nodal = mesh.cells.shape[1] * mesh.dim
        self.key_count = mesh.points.size + len(mesh.cells) * (ends[-1] - nodal)
        cell_keys = np.arange(mesh.points.size, self.key_count).reshape(len(mesh.cells), -1)
        _, self.pressure_keys, self.axial_keys = np.split(cell_keys, ends[:2] - nodal, axis=1)
        self.keys = np.empty(self.size, dtype=np.int64)
        node_keys = mesh.dim * mesh.cells[self.cells, :, None] + np.arange(mesh.dim)
        self.keys[self.dofs] = np.hstack([node_keys.reshape(len(self.cells), nodal), cell_keys[self.cells]])
        self._nodal_dofs = np.flatnonzero(self.keys < mesh.points.size)

        # Simplices take the lowest rule with positive weights that integrates J, and MINI's bubble.
        self.quadrature_degree = 4 if mesh.cell.is_simplex else 2 * model.order
        self.points, weights = mesh.cell.quadrature(self.quadrature_degree)
        self.positions = mesh.cell.values(self.points) @ mesh.points[mesh.cells[self.cells]]
        self.volumes = weights * jacobian_determinants(
            mesh.points, mesh.cells[self.cells], mesh.cell, self.points
        )
        if model.kinematics == "axisymmetric":
            self.volumes *= 2 * np.pi * self.positions[..., 0]

    def pressure_shapes(self, points: Array) -> Array:
        return self.pressure_element.tabulate(0, points)[0, :, :, 0]

    def facet_entities(self, facets: Array) -> Array:
        """Those of the mesh's facets that lie on this rank, as DOLFINx integrates over them."""
        cells = self.local_cell[facets[:, 0]]
        return np.column_stack([cells, facets[:, 1]])[cells >= 0].astype(np.int32)

    def by_key(self, vector: Array) -> Array:
        """The whole of a vector, on every rank."""
        whole = np.zeros(self.key_count)
        whole[self.keys[: self.owned]] = vector[: self.owned]
        return total(self.comm, whole)

    def nodal_sums(self, shares: list[Array]) -> Array:
        """Adds up each rank's share of some vectors, as (vectors, nodes, components)."""
        points = self.model.mesh.points
        sums = np.zeros((len(shares), points.size))
        sums[:, self.keys[self._nodal_dofs]] = np.array(shares)[:, self._nodal_dofs]
        return total(self.comm, sums).reshape(-1, *points.shape)

    def from_nodes(self, nodal: Array) -> Array:
        vector = np.zeros(self.size, dtype=nodal.dtype)
        vector[self._nodal_dofs] = nodal.ravel()[self.keys[self._nodal_dofs]]
        return vector

    def as_share(self, vector: Array) -> Array:
        """Without the ghosts' entries, so that a sum over ranks counts each entry once."""
        return np.where(np.arange(self.size) < self.owned, vector, 0.0)

    def to_nodes(self, vector: Array) -> Array:
        return self.nodal_sums([self.as_share(vector)])[0]

    def by_cell(self, values: Array) -> Array:
        """Gathers values at this rank's quadrature points on rank 0, as (cells, points, …)."""
        cellwise = values.reshape(len(self.cells), len(self.points), *values.shape[1:])
        parts = self.comm.gather((self.cells, cellwise))
        if parts is None:
            return cellwise[:0]
        return np.concatenate([part for _, part in parts])[np.argsort(np.concatenate([c for c, _ in parts]))]

    def from_cells(self, whole: Array) -> Array:
        return whole[self.cells].reshape(self.volumes.size, *whole.shape[2:])

    def per_point(self, cellwise: Array) -> Array:
        return np.repeat(cellwise, len(self.points))

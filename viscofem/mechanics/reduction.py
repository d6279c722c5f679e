"""The independent unknowns of a stage. A sparse prolongation T takes them to the whole space.

T drops the prescribed displacements, ties the nodes of a platen, makes the pressure continuous within
each material and the axial strain uniform, and scales the unknowns so that no unit matters.
"""

from typing import Any

import numpy as np
from dolfinx import la
from petsc4py import PETSc

from viscofem.mechanics.space import Space
from viscofem.model.supports import Supports
from viscofem.parallel import total
from viscofem.typing import Array


def _leaders(space: Space, supports: Supports) -> Array:
    """For each key, the key whose unknown it shares, or -1 if it is prescribed."""
    model, mesh = space.model, space.model.mesh
    leaders = np.arange(space.key_count)
    leaders[: mesh.points.size] = np.where(supports.prescribed, -1, supports.leader).ravel()
    if space.pressure_keys.shape[1] > 1:
        corners = mesh.cells[:, : mesh.cell.corners] + len(mesh.points) * model.cell_materials[:, None]
        _, first, group = np.unique(corners.ravel(), return_index=True, return_inverse=True)
        leaders[space.pressure_keys.ravel()] = space.pressure_keys.ravel()[first[group]]
    if model.axial:
        leaders[space.axial_keys] = -1 if model.axial[0] == "stretch" else space.axial_keys[0]
    return leaders


class Reduction:
    def __init__(self, space: Space, supports: Supports, confined: list[Array], diagonal: Array) -> None:
        """`diagonal` is this rank's share of an estimate of the stiffness of each degree of freedom."""
        self._space, comm = space, space.comm
        leaders = _leaders(space, supports)
        own = leaders[space.keys]
        self.prescribed = own < 0

        owners = space.by_key(np.full(space.size, comm.rank))
        unknowns = np.flatnonzero(leaders == np.arange(space.key_count))
        unknowns = unknowns[np.argsort(owners[unknowns], kind="stable")]
        column = np.empty(space.key_count, dtype=PETSc.IntType)
        column[unknowns] = np.arange(len(unknowns))
        mine = unknowns[owners[unknowns] == comm.rank]
        self.count = len(unknowns)
        self.is_pressure = np.isin(mine, space.pressure_keys)

        free = ~self.prescribed
        stiffness = total(comm, np.bincount(column[own[free]], diagonal[free], self.count).astype(float))
        rows = free[: space.owned]
        columns = column[own[: space.owned][rows]]
        starts = np.concatenate([[0], np.cumsum(rows)]).astype(PETSc.IntType)
        sizes = ((space.owned, None), (len(mine), None))
        self.matrix = PETSc.Mat().createAIJ(
            sizes, csr=(starts, columns, stiffness[columns] ** -0.5), comm=comm
        )
        self._reduced, self._owned = self.matrix.createVecs()
        self._ghosted = la.vector(space.functions.dofmap.index_map)

        self._confined = []
        shapes = space.pressure_shapes(space.points)
        for cells in confined:
            local = space.local_cell[cells][space.local_cell[cells] >= 0]
            weights = space.volumes[local] @ shapes
            self._confined.append((space.pressure_dofs[local], weights / comm.allreduce(weights.sum())))

    def new_vector(self) -> Any:
        return self._reduced.duplicate()

    def prolong(self, reduced: Array) -> Array:
        """T times the unknowns. The mean pressure of a confined part does not change."""
        self._reduced.array[:] = reduced
        self.matrix.mult(self._reduced, self._owned)
        self._ghosted.array[: self._space.owned] = self._owned.array_r
        self._ghosted.scatter_forward()
        change = self._ghosted.array.copy()
        for dofs, weights in self._confined:
            change[dofs] -= self._space.comm.allreduce(np.sum(weights * change[dofs]))
        return change

    def restrict(self, share: Array) -> Array:
        """Tᵀ times a residual. The total volume of a confined part is no equation, so it is taken out."""
        values = self._ghosted.array
        values[:] = share
        for dofs, weights in self._confined:
            values[dofs] -= weights * self._space.comm.allreduce(values[dofs].sum())
        self._ghosted.scatter_reverse(la.InsertMode.add)
        self._owned.array[:] = values[: self._space.owned]
        self.matrix.multTranspose(self._owned, self._reduced)
        return self._reduced.array_r.copy()

    def destroy(self) -> None:
        for item in (self.matrix, self._reduced, self._owned):
            item.destroy()

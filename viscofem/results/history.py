"""One row of the history: forces on boundaries, totals over the body, and probes."""

import numpy as np

from viscofem.mechanics import tensors
from viscofem.meshing.geometry import Surface
from viscofem.meshing.mesh import in_3d
from viscofem.model.loads import AXES
from viscofem.model.model import Model
from viscofem.parallel import total
from viscofem.results.recovery import deviatoric_stress, fit
from viscofem.solver.stepper import Stepper
from viscofem.typing import Array

_TOTALS = ("volume", "stored_energy", "dissipated_energy", "external_work", "nonequilibrium_energy")
_STRESSES = [f"stress_{component}" for component in tensors.COMPONENTS]
_PER_BOUNDARY = [f"{quantity}_{axis}" for quantity in ("force", "moment", "displacement") for axis in AXES]
_PER_PROBE = [*(f"displacement_{axis}" for axis in AXES), *_STRESSES, "pressure", "von_mises_stress", "J"]


def loaded_boundaries(model: Model) -> list[str]:
    return list(dict.fromkeys(str(load.on) for load in model.loads if load.kind != "body_force"))


def columns(model: Model) -> list[str]:
    return [
        "time",
        *(f"{name}.{column}" for name in loaded_boundaries(model) for column in _PER_BOUNDARY),
        *_STRESSES,
        *_TOTALS,
        *(("axial_stretch", "axial_force") if model.axial else ()),
        *(f"{name}.{column}" for name in model.probes for column in _PER_PROBE),
    ]


def _mean_weights(model: Model, boundary: str) -> Array:
    """By undeformed area; on the axis by length; and for points and edges, equally."""
    mesh = model.mesh
    facets, nodes = mesh.facets_of(boundary), mesh.nodes_of(boundary)
    weights = np.bincount(nodes, minlength=len(mesh.points)).astype(float)
    if len(facets):
        revolved = model.kinematics == "axisymmetric" and not model.on_axis[nodes].all()
        weights = Surface(mesh, facets, revolved).nodal_areas(mesh.points)
    return weights / weights.sum()


class History:
    def __init__(self, stepper: Stepper) -> None:
        self._stepper, self._space, self._model = stepper, stepper.body.space, stepper.plan.model
        self._weights = {name: _mean_weights(self._model, name) for name in loaded_boundaries(self._model)}

    def row(self) -> Array:
        """The accepted state, in the order of `columns`."""
        stepper, space, state = self._stepper, self._space, self._stepper.state
        loads = [load for load in state.applied if load is not None and load.kind != "body_force"]
        shares = [space.as_share(state.x), state.residual, *(state.applied[load] for load in loads)]
        displacement, reactions, *applied = space.nodal_sums(shares)
        forces = self._split(reactions)
        for load, nodal in zip(loads, applied, strict=True):
            forces[str(load.on)] += nodal

        row: list[Array | list[float]] = [[stepper.time]]
        positions = in_3d(self._model.mesh.points + displacement)
        for name, weights in self._weights.items():
            nodal = in_3d(forces[name])
            first_moments = positions.T @ nodal
            moment = (first_moments - first_moments.T)[[1, 2, 0], [2, 0, 1]]
            # Around a full revolution, the moments cancel.
            row += [
                nodal.sum(axis=0),
                moment * (self._model.kinematics != "axisymmetric"),
                in_3d(weights @ displacement),
            ]

        j = tensors.determinant(state.f)
        kirchhoff = tensors.packed(state.stress @ state.f.mT)
        energies = stepper.stored_energy(state), stepper.dissipated, state.response.energies[:, 1]
        *stress, volume, stored, dissipated, nonequilibrium = stepper.body.integrals(
            *kirchhoff.T, j, *energies
        )
        row += [np.array(stress) / volume, [volume, stored, dissipated, stepper.work, nonequilibrium]]
        if self._model.axial:
            strain, force = total(space.comm, [v[space.axial_dofs].sum() for v in (state.x, state.internal)])
            row.append([1 + strain / len(self._model.mesh.cells), force])
        row += [self._probe(cell, at, displacement) for cell, at in self._model.probes.values()]
        return np.concatenate(row) + 0.0  # no negative zeros

    def _split(self, reactions: Array) -> dict[str, Array]:
        """Shares each nodal reaction equally among the boundaries that hold that component there."""
        supports = self._stepper.plan.supports[self._stepper.period.stage.name]
        holds = {name: np.zeros(reactions.shape) for name in self._weights}
        for load in (*supports.motions, *supports.platens):
            holds[str(load.on)][supports.entries(load)] = 1
        each = reactions / np.maximum(sum(holds.values()), 1)
        return {name: held * each for name, held in holds.items()}

    def _probe(self, cell: int, at: Array, displacement: Array) -> Array:
        space, state, mesh = self._space, self._stepper.state, self._model.mesh
        values, local = np.zeros(8), space.local_cell[cell]
        if local >= 0:
            points = slice(local * len(space.points), (local + 1) * len(space.points))
            f = state.f[points]
            at_points = np.column_stack(
                [deviatoric_stress(f, state.response.stress[points]), tensors.determinant(f)]
            )
            q = space.pressure_shapes(at[None]) @ state.x[space.pressure_dofs[local]]
            values = np.append(fit(space, at[None]) @ at_points, q)
        deviator, (j, q) = np.split(total(space.comm, values), [6])
        moved = in_3d(mesh.cell.values(at[None])[0] @ displacement[mesh.cells[cell]])
        return np.concatenate([moved, deviator + q * tensors.IDENTITY, [-q, tensors.von_mises(deviator), j]])

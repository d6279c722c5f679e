"""Which nodal displacements a stage prescribes or ties together, and to what values."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import transform

from viscofem.meshing.mesh import in_3d
from viscofem.model.loads import Load
from viscofem.model.model import Model
from viscofem.model.timeline import Period
from viscofem.model.values import ORIGIN, Value
from viscofem.typing import Array

type Evaluate = Callable[[Value, Array], Array]


class Supports:
    """Arrays are indexed (node, component)."""

    def __init__(self, model: Model, period: Period) -> None:
        mesh = model.mesh
        self.period, self._points = period, mesh.points
        self.nodes = {load: mesh.nodes_of(str(load.on)) for load in period.loads if load.kind != "body_force"}
        self.motions = [load for load in period.loads if load.prescribes_motion]
        self.platens = [load for load in period.loads if load.kind == "force"]

        self.on_axis = np.zeros(mesh.points.shape, dtype=bool)
        self.on_axis[:, 0] = model.on_axis
        self.prescribed = self.on_axis.copy()
        for load in self.motions:
            self.prescribed[self.entries(load)] = True

        # The flat index of the entry that each entry moves with; for most, its own.
        self.leader = np.arange(mesh.points.size).reshape(mesh.points.shape)
        for load in self.platens:
            self.leader[self.entries(load)] = self.leader[self.entries(load)][0]

    def entries(self, load: Load) -> tuple[Array, ...]:
        return np.ix_(self.nodes[load], list(load.components))

    def motion(self, load: Load, evaluate: Evaluate) -> Array:
        """The displacement of a load's entries."""
        points = self._points[self.nodes[load]]
        moved = np.column_stack([evaluate(value, points) for value in load.components.values()])
        if load.rotation:
            turn = transform.Rotation.from_rotvec(evaluate(load.rotation.angle, ORIGIN) * load.rotation.axis)
            arms = in_3d(points - load.rotation.center)
            moved += (arms @ (turn.as_matrix() - np.eye(3)).T)[:, list(load.components)]
        return moved

    def motion_at(self, load: Load, time: float, side: int) -> Array:
        return self.motion(load, lambda value, points: value(points, time, side))

    def on_free_entries(self, forces: Array) -> Array:
        """What nodal forces leave for each independent unknown to carry."""
        return np.bincount(self.leader.ravel(), np.where(self.prescribed, 0, forces).ravel())

"""Measures both residuals against scales that come from the solution, so that no unit matters."""

import numpy as np

from viscofem.mechanics.body import Body, State
from viscofem.mechanics.tensors import squared_norm
from viscofem.parallel import total
from viscofem.typing import Array

_ROUNDING = 2e-15
# Once the load is taken off, the residual is held to this share of the largest load so far.
_MEMORY = 1e-2


class Convergence:
    def __init__(self, body: Body, tolerance: float) -> None:
        self._body, self._tolerance = body, tolerance
        self.peaks = np.zeros(2)

    def scales(self, state: State) -> Array:
        """The stress, the strain and the rounding of a state, in the units of the scaled residual."""
        body, modulus = self._body, self._body.points.modulus
        moved = body.diagonal @ np.where(body.space.is_pressure, 0, state.x**2)
        stress, strain, stiffness = body.integrals(
            (squared_norm(state.response.stress) + 3 * state.q**2) / modulus,
            squared_norm(state.f - np.eye(3)) * modulus,
            squared_norm(state.f) ** 2 / 9 * modulus,
        )
        return np.sqrt([stress, strain, stiffness + body.comm.allreduce(moved)])

    def remember(self, accepted: State) -> None:
        self.peaks = np.maximum(self.peaks, self.scales(accepted)[:2])

    def excess(self, residual: Array, is_pressure: Array, scales: Array) -> float:
        """The larger of the force and the volume residual, each over its tolerance."""
        norms = np.sqrt(total(self._body.comm, np.bincount(is_pressure, residual**2, 2).astype(float)))
        allowed = self._tolerance * np.maximum(scales[:2], _MEMORY * self.peaks) + _ROUNDING * scales[2]
        return float(np.max(norms / allowed))

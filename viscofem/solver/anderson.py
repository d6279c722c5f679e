"""Anderson acceleration of the iteration y ← y − correction(y)."""

import numpy as np
from mpi4py import MPI

from viscofem.parallel import total
from viscofem.typing import Array

_DEPTH = 30


class Anderson:
    def __init__(self, comm: MPI.Intracomm) -> None:
        self._comm = comm
        self.forget()

    def forget(self) -> None:
        self._moves: list[Array] = []
        self._changes: list[Array] = []
        self._last: tuple[Array, Array] | None = None

    def step(self, y: Array, correction: Array) -> Array:
        """What to subtract from y: the correction, improved by what earlier ones revealed."""
        if self._last is not None:
            self._moves = [*self._moves[1 - _DEPTH :], y - self._last[0]]
            self._changes = [*self._changes[1 - _DEPTH :], correction - self._last[1]]
        self._last = y.copy(), correction.copy()
        if not self._moves:
            return correction
        changes = np.array(self._changes)
        products = total(self._comm, changes @ np.vstack([changes, correction]).T)
        scale = 1 / np.sqrt(np.maximum(products.diagonal(), 1e-300))
        gram = products[:, :-1] * scale * scale[:, None] + 1e-12 * np.eye(len(scale))
        weights = scale * np.linalg.solve(gram, scale * products[:, -1])
        return correction + weights @ (np.array(self._moves) - changes)

"""The factorised Jacobian of a stage's independent unknowns."""

from typing import Any

from viscofem.mechanics.reduction import Reduction
from viscofem.mechanics.timers import Timers
from viscofem.typing import Array

_MUMPS_CONTROLS = {14: 60}  # per cent of spare workspace, for the pivots that the pressure delays


class DirectSolver:
    def __init__(self, ksp: Any, reduction: Reduction, timers: Timers) -> None:
        self._ksp, self._reduction, self._timers = ksp, reduction, timers
        self._right, self._solution = reduction.new_vector(), reduction.new_vector()
        self.matrix: Any = None
        ksp.setType("preonly")
        ksp.getPC().setType("lu")
        ksp.getPC().setFactorSolverType("mumps")

    def factorise(self, whole: Any) -> bool:
        """Factorises TᵀAT, and says whether that succeeded."""
        is_first = self.matrix is None
        with self._timers("assembly"):
            self.matrix = whole.ptap(self._reduction.matrix, self.matrix)
        with self._timers("factorisation"):
            self._ksp.setOperators(self.matrix)
            preconditioner = self._ksp.getPC()
            preconditioner.setFailedReason(0)
            if is_first and preconditioner.getFactorSolverType() == "mumps":
                preconditioner.setFactorSetUpSolverType()
                for control, value in _MUMPS_CONTROLS.items():
                    preconditioner.getFactorMatrix().setMumpsIcntl(control, value)
            self._ksp.setUp()
        return not preconditioner.getFailedReason()

    def solve(self, right: Array) -> Array:
        self._right.array[:] = right
        self._ksp.solve(self._right, self._solution)
        return self._solution.array_r.copy()

    def destroy(self) -> None:
        for item in (self._right, self._solution, self.matrix):
            if item is not None:
                item.destroy()

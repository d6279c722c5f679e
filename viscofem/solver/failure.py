"""Why an attempt at a step failed, and what to tell the user when no smaller step helps."""

from viscofem.errors import SolveError, place
from viscofem.materials.kernel import Status
from viscofem.mechanics.body import Body, State
from viscofem.mechanics.tensors import determinant, squared_norm
from viscofem.model.timeline import Period
from viscofem.typing import Array

_CAUSES = {
    Status.INVERTED: "a cell turns inside out (J <= 0). The mesh may be too coarse or too distorted there",
    Status.PAST_LIMIT: "the material reaches the limiting stretch of its energy, such as Gent's jm",
    Status.NO_FLOW_SOLUTION: "a branch's viscosity or stiffness becomes negative or undefined",
}


class StepFailure(Exception):
    """Raised on all ranks alike. A status of FINE means that no equilibrium was found."""

    def __init__(self, status: Status = Status.FINE, position: Array | None = None) -> None:
        super().__init__(status.name)
        self.status, self.position = status, position


def check_points(body: Body, status: Array) -> None:
    if body.comm.allreduce(bool(status.any())):
        worst, position = body.position_of_largest(status)
        raise StepFailure(Status(int(worst)), position)


def locking_ahead(body: Body, now: State, f_before: Array) -> Array | None:
    """Where half a per cent more of the last deformation would pass the limit of an energy, if anywhere."""
    trend = now.f - f_before
    rate = body.position_of_largest(squared_norm(trend) / squared_norm(now.f))[0] ** 0.5
    ahead = now.f + 5e-3 / max(rate, 1e-300) * trend
    status = body.points.update(ahead, ahead, now.response.cv, 0.0).status
    found, position = body.position_of_largest(1.0 * (status == Status.PAST_LIMIT))
    return position if found > 0 else None


def explain(
    body: Body, period: Period, when: str, now: State, f_before: Array, failure: StepFailure
) -> SolveError:
    status, position = failure.status, failure.position
    if (locked := locking_ahead(body, now, f_before)) is not None:
        status, position = Status.PAST_LIMIT, locked
    least, crushed = body.position_of_largest(-determinant(now.f))
    if status in (Status.FINE, Status.INVERTED):
        # A diverging iteration inverts cells too, so only a cell that is nearly flat already is the cause.
        status, position = (Status.INVERTED, crushed) if -least < 0.1 else (Status.FINE, None)
    if position is None:
        position = body.position_of_largest(squared_norm(now.f - f_before))[1]
    forces = [str(load) for load in period.loads if not load.prescribes_motion]
    cause = _CAUSES.get(status) or (
        f"no equilibrium was found beyond this load. {', '.join(forces)} has probably passed the maximum "
        "that the body can carry (a limit point); prescribe a displacement to go past it"
        if forces
        else "no equilibrium was found nearby. "
        "The body probably buckles, snaps or creases, or its cells are too distorted"
    )
    return SolveError(
        f"the solve stopped {when}{period}, near the undeformed point {place(position)}: {cause}"
    )

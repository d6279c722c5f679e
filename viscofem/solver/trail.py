"""The last few solutions on a smooth stretch of the loading, and the prediction of the next."""

from dataclasses import dataclass, replace

import numpy as np
from mpi4py import MPI

from viscofem.parallel import total
from viscofem.typing import Array

LENGTH = 5


@dataclass(frozen=True)
class Sample:
    time: float
    x: Array
    stress: Array  # nominal, at the quadrature points; empty once no error estimate needs it
    forces: Array  # through each held boundary


def extended(trail: list[Sample], sample: Sample) -> list[Sample]:
    *older, last = trail[1 - LENGTH :]
    return [*(replace(s, stress=s.stress[:0]) for s in older), last, sample]


def predict(trail: list[Sample], time: float, weights: Array, comm: MPI.Intracomm) -> Array:
    """Extrapolates a polynomial, of the highest degree at which its terms still shrink."""
    times = np.array([sample.time for sample in reversed(trail)])
    differences = np.array([sample.x for sample in reversed(trail)])
    terms = [differences[0]]
    for degree in range(1, len(times)):
        differences = np.diff(differences, axis=0) / (times[degree:] - times[:-degree])[:, None]
        terms.append(differences[0] * np.prod(time - times[:degree]))
    sizes = total(comm, np.square(terms) @ weights)
    # At a turning point the first term is small, so the second is always trusted up to twice its size.
    degree = min(len(terms) - 1, 1)
    while degree + 1 < len(terms) and sizes[degree + 1] < (4 if degree == 1 else 0.5) * sizes[degree]:
        degree += 1
    return np.sum(terms[: degree + 1], axis=0)

"""Structured meshes of a rectangle or a cuboid."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from viscofem import checks, limits
from viscofem.errors import InputError, under_key
from viscofem.meshing.assemble import check_cell_count
from viscofem.meshing.mesh import Mesh

_SHAPES = {2: ("quadrilateral", "triangle"), 3: ("hexahedron", "tetrahedron")}


def _simplices(dim: int) -> list[list[int]]:
    """Kuhn's split of a square or cube: one simplex for each path along edges to the opposite corner."""
    simplices = []
    for axes in itertools.permutations(range(dim)):
        path = [0, *itertools.accumulate(2**axis for axis in axes)]
        is_odd = sum(a > b for a, b in itertools.combinations(axes, 2)) % 2
        simplices.append([path[1], path[0], *path[2:]] if is_odd else path)
    return simplices


def box(
    size: Sequence[float],
    cells: Sequence[int],
    type: str | None = None,
    origin: Sequence[float] | None = None,
) -> Mesh:
    """A cuboid, or with two sizes a rectangle, whose faces are named xmin, xmax, … zmax."""
    lengths = checks.numbers(size, "size", (2, 3), above=0)
    dim = len(lengths)
    counts = [checks.count(n, "cells", limits.CELLS) for n in checks.numbers(cells, "cells", (dim,))]
    corner = (0,) * dim if origin is None else checks.numbers(origin, "origin", (dim,))
    shape = (
        _SHAPES[dim][0] if type is None else checks.choice(type, "type", _SHAPES[dim], f"{dim}D cell type")
    )
    local = [list(range(2**dim))] if shape == _SHAPES[dim][0] else _simplices(dim)
    with under_key("cells"):
        check_cell_count(math.prod(counts) * len(local))
    if not 1e-30 < min(lengths) <= max(lengths) < 1e30:
        raise InputError("must lie between 1e-30 and 1e30", "size")

    grid = np.indices([n + 1 for n in counts]).reshape(dim, -1).T
    numbers = np.arange(len(grid)).reshape([n + 1 for n in counts])
    offsets = np.array([numbers[bits[::-1]] for bits in itertools.product((0, 1), repeat=dim)])
    lowest = numbers[(slice(-1),) * dim].reshape(-1, 1, 1)
    mesh = Mesh(corner + grid / counts * lengths, (lowest + offsets[local]).reshape(-1, len(local[0])), shape)

    boundaries = {}
    for axis, (end, index) in ((a, side) for a in range(dim) for side in (("min", 0), ("max", counts[a]))):
        on_face = (grid[:, axis] == index)[mesh.cells]
        facets = np.argwhere(on_face[:, mesh.cell.entity_corners[-2]].all(axis=2))
        boundaries["xyz"[axis] + end] = {dim - 1: facets}
    return replace(mesh, boundaries=boundaries)

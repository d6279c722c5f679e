"""The quadrature points of this rank, each with the kernel of its material."""

import numpy as np

from viscofem.materials.kernel import Kernel, Response, TangentKind, unflowed
from viscofem.mechanics.space import Space
from viscofem.parallel import on_all
from viscofem.typing import Array


class MaterialPoints:
    """Cv has room for the most branches that any material has; the spare ones stay at the identity."""

    def __init__(self, space: Space) -> None:
        model = space.model
        self._kernels = on_all(space.comm, lambda: [Kernel(m, model.mesh.dim) for m in model.materials])
        self.branches = max(kernel.branches for kernel in self._kernels)
        which = space.per_point(model.cell_materials[space.cells])
        self._points = [np.flatnonzero(which == index) for index in range(len(self._kernels))]
        self.volumes = space.volumes.ravel()
        self.modulus = np.array([material.instantaneous_modulus for material in model.materials])[which]
        self.relaxed_modulus = np.array([material.relaxed_modulus for material in model.materials])[which]
        self.compliance = np.array([1 / material.bulk_modulus for material in model.materials])[which]

    def update(
        self,
        f_old: Array,
        f_new: Array,
        cv_old: Array,
        dt: float,
        tangent: TangentKind | None = None,
        bow: Array | None = None,
    ) -> Response:
        if len(self._kernels) == 1:
            return self._kernels[0].update(f_old, f_new, cv_old, dt, tangent, bow)
        whole = Response.empty(len(f_new), self.branches, tangent is not None)
        whole.cv[:], whole.stiffness[:] = unflowed(1, self.branches), 0
        for kernel, at in zip(self._kernels, self._points, strict=True):
            cv = cv_old[at, : kernel.branches]
            part = kernel.update(f_old[at], f_new[at], cv, dt, tangent, None if bow is None else bow[at])
            for target, values in zip(vars(whole).values(), vars(part).values(), strict=True):
                if values is not None:
                    target[(at, *map(slice, values.shape[1:2]))] = values
        return whole

"""Prepares the process. The package imports this before NumPy and the FEniCSx stack."""

import importlib.util
import os

# Ranks are the way to use more cores. BLAS threads would compete with them.
os.environ.setdefault("OMP_NUM_THREADS", "1")

# The PyPI build of DOLFINx needs its MPI loaded first. Conda and Docker builds have no such module.
if importlib.util.find_spec("dolfinx_solver") is not None:
    import dolfinx_solver  # noqa: F401

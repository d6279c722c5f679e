"""Prepares the process. The package imports this before NumPy and the FEniCSx stack."""

import importlib.util
import os

_MPI_SIZE_VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_NTASKS")

# Ranks already fill the cores, and BLAS threads on top of them slow everything down.
if any(os.environ.get(name, "1") != "1" for name in _MPI_SIZE_VARIABLES):
    os.environ.setdefault("OMP_NUM_THREADS", "1")

# The PyPI build of DOLFINx needs its MPI loaded first. Conda and Docker builds have no such module.
if importlib.util.find_spec("dolfinx_solver") is not None:
    import dolfinx_solver  # noqa: F401

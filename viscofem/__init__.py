"""Finite elements for rubber at large strain, with nonlinear viscosity and any compressibility."""

from viscofem import runtime  # noqa: F401

# isort: split
from importlib.metadata import version

from viscofem.analysis.api import solve
from viscofem.errors import InputError, SolveError
from viscofem.inputs.mesh_file import read_mesh
from viscofem.inputs.table_file import read_table
from viscofem.materials.energies import (
    anssari_benam,
    arruda_boyce,
    beatty,
    gent,
    lopez_pamies,
    mooney_rivlin,
    neo_hookean,
    yeoh,
)
from viscofem.materials.material import Branch, Material
from viscofem.materials.presets import vhb4910
from viscofem.materials.viscosities import constant, kumar_lopez_pamies
from viscofem.meshing.box import box
from viscofem.model.model import Model
from viscofem.parallel import end_all_ranks_on_uncaught_errors
from viscofem.results.result import Result, load_results

__version__ = version("viscofem")
__all__ = [
    "Branch",
    "InputError",
    "Material",
    "Model",
    "Result",
    "SolveError",
    "anssari_benam",
    "arruda_boyce",
    "beatty",
    "box",
    "constant",
    "gent",
    "kumar_lopez_pamies",
    "load_results",
    "lopez_pamies",
    "mooney_rivlin",
    "neo_hookean",
    "read_mesh",
    "read_table",
    "solve",
    "vhb4910",
    "yeoh",
]

end_all_ranks_on_uncaught_errors()

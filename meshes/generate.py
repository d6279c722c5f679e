"""Meshes each .geo file in this folder: ./run python meshes/generate.py"""

import sys
from pathlib import Path

try:
    import gmsh
except OSError as error:
    sys.exit(
        f"gmsh does not load ({error}). Install its system libraries with\n"
        "    sudo apt-get install libgl1 libglu1-mesa libxcursor1 libxft2 libxinerama1 libxrender1\n"
        "    sudo dnf install mesa-libGL mesa-libGLU libXcursor libXft libXinerama libXrender"
    )

gmsh.initialize(readConfigFiles=False)
for geometry in sorted(Path(__file__).parent.glob("*.geo")):
    gmsh.option.restoreDefaults()
    gmsh.option.setNumber("General.Verbosity", 2)
    gmsh.open(str(geometry))
    gmsh.model.mesh.generate(gmsh.model.getDimension())
    gmsh.write(str(geometry.with_suffix(".msh")))
    print(f"wrote {geometry.with_suffix('.msh')}")
gmsh.finalize()

"""XDMF and VTU meshes, through meshio. Whole-number data on the cells become groups."""

import contextlib
import copy
import io
import re
import tempfile
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import meshio
import numpy as np

from viscofem import limits
from viscofem.errors import InputError
from viscofem.inputs.text import decode, find_file, read_bytes
from viscofem.meshing.assemble import Block, assemble_mesh, check_announced_count, unsupported_element
from viscofem.meshing.cells import DIMENSIONS, MESHIO_TYPES, node_order
from viscofem.meshing.mesh import Mesh
from viscofem.typing import Array

_MOST_GROUPS = 1_000  # an array with more values numbers the cells, and does not group them
_BOOKKEEPING = re.compile("gmsh:geometrical|gmsh:dim_tags|vtk.*", re.IGNORECASE)


def read_with_meshio(path: Path) -> Mesh:
    data = read_bytes(path, limits.MESH_FILE_BYTES)
    if b"<AppendedData" not in data:  # which may be raw bytes
        data = re.sub(r"^\s*<\?xml[^>]*\?>", "", decode(data)).lstrip().encode()
    if b"<!ENTITY" in data:
        raise InputError("XML entities are not supported in a mesh")
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            parts = _read_xdmf(data, path.parent) if path.suffix.lower() != ".vtu" else [_read_vtu(data)]
    except InputError:
        raise
    except Exception as error:  # meshio lets a damaged file raise nearly anything
        raise InputError(
            f"cannot be read as a mesh: {str(error) or 'it is damaged, or of another format'}"
        ) from None
    blocks = [block for part in parts for block in _blocks(part)]
    return assemble_mesh(parts[0].points, blocks, _node_sets(parts[0]))


def _read_vtu(data: bytes) -> Any:
    for count in re.findall(rb'NumberOfCells="(\d+)"', data[:10_000]):
        check_announced_count(int(count))
    with tempfile.NamedTemporaryFile(suffix=".vtu") as file:
        file.write(data)
        file.flush()
        return meshio.vtu.read(file.name)


def _read_xdmf(data: bytes, folder: Path) -> list[Any]:
    """meshio takes one grid, whereas DOLFINx writes one for the mesh and one for each set of tags."""
    root = ElementTree.fromstring(data)
    for item in root.iter("DataItem"):
        if item.get("Format") in ("HDF", "Binary"):
            if np.prod([float(n) for n in item.get("Dimensions", "").split()]) > limits.MESH_FILE_BYTES / 8:
                raise InputError(f"its data are past the limit of {limits.MESH_FILE_BYTES:,} bytes")
            name, colon, inside = (item.text or "").strip().partition(":")
            file = find_file(folder, name)
            if not file.is_file():
                raise InputError(f"its data file {file} does not exist")
            item.text = f"{file.absolute()}{colon}{inside}"
    grids = [grid for grid in root.iter("Grid") if grid.find("Topology") is not None]
    geometry = root.find(".//Geometry")
    if not grids or geometry is None:
        raise InputError("holds no grid with a topology and a geometry")
    parts = []
    for grid in [grids[0], *(grid for grid in grids[1:] if grid.find("Geometry") is None)]:
        single = ElementTree.Element("Xdmf", root.attrib)
        inner = ElementTree.SubElement(ElementTree.SubElement(single, "Domain"), "Grid")
        inner.extend(
            copy.copy(c)
            for c in (geometry, *grid)
            if c is geometry or c.tag in ("Topology", "Attribute", "Information")
        )
        with tempfile.NamedTemporaryFile(suffix=".xdmf") as scratch:
            ElementTree.ElementTree(single).write(scratch.name)
            parts.append(meshio.xdmf.read(scratch.name))
    return parts


def _whole_numbers(data: Array) -> Array | None:
    values = np.asarray(data)
    if values.size != len(values) or not np.all((abs(values) < 2**31) & (values == np.round(values))):
        return None
    return values.ravel().astype(np.int64)


def _blocks(part: Any) -> list[Block]:
    arrays: dict[str, list[Any]] = {
        name: [_whole_numbers(d) for d in data] for name, data in part.cell_data.items()
    }
    tags = {
        n: a for n, a in arrays.items() if not _BOOKKEEPING.fullmatch(n) and all(v is not None for v in a)
    }
    names = {
        tuple(v): name for name, v in part.field_data.items() if np.shape(v) == (2,)
    }  # by (tag, dimension)
    blocks = []
    for index, cells in enumerate(part.cells):
        kind = cells.type
        if kind.startswith("VTK_LAGRANGE_"):
            kind = _lagrange_type(kind, cells.data.shape[1])
        if kind not in MESHIO_TYPES:
            raise unsupported_element(kind)
        shape, count = MESHIO_TYPES[kind]
        block = Block(shape, cells.data[:, node_order("vtk", shape, count)].astype(np.int64))
        for array, per_block in tags.items():
            values = np.unique(per_block[index])
            for value in values if len(values) <= _MOST_GROUPS else ():
                plain = str(value) if len(tags) == 1 or array == "gmsh:physical" else f"{array}_{value}"
                block.groups[names.get((value, DIMENSIONS[shape]), plain)] = np.flatnonzero(
                    per_block[index] == value
                )
        blocks.append(block)
    return blocks


def _lagrange_type(name: str, nodes: int) -> str:
    """VTK's cells of arbitrary order have the nodes of its fixed ones, but for the quadratic hexahedron."""
    shape = name.removeprefix("VTK_LAGRANGE_").lower().replace("curve", "interval")
    return next((k for k, kind in MESHIO_TYPES.items() if kind == (shape, nodes) and nodes != 27), name)


def _node_sets(part: Any) -> dict[str, Array]:
    """Integer data on the nodes that is 1 on some and 0 or -1 on the others."""
    flags = {
        name: np.ravel(v) for name, v in part.point_data.items() if v.dtype.kind in "iu" and v.size == len(v)
    }
    return {
        name: np.flatnonzero(v == 1)
        for name, v in flags.items()
        if abs(v).max() == 1 and not _BOOKKEEPING.fullmatch(name)
    }

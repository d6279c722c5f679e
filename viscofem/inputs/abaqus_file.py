"""The mesh in an Abaqus input file: nodes, solid elements, sets and surfaces, in parts or flat.

meshio's reader knows no plane-strain or axisymmetric element, keeps only the last *NODE block, and
skips surfaces and instances.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from viscofem.errors import InputError, unknown
from viscofem.inputs.abaqus_keywords import Keyword, read_keywords
from viscofem.inputs.numbering import positions
from viscofem.meshing.assemble import Block, assemble_mesh, unsupported_element
from viscofem.meshing.cells import DIMENSIONS, NODE_COUNTS, node_order
from viscofem.meshing.mesh import Mesh
from viscofem.typing import Array

_ELEMENT_TYPE = re.compile(r"(C3D|CPEG|CPE|CPS|CGAX|CAX|M3D|R3D|S|T[23]D|R2D|RAX)(\d+)[A-Z]*\d?")
# The corners of the faces S1, S2, …, as Abaqus numbers them less one, in Basix's order for their shape.
_FACES = {
    "triangle": ("interval", [[0, 1], [1, 2], [2, 0]]),
    "quadrilateral": ("interval", [[0, 1], [1, 2], [2, 3], [3, 0]]),
    "tetrahedron": ("triangle", [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]]),
    "hexahedron": (
        "quadrilateral",
        [[0, 1, 3, 2], [4, 7, 5, 6], [0, 4, 1, 5], [1, 5, 2, 6], [2, 6, 3, 7], [3, 7, 0, 4]],
    ),
}
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY")
_INSTANCE_STRIDE = 10**10  # labels have at most nine digits, so each instance gets a range of its own

type _Sets = dict[str, list[Array]]


@dataclass
class _Deck:
    """All labels here include their instance's offset."""

    labels: list[int] = field(default_factory=list)
    points: list[Array] = field(default_factory=list)
    elements: list[tuple[str, Array]] = field(default_factory=list)  # a shape, and rows of label and nodes
    sets: dict[str, _Sets] = field(default_factory=lambda: {"NSET": {}, "ELSET": {}})
    surfaces: dict[str, list[tuple[Array, int]]] = field(default_factory=dict)
    spellings: dict[str, str] = field(
        default_factory=dict
    )  # Abaqus ignores letter case; the first one is kept
    offsets: dict[str, int] = field(default_factory=lambda: {"": 0})

    def name(self, instance: str, name: str) -> str:
        full = f"{instance}.{name}" if instance else name
        return self.spellings.setdefault(full.upper(), full)

    def read(self, keyword: Keyword, instance: str = "") -> None:
        offset = self.offsets[instance.upper()]
        if keyword.name in _GENERATORS or (keyword.name == "SYSTEM" and keyword.data):
            raise keyword.error("is not supported. Write the nodes and elements out, in global coordinates")
        if keyword.name == "NODE":
            self._add_to_set(keyword, "NSET", instance, self._read_nodes(keyword, offset))
        elif keyword.name == "ELEMENT":
            self._add_to_set(keyword, "ELSET", instance, self._read_elements(keyword, offset))
        elif keyword.name in self.sets:
            keyword.option(keyword.name)
            self._add_to_set(
                keyword,
                keyword.name,
                instance,
                self._read_set(keyword, keyword.options.get("INSTANCE", instance)),
            )
        elif keyword.name == "SURFACE":
            self._read_surface(keyword, instance)

    def _add_to_set(self, keyword: Keyword, kind: str, instance: str, labels: Array) -> None:
        if keyword.options.get(kind):
            self.sets[kind].setdefault(self.name(instance, keyword.options[kind]), []).append(labels)

    def _read_nodes(self, keyword: Keyword, offset: int) -> Array:
        if keyword.options.get("SYSTEM", "R").upper() != "R":
            raise keyword.error("only rectangular coordinates are supported")
        rows = keyword.rows()
        labels = offset + _labels(keyword, [row[0] for row in rows])
        self.labels += labels.tolist()
        coordinates = [[keyword.number(cell) for cell in [*row[1:], "", "", ""][:3]] for row in rows]
        self.points.append(np.array(coordinates).reshape(-1, 3))
        return labels

    def _read_elements(self, keyword: Keyword, offset: int) -> Array:
        name = keyword.option("TYPE").upper()
        match = _ELEMENT_TYPE.fullmatch(name)
        if match is None:  # springs, masses and connectors are no part of the mesh
            return np.empty(0, dtype=np.int64)
        count = int(match[2])
        dim = 3 if match[1] == "C3D" else 1 if match[1] in ("T2D", "T3D", "R2D", "RAX") else 2
        shapes = [s for s, counts in NODE_COUNTS.items() if DIMENSIONS[s] == dim and count in counts]
        if not shapes:
            raise keyword.error(unsupported_element(name).cause)
        cells = [cell for row in keyword.rows() for cell in row]
        if len(cells) % (count + 1):
            raise keyword.error(f"each {name} element needs a label and {count} nodes")
        table = offset + _labels(keyword, cells).reshape(-1, count + 1)
        if (dim, count) == (1, 3):
            table = table[:, [0, 1, 3, 2]]
        table = table[:, :21]  # programs disagree on the order of a C3D27's last seven nodes
        self.elements.append((shapes[0], table))
        return table[:, 0]

    def _read_set(self, keyword: Keyword, instance: str) -> Array:
        if instance.upper() not in self.offsets:
            raise keyword.error(unknown("instance", instance, filter(None, self.offsets)))
        if keyword.name == "NSET" and "ELSET" in keyword.options:
            members = self._members(keyword, "ELSET", instance, [keyword.options["ELSET"]])
            return np.concatenate(
                [members[:0], *(t[np.isin(t[:, 0], members), 1:].ravel() for _, t in self.elements)]
            )
        if "GENERATE" not in keyword.options:
            return self._members(
                keyword, keyword.name, instance, [cell for row in keyword.rows() for cell in row if cell]
            )
        # A range may span labels that do not exist, so it selects among those that do.
        known = np.array(self.labels) if keyword.name == "NSET" else self.element_labels()
        local, chosen = known - self.offsets[instance.upper()], np.zeros(len(known), dtype=bool)
        for row in keyword.rows():
            first, last, stride = _labels(keyword, [*row, "1"][:3] if len(row) > 1 else [row[0], row[0], "1"])
            chosen |= (local >= first) & (local <= last) & ((local - first) % max(stride, 1) == 0)
        return known[chosen]

    def _members(self, keyword: Keyword, kind: str, instance: str, cells: list[str]) -> Array:
        """Each cell is a label or a set's name, with or without an instance's name before it."""
        parts = [
            self.offsets[instance.upper()] + _labels(keyword, [cell for cell in cells if cell.isdigit()])
        ]
        for cell in (cell for cell in cells if not cell.isdigit()):
            owner, _, label = cell.upper().rpartition(".")
            if label.isdigit() and owner in self.offsets:
                parts.append(self.offsets[owner] + _labels(keyword, [label]))
            elif (name := self.name(instance, cell)) in self.sets[kind]:
                parts += self.sets[kind][name]
            else:
                raise keyword.error(unknown("set", cell, self.sets[kind]))
        return np.unique(np.concatenate(parts))

    def _read_surface(self, keyword: Keyword, instance: str) -> None:
        name, kind = (
            self.name(instance, keyword.option("NAME")),
            keyword.options.get("TYPE", "ELEMENT").upper(),
        )
        for row in keyword.rows() if kind in ("NODE", "ELEMENT") else ():
            if kind == "NODE":
                self.sets["NSET"].setdefault(name, []).append(
                    self._members(keyword, "NSET", instance, row[:1])
                )
            elif len(row) > 1 and re.fullmatch("S[1-6]", row[1].upper()):
                faces = self._members(keyword, "ELSET", instance, row[:1]), int(row[1][1]) - 1
                self.surfaces.setdefault(name, []).append(faces)

    def element_labels(self) -> Array:
        return np.concatenate([np.empty(0, dtype=np.int64), *(table[:, 0] for _, table in self.elements)])

    def instantiate(self, instance: Keyword, part: list[Keyword]) -> None:
        name = instance.option("NAME")
        self.offsets[name.upper()] = _INSTANCE_STRIDE * len(self.offsets)
        first = len(self.points)
        for keyword in part:
            self.read(keyword, name)
        for row in ([instance.number(cell) for cell in row] for row in instance.rows()):
            for points in self.points[first:]:
                if len(row) < 7:
                    points += [*row, 0, 0][:3]
                else:
                    start, axis = np.array(row[:3]), np.subtract(row[3:6], row[:3])
                    if not axis.any():
                        raise instance.error("the two points of its axis of rotation coincide")
                    turn = Rotation.from_rotvec(row[6] * axis / np.linalg.norm(axis), degrees=True)
                    points[:] = start + turn.apply(points - start)


def _labels(keyword: Keyword, cells: list[str]) -> Array:
    for cell in cells:
        if not (cell.isascii() and cell.isdigit() and len(cell) < 10):
            raise keyword.error(f"{cell[:40]!r} is not a label")
    return np.array(cells, dtype=np.int64)


def _read_deck(path: Path) -> _Deck:
    deck, parts = _Deck(), dict[str, list[Keyword]]()
    inside: list[Keyword] | None = None  # the keywords of the open part or instance
    for keyword in read_keywords(path):
        if keyword.name == "PART":
            inside = parts[keyword.option("NAME").upper()] = []
        elif keyword.name == "INSTANCE":
            if keyword.option("PART").upper() not in parts:
                raise keyword.error(unknown("part", keyword.option("PART"), parts))
            inside = [keyword, *parts[keyword.option("PART").upper()]]
        elif keyword.name in ("END PART", "END INSTANCE"):
            if inside and inside[0].name == "INSTANCE":
                deck.instantiate(inside[0], inside[1:])
            inside = None
        elif inside is not None:
            inside.append(keyword)
        else:
            deck.read(keyword)
    if len(deck.offsets) == 1:  # parts that no assembly places stand where they are
        for name, part in parts.items():
            deck.instantiate(Keyword("INSTANCE", {"NAME": name}, path, 0), part)
    return deck


def read_abaqus(path: Path) -> Mesh:
    deck = _read_deck(path)
    if not deck.points or not deck.elements:
        raise InputError("holds no *NODE and *ELEMENT data of solid elements")
    labels = np.array(deck.labels)
    # With one instance, its sets go by their own names, unless the assembly has taken them.
    prefix = [*deck.offsets][-1] + "." if len(deck.offsets) == 2 else ""

    def short(name: str) -> str:
        bare = name[len(prefix) :] if name.upper().startswith(prefix) else name
        taken = {known.upper() for known in (*deck.sets["NSET"], *deck.sets["ELSET"], *deck.surfaces)}
        return name if bare.upper() in taken else bare

    blocks = []
    for shape, table in deck.elements:
        nodes = positions(labels, table[:, 1:], "node")
        groups = {
            short(n): np.flatnonzero(np.isin(table[:, 0], np.concatenate(m)))
            for n, m in deck.sets["ELSET"].items()
        }
        visible = {
            name: rows for name, rows in groups.items() if not name.startswith("_")
        }  # CAE's internal sets
        blocks.append(Block(shape, nodes[:, node_order("vtk", shape, nodes.shape[1])], visible))
        face_shape, corners = _FACES.get(shape, ("", []))
        for name, faces in deck.surfaces.items():
            for members, face in (item for item in faces if item[1] < len(corners)):
                found = nodes[np.isin(table[:, 0], members)][:, corners[face]]
                blocks.append(Block(face_shape, found, {short(name): np.arange(len(found))}))
    node_sets = {
        short(n): np.flatnonzero(np.isin(labels, np.concatenate(m))) for n, m in deck.sets["NSET"].items()
    }
    return assemble_mesh(np.vstack(deck.points), blocks, node_sets)

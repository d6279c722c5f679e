"""Splits an Abaqus input file into its keywords, with the files that it includes."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from viscofem import limits
from viscofem.errors import InputError, brief, in_file
from viscofem.inputs.text import find_file, read_text


@dataclass
class Keyword:
    name: str  # in capitals, as are the names of the options
    options: dict[str, str]
    file: Path
    line: int
    data: list[str] = field(default_factory=list)

    def error(self, cause: str) -> InputError:
        return InputError(cause, f"*{self.name} on line {self.line}", str(self.file))

    def option(self, name: str) -> str:
        if not self.options.get(name):
            raise self.error(f"needs the parameter {name}")
        return self.options[name]

    def rows(self) -> list[list[str]]:
        return [[cell.strip().strip('"') for cell in line.rstrip(", \t").split(",")] for line in self.data]

    def number(self, cell: str) -> float:
        try:
            return float(cell.upper().replace("D", "E") or 0)
        except ValueError:
            raise self.error(f"{brief(cell)} is not a number") from None


def read_keywords(path: Path) -> list[Keyword]:
    keywords: list[Keyword] = []
    for item in _items(path, 0, [limits.MESH_FILE_BYTES]):
        if isinstance(item, Keyword):
            keywords.append(item)
        elif keywords:
            keywords[-1].data.append(item)
    return keywords


def _items(path: Path, depth: int, budget: list[int]) -> Iterator[Keyword | str]:
    """`budget` holds the bytes that may still be read, which every file included draws on."""
    with in_file(path):
        if depth > limits.INCLUDE_DEPTH or budget[0] < 0:
            raise InputError(
                f"files include each other past the limit of {limits.INCLUDE_DEPTH} levels, or of size"
            )
        text = read_text(path, limits.MESH_FILE_BYTES)
    budget[0] -= max(len(text), limits.MESH_FILE_BYTES // 1_000)
    lines = [
        (n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if line.strip()[:2] not in ("", "**")
    ]
    index = 0
    while index < len(lines):
        (number, line), index = lines[index], index + 1
        if not line.startswith("*"):
            yield line
            continue
        while (
            line.endswith(",") and index < len(lines) and "=" in lines[index][1] and lines[index][1][0] != "*"
        ):
            line, index = line + lines[index][1], index + 1
        name, *parameters = next(csv.reader([line[1:10_000]]), None) or [""]
        pairs = (parameter.partition("=") for parameter in parameters)
        options = {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}
        keyword = Keyword(" ".join(name.upper().split()), options, path, number)
        if keyword.name != "INCLUDE":
            yield keyword
        if keyword.name == "INCLUDE" or (keyword.name in ("NODE", "ELEMENT") and "INPUT" in options):
            yield from _items(find_file(path.parent, keyword.option("INPUT")), depth + 1, budget)

"""Load tables from CSV files, as spreadsheets and test machines write them."""

import csv
import re
from os import PathLike
from pathlib import Path

import numpy as np

from viscofem import checks, limits
from viscofem.errors import InputError, brief, in_file
from viscofem.inputs.text import read_text
from viscofem.model.values import Table
from viscofem.typing import Array

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_UNIT = re.compile(r"[(\[].*|s|sec|ms", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?]|##+)")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,]\d{3})")

type _Row = tuple[int, list[str]]  # with its line number


def read_table(
    file: str | PathLike[str], column: str | int | None = None, time: str | int | None = None
) -> Array:
    """Rows of [time, value]. Columns are named by their heading, or numbered from 1.

    By default time is the column so headed, or else the first, and the value is the only other one.
    """
    with in_file(file):
        header, rows = _header_and_rows(_cells(read_text(Path(file), limits.TEXT_FILE_BYTES)))
        if len(rows) > limits.TABLE_ROWS:
            raise InputError(f"the table has {len(rows):,} rows, past the limit of {limits.TABLE_ROWS:,}")
        chosen = _columns(header, [cells for _, cells in rows], column, time)
        for line, cells in rows:
            for index in chosen:
                if index >= len(cells) or not _is_number(cells[index]):
                    found = brief(cells[index]) if index < len(cells) and cells[index] else "nothing"
                    raise InputError(
                        f"column {index + 1} holds {found}, which is not a number", f"line {line}"
                    )
        _check_decimal_marks([(line, cells[index]) for line, cells in rows for index in chosen])
        table = np.array([[float(cells[index].replace(",", ".")) for index in chosen] for _, cells in rows])
        Table(table)
        return table


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.replace(",", ".")))


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not _SPREADSHEET_ERROR.fullmatch(cells[0])


def _cells(text: str) -> list[_Row]:
    lines = [(n, line) for n, line in enumerate(text.replace("−", "-").split("\n"), start=1) if line.strip()]
    if len(lines) > limits.TABLE_ROWS + 1_000:
        raise InputError(f"the table has {len(lines):,} lines, past the limit of {limits.TABLE_ROWS:,} rows")

    def split(line: str, separator: str) -> list[str]:
        line = line.strip().replace("\t", " ") if separator == " " else line
        try:
            return [
                cell.strip().lstrip("'")
                for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            ]
        except csv.Error:
            return [line]

    def score(separator: str) -> int:
        # A split at spaces leaves the commas of "1, 2" on the numbers, and so must not win.
        sample = (split(line, separator) for _, line in lines[:300])
        return sum(sum(_is_number(cell) and cell[-1] != "," for cell in cells) >= 2 for cells in sample)

    separator = max(";\t| ,", key=score)
    rows = [(n, split(line, separator)) for n, line in lines]
    return [(n, cells) for n, cells in rows if any(cells)]


def _header_and_rows(rows: list[_Row]) -> tuple[list[str], list[_Row]]:
    """Skips titles above the data, and comments. The header is the nearest line of text that is not units."""
    numeric = [
        i for i, (_, cells) in enumerate(rows) if sum(map(_is_number, cells)) >= 2 and not _is_comment(cells)
    ]
    if not numeric:
        raise InputError("holds no rows with two plain numbers, a time and a value")
    first = numeric[0]
    used = [index for index, cell in enumerate(rows[first][1]) if _is_number(cell)]
    while (
        first
        and not _is_comment(last := rows[first - 1][1])
        and any(_is_number(last[i]) for i in used if i < len(last))
    ):
        first -= 1  # a faulty first row, which must be reported and not skipped
    above = [
        [cell.lstrip("# ") for cell in cells]
        for _, cells in rows[:first]
        if len(cells) > used[-1] and cells[used[-1]]
    ]
    names = [cells for cells in above[-2:] if not any(_UNIT.fullmatch(cell) for cell in cells)]
    return (names[-1] if names else []), [row for row in rows[first:] if not _is_comment(row[1])]


def _columns(
    header: list[str], rows: list[list[str]], column: str | int | None, time: str | int | None
) -> list[int]:
    bare = [re.sub(r"\s*[(\[].*", "", name) for name in header]  # without units
    width = max(map(len, rows))

    def index_of(wanted: str | int, key: str) -> int:
        if not isinstance(wanted, str):
            return checks.count(wanted, key, width) - 1
        name = checks.choice(wanted, key, dict.fromkeys(filter(None, header + bare)), "column")
        return header.index(name) if name in header else bare.index(name)

    filled = [i for i in range(width) if any(i < len(cells) and _is_number(cells[i]) for cells in rows)]
    headed = [i for i in filled if i < len(bare) and re.match(r"(t|time)($|[ _/,])", bare[i].casefold())]
    when = index_of(time, "time") if time is not None else (headed or filled)[0]
    if column is not None:
        return [when, index_of(column, "column")]
    others = [i for i in filled if i != when]
    if len(others) > 1 and header[:1] == [""] and others[0] == 0:  # the row index that pandas writes
        others = others[1:]
    if len(others) != 1:
        listed = ", ".join(repr(header[i]) if i < len(header) else str(i + 1) for i in others[:12])
        raise InputError(
            f"has several columns of values ({listed}): choose one with `column`. "
            "If commas are its decimal marks, separate its columns with semicolons"
        )
    return [when, others[0]]


def _check_decimal_marks(cells: list[tuple[int, str]]) -> None:
    with_comma = [(line, cell) for line, cell in cells if "," in cell]
    if with_comma and (
        any("." in cell for _, cell in cells) or all(_GROUPED.fullmatch(cell) for _, cell in with_comma)
    ):
        line, cell = with_comma[0]
        raise InputError(
            f"the comma in {cell!r} could mark decimals or thousands. "
            "Write decimals with a point, and no thousands marks",
            f"line {line}",
        )

"""TOML tables whose keys are checked, in any letter case."""

import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from viscofem import checks, limits
from viscofem.errors import InputError, brief, unknown
from viscofem.inputs.text import read_text


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, limits.TEXT_FILE_BYTES)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("is nested too deeply") from None
    except ValueError as error:
        hint = (
            ". Write a path with / or in 'single quotes'" if "\\" in str(error) or "hex" in str(error) else ""
        )
        hint = hint or (". Use straight quotes" if set(text) & set("\u201c\u201d\u2018\u2019") else "")
        raise InputError(f"is not valid TOML: {error}{hint}") from None


def table(value: object, keys: Iterable[str] | None, required: Iterable[str] = ()) -> dict[str, Any]:
    """The table with its keys in their standard spelling. If `keys` is None, any are allowed."""
    if not isinstance(value, dict):
        raise InputError(f"must be a table of keys and values, not {brief(value)}")
    known = None if keys is None else list(keys)
    result = {}
    for key, item in value.items():
        name = checks.fold(key)
        if known is not None and name not in known:
            raise InputError(unknown("key", key, known), key[:80] if key.isprintable() else "")
        if name in result:
            raise InputError("is given twice", name)
        result[name] = item
    for key in required:
        if key not in result:
            raise InputError("is missing", key)
    return result


def numbered(parent: dict[str, Any], key: str) -> Iterator[tuple[str, Any]]:
    """The tables of an array, or one plain table, each with its key for messages. They count from 1."""
    return ((f"{key}[{n}]", item) for n, item in enumerate(checks.as_list(parent.get(key, [])), start=1))


def only_one(parent: dict[str, Any], keys: tuple[str, ...]) -> str:
    given = [key for key in keys if key in parent]
    if len(given) != 1:
        raise InputError(f"needs {'only ' * bool(given)}one of {', '.join(keys)}")
    return given[0]

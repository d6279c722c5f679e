"""The two errors that users meet, and helpers that make their messages specific."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from typing import Any


class InputError(ValueError):
    """The model or a file is wrong. The message names the file, the key and the cause."""

    def __init__(self, cause: str, key: str = "", file: str = "") -> None:
        super().__init__(cause)
        self.cause, self.key, self.file = cause, key, file

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.key, self.cause) if part)


class SolveError(RuntimeError):
    """The solve could not go on. `result` holds everything up to the last accepted step."""

    result: Any = None


@contextmanager
def under_key(key: str) -> Iterator[None]:
    """Prefixes `key` to the key of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        if error.file:
            raise InputError(str(error), key) from None
        error.key = ".".join(part for part in (key, error.key) if part)
        raise


@contextmanager
def in_file(path: str | PathLike[str]) -> Iterator[None]:
    """Attributes any InputError raised inside to `path`, unless it already names a file."""
    try:
        yield
    except InputError as error:
        error.file = error.file or str(path)
        raise


def brief(value: object) -> str:
    """A value as a message quotes it: on one line, and short."""
    text = repr(value)
    return text if len(text) <= 80 else text[:77] + "..."


def place(point: Iterable[float]) -> str:
    return "(" + ", ".join(f"{round(float(value), 14) + 0:.6g}" for value in point) + ")"


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Says that `name` is unknown, suggests the nearest known name, and lists the others."""
    by_folded = {option.casefold(): option for option in known}
    message = f"unknown {kind} {brief(name)}"
    if not by_folded:
        return message + "; there are none"
    nearest = difflib.get_close_matches(str(name).casefold()[:100], by_folded, n=1, cutoff=0.5)
    message += f"; did you mean {by_folded[nearest[0]]!r}?" if nearest else "."
    options = list(by_folded.values())
    return f"{message} Known: {', '.join(options[:20])}{', ...' if len(options) > 20 else ''}"

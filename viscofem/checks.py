"""Checks of single values. Each returns the clean value or raises an InputError under `key`."""

import math
import re
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from viscofem.errors import InputError, brief, unknown

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def number(
    value: object,
    key: str,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
    infinite: bool = False,
) -> float:
    if isinstance(value, str) and value.strip().casefold() in ("inf", "infinity"):
        value = math.inf
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"must be a number, not {brief(value)}", key)
    try:
        result = float(value)
    except OverflowError:
        raise InputError("is too large a number", key) from None
    if math.isnan(result) or (math.isinf(result) and not infinite):
        raise InputError(f"must be a finite number, not {result}", key)
    if above is not None and result <= above:
        raise InputError(f"must be greater than {above:g}, not {result:g}", key)
    if at_least is not None and result < at_least:
        raise InputError(f"must be at least {at_least:g}, not {result:g}", key)
    if at_most is not None and result > at_most:
        raise InputError(f"must be at most {at_most:g}, not {result:g}", key)
    return result


def count(value: object, key: str, limit: int) -> int:
    result = number(value, key, at_least=1)
    if not result.is_integer():
        raise InputError(f"must be a whole number, not {result:g}", key)
    if result > limit:
        raise InputError(f"{result:,.0f} is past the limit of {limit:,}", key)
    return int(result)


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


def as_list(value: Any) -> list[Any]:
    """The items of a list, or a list of the one value."""
    return list(value) if is_list(value) else [value]


def numbers(value: Any, key: str, lengths: tuple[int, ...] = (), **bounds: Any) -> tuple[float, ...]:
    items = as_list(value)
    if lengths and len(items) not in lengths:
        raise InputError(f"must list {' or '.join(map(str, lengths))} numbers, not {brief(value)}", key)
    return tuple(number(item, key, **bounds) for item in items)


def flag(value: object, key: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"must be true or false, not {brief(value)}", key)
    return bool(value)


def text(value: object, key: str) -> str:
    if not isinstance(value, str) or not value.strip() or _CONTROL.search(value):
        raise InputError(f"must be a line of text in quotes, not {brief(value)}", key)
    return value.strip()


def choice(value: object, key: str, options: Iterable[str], kind: str = "value") -> str:
    """The option that `value` names. Letter case and separators count only where they must."""
    known = list(options)
    name = str(value) if type(value) is int else text(value, key)
    if name in known:
        return name
    matches = [option for option in known if fold(option) == fold(name)]
    if len(matches) != 1:
        raise InputError(unknown(kind, name, known), key)
    return matches[0]


def fold(name: str) -> str:
    return name.strip().casefold().replace("-", "_").replace(" ", "_")

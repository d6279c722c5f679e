"""Mesh files number their nodes and elements freely."""

import numpy as np

from viscofem.errors import InputError
from viscofem.typing import Array


def positions(labels: Array, wanted: Array, what: str) -> Array:
    """Where each of `wanted` stands in `labels`."""
    order = np.argsort(labels, kind="stable")
    ordered = labels[order]
    for label in ordered[1:][ordered[1:] == ordered[:-1]][:1]:
        raise InputError(f"{what} {label} is defined twice")
    for label in wanted[~np.isin(wanted, ordered)][:1]:
        raise InputError(f"{what} {label} is used, but not defined")
    return order[np.searchsorted(ordered, wanted)]

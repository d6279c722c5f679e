"""The [[load]] tables of a case."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from viscofem import checks
from viscofem.errors import InputError, under_key
from viscofem.inputs.table_file import read_table
from viscofem.inputs.text import find_file
from viscofem.inputs.toml_table import table
from viscofem.model.loads import AXES
from viscofem.model.model import Model

_KINDS = ("displacement", "rotation", "force", "traction", "pressure", "body_force")


def value_from(given: Any, key: str, folder: Path) -> Any:
    """Reads a value that names a file; any other stays as it is."""
    if isinstance(given, str) and given.strip().lower().endswith((".csv", ".tsv", ".txt", ".dat")):
        given = {"file": given}
    if not isinstance(given, dict):
        return given
    with under_key(key):
        keys = table(given, ("file", "column", "time", "scale"), required=("file",))
        rows = read_table(
            find_file(folder, checks.text(keys["file"], "file")), keys.get("column"), keys.get("time")
        )
        return rows * [1, checks.number(keys.get("scale", 1), "scale")]


def add_loads(model: Model, item: Any, key: str, folder: Path) -> None:
    keys = table(item, ("on", "stages", "relative", *_KINDS))
    kinds = [kind for kind in _KINDS if kind in keys]
    if not kinds:
        raise InputError(f"needs one of {', '.join(_KINDS)}")
    if "on" not in keys and kinds != ["body_force"]:
        raise InputError("is missing: name the boundary that the load acts on", "on")
    if "relative" in keys and ("displacement" not in keys or "rotation" in keys):
        raise InputError("applies to a displacement without a rotation", "relative")
    on: Any = keys.get("on")
    stages, first = keys.get("stages", ()), len(model.loads)

    def components(kind: str) -> dict[str, Any]:
        with under_key(kind):
            return {axis: value_from(v, axis, folder) for axis, v in table(keys.get(kind, {}), AXES).items()}

    if "rotation" in keys:
        with under_key("rotation"):
            rotation = table(keys["rotation"], ("angle", "axis", "center", "free"), required=("angle",))
            angle = value_from(rotation.pop("angle"), "angle", folder)
            free: dict[str, Any] = {
                checks.choice(axis, "free", AXES, "axis"): None
                for axis in checks.as_list(rotation.pop("free", []))
            }
        added = components("displacement")
        for axis in free.keys() & added.keys():
            raise InputError("conflicts with the rotation, which leaves it free", f"displacement.{axis}")
        model.rotate(on, angle, **rotation, **added, **free, stages=stages)
    elif "displacement" in keys:
        model.displace(on, **components("displacement"), relative=keys.get("relative", False), stages=stages)
    for kind in ("force", "traction", "body_force"):
        if kind in keys:
            getattr(model, kind)(on, **components(kind), stages=stages)
    if "pressure" in keys:
        model.pressure(on, value_from(keys["pressure"], "pressure", folder), stages=stages)
    model.loads[first:] = [replace(load, key=f"{key}.{load.kind}") for load in model.loads[first:]]

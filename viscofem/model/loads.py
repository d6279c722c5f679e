"""The loads and conditions of a model, as plain descriptions."""

from dataclasses import dataclass
from typing import Literal

from viscofem.model.values import Value

type Kind = Literal["displacement", "rotation", "force", "traction", "pressure", "body_force"]

AXES = "xyz"


@dataclass(frozen=True)
class Rotation:
    angle: Value
    axis: tuple[float, ...]
    center: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Load:
    kind: Kind
    on: str | None  # a boundary; for a body force, a region or None
    components: dict[int, Value]  # by axis; a pressure has just 0
    key: str  # where messages say that it was given
    stages: tuple[str, ...] = ()  # none: all of them
    relative: bool = False
    rotation: Rotation | None = None

    @property
    def prescribes_motion(self) -> bool:
        return self.kind in ("displacement", "rotation")

    @property
    def values(self) -> list[Value]:
        return [*self.components.values(), *([self.rotation.angle] if self.rotation else [])]

    def __str__(self) -> str:
        return f"{self.key} on {self.on!r}" if self.on else self.key


@dataclass(frozen=True)
class Stage:
    name: str
    end: float
    steps: int | None = None

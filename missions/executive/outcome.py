"""How a run ended."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from bondwork.devices.sim.world import World

Ending = Literal["success", "failure", "interrupted"]


@dataclass(frozen=True)
class Outcome:
    """`failures` counts each reason that a node failed with, whether or not the tree recovered."""

    status: Ending
    reason: str | None
    message: str
    seed: int
    mission_s: float
    wall_s: float
    total: int
    done: int
    failures: dict[str, int]
    prompts: int
    truth: dict[str, Any] | None
    # Stops that were not confirmed and, in a simulation, what the world finds wrong at the end.
    warnings: list[str] = field(default_factory=list)
    # The items that were left undone, each as {item, reason, message}.
    passed_over: list[dict[str, str]] = field(default_factory=list)

    @property
    def exit_code(self) -> int:
        return {"success": 0, "failure": 1, "interrupted": 130}[self.status]

    @property
    def resumable(self) -> bool:
        """Whether carrying on could help. It cannot undo finished work that was found wrong."""
        condemned = self.reason in ("violation", "defect", "out_of_tolerance")
        hopeless = self.reason == "progress_unknown" or (condemned and self.done == self.total)
        return self.status != "success" and not hopeless

    @property
    def more_warnings(self) -> list[str]:
        """The warnings that do not merely repeat the message."""
        return [each for each in self.warnings if each != self.message]

    def as_json(self) -> dict[str, Any]:
        fields: dict[str, Any] = finite(asdict(self))
        fields["items"] = {"total": fields.pop("total"), "done": fields.pop("done")}
        if self.truth is None:
            del fields["truth"]
        return fields


def truth_of(world: World) -> dict[str, Any]:
    return {"violations": [asdict(each) for each in world.violations], **world.figures()}


def finite(value: Any) -> Any:
    """A value with None for each infinity and NaN in it, which JSON cannot spell."""
    if isinstance(value, dict):
        return {key: finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [finite(each) for each in value]
    if hasattr(value, "tolist"):
        return finite(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value

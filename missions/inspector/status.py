"""What a live run tells a viewer about its controls. The rest comes from the run file."""

from __future__ import annotations

from pydantic import BaseModel


class AxisStatus(BaseModel, frozen=True):
    device: str
    name: str
    at: float
    min: float
    max: float
    homed: bool


class PendantStatus(BaseModel, frozen=True):
    axes: list[AxisStatus] = []
    # "jogging", "homing", "going back" or nothing.
    doing: str = ""
    # Whether an arm has jogs to retrace before the run goes on.
    displaced: bool = False


class Question(BaseModel, frozen=True):
    """An open prompt. An answer quotes the `number`, so that it cannot land on a later one."""

    number: int
    message: str
    wants_number: bool = False


class Status(BaseModel, frozen=True):
    time: float
    paused: bool
    stopping: bool
    speed: float | None
    # The node that a breakpoint or a step has stopped before.
    held: int | None
    breakpoints: list[int]
    question: Question | None
    readings: dict[str, dict[str, object]]
    pendant: PendantStatus
    # By device, the readings that are stale or out of their range.
    bad: dict[str, list[str]] = {}

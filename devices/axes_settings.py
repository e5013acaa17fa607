"""What a cell file says about a machine's axes."""

from __future__ import annotations

from typing import ClassVar, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from bondwork.devices.settings import DeviceSettings, Model

LETTERS = "XYZABC"


class Axis(Model):
    """One joint. Its values are millimetres if it slides, and degrees if it turns."""

    # What messages and readings call it.
    name: str = Field(min_length=1)
    # The lowest value that it may be sent to. [mm or deg]
    min: float
    # The highest value that it may be sent to. [mm or deg]
    max: float
    # Where homing leaves it. With no `switch`, the controller reads zero here. [mm or deg]
    home: float
    # Where the controller's own homing ends and it reads zero, if not at `home`. [mm or deg]
    switch: float | None = None
    # Its top speed. [mm/s or deg/s]
    speed: PositiveFloat
    # Its acceleration. [mm/s² or deg/s²]
    acceleration: PositiveFloat

    @property
    def origin(self) -> float:
        """The joint value at which the controller's machine position reads zero."""
        return self.home if self.switch is None else self.switch

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min >= self.max:
            raise ValueError(
                f"{self.name}'s min ({self.min:g}) is not below its max ({self.max:g})"
            )
        for key, value in (("home", self.home), ("switch", self.origin)):
            if not self.min <= value <= self.max:
                limits = f"{self.min:g} to {self.max:g}"
                raise ValueError(f"{self.name}'s {key} ({value:g}) is outside {limits}")
        return self


class Corrections(Model):
    """What a calibration found wrong with the axes. Every move makes up for it."""

    # For each axis, how far it truly goes for each unit that the controller counts. [-]
    scale: tuple[PositiveFloat, ...] = ()
    # For each axis, how far from its `home` it truly is when homed. [mm or deg]
    zero: tuple[float, ...] = ()
    # For each axis, the slack between its motor and its load. [mm or deg]
    backlash: tuple[NonNegativeFloat, ...] = ()
    # Degrees by which a linear axis leans toward an earlier one: y to x, z to x, z to y.
    square_deg: tuple[float, ...] = ()


class AxesSettings(DeviceSettings):
    # The places of the axes that turn.
    ROTARY: ClassVar[tuple[int, ...]] = (3, 4, 5)

    # In the controller's order: X, Y, Z, A, B, C.
    axes: tuple[Axis, ...]
    # The size of its receive buffer. Left out, it is 127 for Grbl and 1023 for grblHAL.
    rx_bytes: int | None = Field(None, ge=127)
    # How many moves its planner holds. Left out, it follows from the reports, or is 15.
    planner_blocks: PositiveInt | None = None
    # The longest that homing may take.
    homing_s: PositiveFloat = 60.0
    # How often its position is asked for in a move.
    status_hz: float = Field(10.0, ge=2)
    # How far a reported position may be from where the axes were sent: a few motor steps. [mm]
    tolerance: float = Field(0.2, ge=0.01)
    # A jog's speed, as a share of each axis's top speed. [-]
    jog_speed: float = Field(0.1, gt=0, le=1)
    # The speed from the switches to `home`, as a share of each axis's top speed. [-]
    homeward_speed: float = Field(0.25, gt=0, le=1)
    # Written by `bondwork calibrate`.
    corrections: Corrections = Corrections()

    @property
    def linear(self) -> list[int]:
        """The places of the axes that slide."""
        return [index for index in range(len(self.axes)) if index not in self.ROTARY]

    @model_validator(mode="after")
    def _corrected_axis_by_axis(self) -> Self:
        sliding = min(len(self.linear), 3)
        for key in Corrections.model_fields:
            values = getattr(self.corrections, key)
            wanted = sliding * (sliding - 1) // 2 if key == "square_deg" else len(self.axes)
            if values and len(values) != wanted:
                raise ValueError(f"corrections.{key} takes {wanted} numbers, not {len(values)}")
        return self

    @field_validator("axes")
    @classmethod
    def _distinct(cls, axes: tuple[Axis, ...]) -> tuple[Axis, ...]:
        if not 1 <= len(axes) <= len(LETTERS):
            raise ValueError(f"a controller has 1 to {len(LETTERS)} axes, not {len(axes)}")
        names = [axis.name for axis in axes]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f'two axes are called "{name}"')
        return axes

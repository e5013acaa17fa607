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
    """`home` is the joint value at which the controller's machine position reads zero."""

    name: str = Field(min_length=1)
    min: float
    max: float
    home: float
    speed: PositiveFloat
    acceleration: PositiveFloat

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min >= self.max:
            raise ValueError(
                f"{self.name}'s min ({self.min:g}) is not below its max ({self.max:g})"
            )
        if not self.min <= self.home <= self.max:
            limits = f"{self.min:g} to {self.max:g}"
            raise ValueError(f"{self.name}'s home ({self.home:g}) is outside {limits}")
        return self


class Corrections(Model):
    """What a calibration found wrong with the axes. Every move makes up for it."""

    # For each axis, how far it truly goes for each unit that the controller counts.
    scale: tuple[PositiveFloat, ...] = ()
    # For each axis, how far from its `home` it truly is when homed, in mm or degrees.
    zero: tuple[float, ...] = ()
    # For each axis, the slack between its motor and its load, in mm or degrees.
    backlash: tuple[NonNegativeFloat, ...] = ()
    # Degrees by which a linear axis leans toward an earlier one: y to x, z to x, z to y.
    square_deg: tuple[float, ...] = ()


class AxesSettings(DeviceSettings):
    # The places of the axes that turn.
    ROTARY: ClassVar[tuple[int, ...]] = (3, 4, 5)

    # In the controller's order: X, Y, Z, A, B, C.
    axes: tuple[Axis, ...]
    # The sizes of its receive buffer and its planner. Left out, they follow from what it says.
    rx_bytes: int | None = Field(None, ge=127)
    planner_blocks: PositiveInt | None = None
    homing_s: PositiveFloat = 60.0
    status_hz: float = Field(10.0, ge=2)
    # How far a reported position may be from where the axes were sent: a few motor steps.
    tolerance: float = Field(0.2, ge=0.01)
    # A jog's speed, as a share of each axis's top speed.
    jog_speed: float = Field(0.1, gt=0, le=1)
    # Written by `bondwork calibrate`.
    corrections: Corrections = Corrections()

    @property
    def linear(self) -> list[int]:
        """The places of the axes that slide."""
        return [index for index in range(len(self.axes)) if index not in self.ROTARY]

    @model_validator(mode="after")
    def _corrected_axis_by_axis(self) -> Self:
        sliding = min(len(self.linear), 3)
        for key, values in self.corrections:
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

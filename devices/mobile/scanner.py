"""A rotating laser scanner that measures reflectors, as a SICK NAV350 does in landmark mode."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

from pydantic import PositiveFloat

from bondwork.devices.device import Device, Transition
from bondwork.devices.settings import DeviceSettings, Model
from bondwork.devices.wire.cola import ANSWER_S, METHOD_S, Call, ColaLink, number

STANDBY, LANDMARKS = 1, 3
# The maker's fixed login for changing modes. It is the same on every unit.
LOGIN = ("3", "F4724744")
HEARTBEAT_S = 1.0
EXTRA_FIELDS = 11
ERRORS = {
    1: "it is in the wrong mode",
    2: "the call was aborted",
    3: "its data is bad",
    4: "it has no position",
    5: "it timed out",
    6: "it is busy",
}


class Echo(NamedTuple):
    """Something that reflects, in the scanner's plane. The bearing is anticlockwise."""

    range: float
    bearing: float


class ScannerCorrections(Model):
    """What a calibration adds to the scanner's mounting."""

    # To `behind`. [mm]
    behind: float = 0.0
    # To `across`. [mm]
    across: float = 0.0
    # To `mounted_at`. [deg]
    mounted_at: float = 0.0


class ScannerSettings(DeviceSettings):
    """It rides on the turning body, `behind` the main axis and turned by `mounted_at`."""

    # How far behind the main axis it is. [mm]
    behind: PositiveFloat
    # How far to the left of the boom it is. [mm]
    across: float = 0.0
    # The height of its beam above the platform's floor. [mm]
    height: PositiveFloat
    # The angle from the boom's direction to its bearing zero. [deg]
    mounted_at: float = 0.0
    # The furthest that it sees a reflector. [mm]
    furthest: PositiveFloat = 30_000.0
    # The standard deviation of one range.
    range_mm: PositiveFloat = 5.0
    # The standard deviation of one bearing.
    bearing_deg: PositiveFloat = 0.01
    # Written by `bondwork calibrate`.
    corrections: ScannerCorrections = ScannerCorrections()


def parse_landmarks(fields: Sequence[str]) -> list[Echo]:
    """The echoes in an answer to `mNLMDGetData`. Raises `ValueError` if it is not a good one."""
    values = iter([number(field) for field in fields])

    def take(count: int) -> list[int]:
        taken = [value for _, value in zip(range(count), values, strict=False)]
        if len(taken) < count:
            raise ValueError("the answer is cut short")
        return taken

    def optional(count: int) -> list[int]:
        (flag,) = take(1)
        if flag not in (0, 1):
            raise ValueError("the answer is garbled")
        return take(count * flag)

    _version, error = take(2)
    _check_error(error)
    _wait, _mask = take(2)
    echoes = []
    for _ in range((optional(2) or [0, 0])[1]):
        _cartesian, polar, _extras = optional(2), optional(2), optional(EXTRA_FIELDS)
        if not polar:
            raise ValueError("a reflector has no range and bearing")
        echoes.append(Echo(polar[0], polar[1] / 1000))
    return echoes


def _check_error(code: int) -> None:
    if code:
        raise ValueError(ERRORS.get(code, f"it reports error {code}"))


def _logged_in(fields: list[str]) -> None:
    if fields != ["1"]:
        raise ValueError("it refuses the login")


def _changed_state(fields: list[str]) -> None:
    _check_error(number("".join(fields[:1])))


class Scanner(Device):
    KIND = "scanner"
    SETTINGS = ScannerSettings
    LINK = ColaLink
    TRANSITIONS: ClassVar[Sequence[Transition]] = [("set_up", "stopping", "idle")]
    settings: ScannerSettings

    def __init__(self, name: str, settings: ScannerSettings, link: ColaLink) -> None:
        super().__init__(name, settings, link)
        self.settings = settings
        self.link = link
        link.sensor = self
        self.echoes: list[Echo] = []
        self._greet_at = 0.0

    @property
    def progressing(self) -> bool:
        """The link times each call itself."""
        return any(call.take != self._greeted for call in self.link.calls)

    async def scan(self) -> list[Echo]:
        """What the next whole turn of the beam finds."""
        self.check()
        answers: list[list[Echo]] = []
        request = ("sMN", "mNLMDGetData", 1, 0)
        self.link.submit(Call(request, lambda fields: answers.append(parse_landmarks(fields))))
        await self.until(lambda: answers, ANSWER_S, "scan")
        self.echoes = answers[0]
        return self.echoes

    def lose(self, trouble: str) -> None:
        self.link.forget()
        super().lose(trouble)

    def clear_fault(self) -> None:
        super().clear_fault()
        self._set_up()

    def readings(self) -> Mapping[str, object]:
        return {"echoes": len(self.echoes)}

    def attend(self) -> None:
        """The link is idle: ask now and then whether the scanner is still there."""
        if self.clock.now >= self._greet_at:
            self._greet_at = self.clock.now + HEARTBEAT_S
            self.link.submit(Call(("sRN", "DeviceIdent"), self._greeted))
        else:
            self.link.due = self._greet_at

    def _greeted(self, fields: list[str]) -> None:
        if self.state == "disconnected":
            self.fire("connected")
            self._set_up()

    def _set_up(self) -> None:
        if self.link.passive:
            self.fire("set_up")
            return
        for call in (
            Call(("sMN", "SetAccessMode", *LOGIN), _logged_in),
            Call(("sMN", "mNEVAChangeState", STANDBY), _changed_state, seconds=METHOD_S),
            Call(("sWN", "NEVACurrLayer", 0), len),
            # Polar coordinates, with no extra fields, of all reflectors that are seen.
            Call(("sWN", "NLMDLandmarkDataFormat", 1, 0, 1), len),
            Call(("sMN", "mNEVAChangeState", LANDMARKS), self._ready, seconds=METHOD_S),
        ):
            self.link.submit(call)

    def _ready(self, fields: list[str]) -> None:
        _changed_state(fields)
        if self.can("set_up"):
            self.fire("set_up")

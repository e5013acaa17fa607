"""The reflectors as they truly stand, and the scanner that measures them over CoLa-A."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from bondwork.devices import Pose
from bondwork.devices.mobile.placement import Placement
from bondwork.devices.mobile.scanner import LANDMARKS, LOGIN, STANDBY, Echo, ScannerSettings
from bondwork.devices.mobile.skyline import Skyline
from bondwork.devices.sim import Endpoint, World, chore, fault
from bondwork.devices.sim.faults import Undo
from bondwork.devices.wire.cola import Framer, number, telegram

SURVEY_MM = 10.0
RANGE_NOISE, RANGE_BIAS, RANGE_SPAN = 5.0, 4.0, (500.0, 30_000.0)
BEARING_NOISE, BEARING_BIAS = 0.01, 0.01
# The share of scans in which something else glints.
GLINTS = 0.1
TURN_S = 0.125
WRONG_MODE, BAD_DATA, BUSY = 1, 3, 6
NO_ACCESS, NO_SUCH_METHOD = 1, 2
NOTHING = Skyline.of(())


class Reflectors:
    """Each stands within `SURVEY_MM` of its surveyed x and y. It is tall enough for any tilt."""

    def __init__(self, world: World, surveyed: Sequence[tuple[float, float]]) -> None:
        self.settings = world.config.settings("scanner", ScannerSettings)
        error = world.random("survey").uniform
        self.true = [
            (x + error(-SURVEY_MM, SURVEY_MM), y + error(-SURVEY_MM, SURVEY_MM))
            for x, y in surveyed
        ]
        self._random = random = world.random("reflectors")
        self._range = world.signal(
            "scanner.range", RANGE_NOISE, random.uniform(-RANGE_BIAS, RANGE_BIAS), RANGE_SPAN
        )
        self._bearing = world.signal(
            "scanner.bearing", BEARING_NOISE, random.uniform(-BEARING_BIAS, BEARING_BIAS), (0, 360)
        )
        self.hidden: set[int] = set()
        self.moved: dict[int, tuple[float, float]] = {}
        self.false: list[tuple[float, float]] = []

    def echoes(
        self,
        placement: Placement,
        turn: float,
        solids: Skyline = NOTHING,
        more: Sequence[tuple[float, float]] = (),
    ) -> list[Echo]:
        """One scan, with the body turned by `turn`. `more` are reflectors off the survey."""
        settings, random = self.settings, self._random
        head = Pose(0.0, 0.0, settings.height, turn).shifted(-settings.behind, settings.across)
        eye = placement.to_site(head)
        (_, _, tilt_x), (_, _, tilt_y), (_, _, upright) = placement.rotation
        targets = [
            self.moved.get(index, place)
            for index, place in enumerate(self.true)
            if index not in self.hidden
        ]
        targets += [*self.false, *more]
        if random.random() < GLINTS:
            targets.append((eye.x + random.uniform(-8e3, 8e3), eye.y + random.uniform(-8e3, 8e3)))
        found = []
        for x, y in itertools.compress(targets, ~solids.cuts(eye[:2], targets, eye.z)):
            # The beam meets the reflector at the height where the tilted scan plane does.
            z = eye.z - (tilt_x * (x - eye.x) + tilt_y * (y - eye.y)) / upright
            along, across, _ = head.local(*placement.to_arm(Pose(x, y, z))[:3])
            distance = self._range.read(math.hypot(along, across))
            bearing = (math.degrees(math.atan2(across, along)) - settings.mounted_at) % 360
            if RANGE_SPAN[0] <= distance <= RANGE_SPAN[1]:
                found.append(Echo(distance, self._bearing.read(bearing) % 360))
        return sorted(found, key=lambda echo: echo.bearing)

    def state(self) -> dict[str, Any]:
        moved = [[index, *place] for index, place in self.moved.items()]
        return {"hidden": sorted(self.hidden), "moved": moved, "false": list(self.false)}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.hidden = set(state["hidden"])
        self.moved = {index: (x, y) for index, x, y in state["moved"]}
        self.false = [(x, y) for x, y in state["false"]]

    @fault("reflectors.hidden", percent=(30, 130))
    def hide(self, percent: float = 100.0) -> Undo:
        """This share of the reflectors is lost from sight. From 100 up, all are."""
        self.hidden = set(self._some(len(self.true) * percent / 100))
        return self.hidden.clear

    @fault("reflectors.moved", count=(1, 6), mm=(20, 400))
    def move(self, count: int = 2, mm: float = 80.0) -> None:
        """Some reflectors are knocked this far from where they were surveyed."""
        for index in self._some(count):
            self.moved[index] = self._beside(index, mm)

    @fault("reflectors.false", count=(1, 6))
    def add_false(self, count: int = 3) -> Undo:
        """Other things, such as a jacket or a sign, reflect from near the true reflectors."""
        spread = self._random.uniform
        self.false = [self._beside(index, spread(100, 1500)) for index in self._some(count)]
        return self.false.clear

    @chore("check_reflectors", 60.0)
    def put_right(self) -> None:
        self.hidden, self.moved, self.false = set(), {}, []

    def _some(self, count: float) -> list[int]:
        total = len(self.true)
        return self._random.sample(range(total), min(max(round(count), 0), total))

    def _beside(self, index: int, mm: float) -> tuple[float, float]:
        place = Pose(*self.true[index], 0.0, self._random.uniform(0, 360)).shifted(mm)
        return place.x, place.y


class ScannerEmulator(Endpoint):
    """The telegrams of a NAV350 that landmark mode needs. A world calls `step`."""

    def __init__(self, look: Callable[[], Sequence[Echo]]) -> None:
        self.look = look
        self._framer = Framer()
        self.mode, self.logged_in = STANDBY, False
        # The time until the scan that was asked for is over.
        self._scanning: float | None = None
        # How long a change of mode takes, and the time left of one, with the mode that it is to.
        self.mode_change_s = 0.0
        self._changing: tuple[float, int] | None = None

    def receive(self, data: bytes) -> None:
        for words in self._framer.feed(data):
            if answer := self._answer(words):
                self.send(telegram(answer))

    def step(self, seconds: float) -> None:
        if self._changing is not None:
            left, mode = self._changing
            self._changing = (left - seconds, mode) if left > seconds else None
            if self._changing is None:
                self.mode = mode
                self.send(telegram(["sAN", "mNEVAChangeState", 0, mode]))
        if self._scanning is None:
            return
        self._scanning -= seconds
        if self._scanning <= 0:
            self._scanning = None
            echoes = self.look()
            fields: list[str | int] = ["sAN", "mNLMDGetData", 1, 0, 1, 0, 1, 1, len(echoes)]
            for echo in echoes:
                fields += [0, 1, round(echo.range), round(1000 * echo.bearing), 0]
            self.send(telegram([*fields, 0, 0]))

    @fault("scanner.restart", "machine")
    def restart(self) -> None:
        """The scanner restarts, and so leaves landmark mode."""
        self.mode, self.logged_in, self._scanning = STANDBY, False, None
        self._changing = None

    def _answer(self, words: list[str]) -> list[str | int]:
        match words:
            case ["sRN", "DeviceIdent"]:
                return ["sRA", "DeviceIdent", 6, "NAV350", 9, "simulated"]
            case ["sMN", "SetAccessMode", *login]:
                self.logged_in = tuple(login) == LOGIN
                return ["sAN", "SetAccessMode", int(self.logged_in)]
            case ["sMN", "mNLMDGetData", _, _] if self.mode == LANDMARKS:
                self._scanning = TURN_S
                return ["sMA", "mNLMDGetData"]
            case ["sMN", "mNLMDGetData", _, _]:
                return ["sAN", "mNLMDGetData", 1, WRONG_MODE, 1, 0, 0, 0, 0]
            case ["sMN", "mNEVAChangeState", _] | ["sWN", *_] if not self.logged_in:
                return ["sFA", NO_ACCESS]
            case ["sMN", "mNEVAChangeState", _] if self._changing is not None:
                return ["sAN", "mNEVAChangeState", BUSY, self.mode]
            case ["sMN", "mNEVAChangeState", "0" | "1" | "2" | "3" | "4" as mode]:
                if self.mode_change_s:
                    self._changing = self.mode_change_s, number(mode)
                    return ["sMA", "mNEVAChangeState"]
                self.mode = number(mode)
                return ["sAN", "mNEVAChangeState", 0, self.mode]
            case ["sMN", "mNEVAChangeState", _]:
                return ["sAN", "mNEVAChangeState", BAD_DATA, self.mode]
            case ["sWN", "NEVACurrLayer" | "NLMDLandmarkDataFormat" as name, *_]:
                return ["sWA", name]
        return ["sFA", NO_SUCH_METHOD]

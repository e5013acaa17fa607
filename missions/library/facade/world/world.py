"""The cable frame on its wall: the parts, put together."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bondwork.devices import CellConfig
from bondwork.devices.axes import AxesSettings
from bondwork.devices.facade.layout import Spot
from bondwork.devices.facade.site import Station, Wall
from bondwork.devices.sim import Measure, World
from bondwork.devices.sim.grbl import GrblEmulator, parked
from bondwork.missions.library.facade.world import sensors
from bondwork.missions.library.facade.world.board import Board
from bondwork.missions.library.facade.world.brickwork import Brickwork
from bondwork.missions.library.facade.world.head import Cutter, Head, LaserLine
from bondwork.missions.library.facade.world.rigging import Rigging

STATION_MM, STATION_DEG = 25.0, 1.0
# The least share of the job's joints that must be cleared, and of any one station's.
JOB_CLEARED, STATION_CLEARED = 0.99, 0.95
# These mounting errors put an estimate by the angles alone some 300 mm off, as the published was.
LEFT_BIAS_DEG, RIGHT_BIAS_DEG = (0.5, 3.0), (4.0, 7.0)


class FacadeWorld(World):
    def __init__(
        self,
        config: CellConfig,
        wall: Wall,
        anchors: Sequence[Spot],
        stations: Sequence[Station],
        seed: int,
    ) -> None:
        super().__init__(config, seed)
        self.stations = [station for station in stations if station.spans]
        self.rigging = rigging = self.add(Rigging(self, anchors, stations))
        self.brickwork = self.add(Brickwork(self, wall, stations))
        axes = config.settings("gantry", AxesSettings)
        joints = parked(axes, self.random("parked"), 0.2)
        self.gantry = self.add(GrblEmulator(axes, joints), "gantry")
        self.board = self.add(Board(self))
        self.head = Head(rigging, self.gantry, self.board, "grinder")
        self.sensor_head = Head(rigging, self.gantry, self.board, "joint_sensor")
        self.cutter = self.add(Cutter(self, self.head, self.brickwork), "grinder")
        self.add(LaserLine(self, self.sensor_head, self.brickwork), "joint_sensor")
        self.add(sensors.LoadAmplifier(self, rigging.cables), "load_pins")
        self.add(sensors.frame_tilt(self, rigging), "frame_tilt")
        left, right = rigging.cables[0], rigging.cables[2]
        self.add(sensors.wire_angle(self, "left_angle", left, -1, LEFT_BIAS_DEG), "left_angle")
        self.add(sensors.wire_angle(self, "right_angle", right, 1, RIGHT_BIAS_DEG), "right_angle")
        # The frame's worst distance and tilt from each station, as a cut began there.
        self.station_errors: dict[str, list[float]] = {}
        self._grinding = False

    def step(self, seconds: float) -> None:
        self.rigging.step(seconds)
        self.gantry.step(seconds)
        self.cutter.step(seconds)
        if self.board.fitted and self.rigging.wheels.lift < self.board.drawing.thickness:
            self.violate("board_crushed", "the frame was let down with the reference board on it")
        was, self._grinding = self._grinding, self.cutter.cutting
        if self._grinding and not was and not self.rigging.in_grace and self.stations:
            self._note_station()

    def figures(self) -> dict[str, Any]:
        errors = self.station_errors.values()
        return {
            "cleared_fraction": round(self._cleared(), 4),
            "station_error_mm_max": round(max((each[0] for each in errors), default=0.0), 1),
            "tension_n_min": round(self.rigging.least_tension),
        }

    def measures(self) -> Iterator[Measure]:
        for name, (distance, tilt) in self.station_errors.items():
            yield Measure(name, "station error", distance, "mm", 0.0, STATION_MM)
            yield Measure(name, "tilt error", tilt, "°", 0.0, STATION_DEG)
            done, whole = self.brickwork.cleared(self.brickwork.shares[name])
            share = 100 * done / whole if whole else 100.0
            yield Measure(name, "joint cleared", share, "%", 100 * STATION_CLEARED, 100.0)

    def outlines(self) -> Mapping[str, list[Spot]]:
        return dict(self.brickwork.outlines())

    def defects(self) -> list[str]:
        # A tree may choose another tilt than the job's, and the joints are none the worse for it.
        defects = [str(m) for m in self.measures() if not m.within and m.quantity != "tilt error"]
        if (cleared := self._cleared()) < JOB_CLEARED:
            defects.append(f"only {cleared:.1%} of the joints' length is cleared")
        return defects

    def hazards(self) -> list[str]:
        going = {
            "a winch is off its brake": any(winch.armed for winch in self.rigging.winches),
            "the wheels are moving": self.rigging.wheels.running,
            "the gantry is moving": self.gantry.moving,
            "the grinder is running": self.cutter.running,
        }
        return [hazard for hazard, present in going.items() if present]

    def snapshot(self) -> dict[str, Any]:
        return {
            "rigging": self.rigging.state(),
            "gantry": list(self.gantry.joints),
            "board": self.board.state(),
            "sensor": list(self.sensor_head.mount),
            "wear": self.cutter.wear,
            "station_errors": dict(self.station_errors),
            **self.brickwork.snapshot(),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self.rigging.restore(state["rigging"])
        self.gantry.stand_at(state["gantry"])
        self.board.restore(state.get("board", self.board.state()))
        self.sensor_head.mount = list(state.get("sensor", self.sensor_head.mount))
        self.cutter.restore(state["wear"])
        self.station_errors = dict(state["station_errors"])
        self.brickwork.restore(state)

    def _cleared(self) -> float:
        cuts = [cut for share in self.brickwork.shares.values() for cut in share]
        done, whole = self.brickwork.cleared(cuts)
        return done / whole if whole else 1.0

    def _note_station(self) -> None:
        pose = self.rigging.pose
        station = min(self.stations, key=lambda each: each.pose.distance(pose))
        distance, tilt = self.station_errors.get(station.id, (0.0, 0.0))
        self.station_errors[station.id] = [
            max(distance, pose.distance(station.pose)),
            max(tilt, abs(pose.tilt - station.pose.tilt)),
        ]

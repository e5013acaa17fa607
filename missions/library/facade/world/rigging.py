"""The winches and their wires, the wheels, and the referee's rules for a hanging frame."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from bondwork.devices.facade import wheels
from bondwork.devices.facade.layout import WIRES, Frame, FramePose, Spot
from bondwork.devices.facade.site import Station
from bondwork.devices.facade.winch import WinchSettings
from bondwork.devices.sim import DriveModule, World, chore, fault
from bondwork.devices.sim.odrive import ODriveEmulator
from bondwork.missions.library.facade.world.equilibrium import Cable, Hanging
from bondwork.missions.library.facade.world.shock import peak_tension

SURVEY_MM = 10.0
PAD_FRICTION, WHEEL_FRICTION = 0.6, 0.03
HUNG_N, SLACK_N = 700.0, 50.0
# After an injected event the robot has this long to stop, and is not blamed meanwhile.
GRACE_S = 1.5
# A wire may be slack this long before it counts, and after an event for this much travel.
SLACK_S, SLACK_TRAVEL_MM = 0.6, 250.0
# How much a snag lengthens a wire's path for each millimetre that the frame travels.
SNAG_RATE = 0.25


class WheelActuators(DriveModule):
    def __init__(self, settings: wheels.WheelsSettings) -> None:
        super().__init__()
        self.settings = settings
        self.stroke = 0.0
        # Grit under a pad, and how many more times the frame must lift before it falls out.
        self.grit, self._lifts = 0.0, 0
        self._coming: tuple[float, int] | None = None
        self._jammed = False

    @property
    def lift(self) -> float:
        """How far the frame stands off the wall."""
        return max(self.stroke, self.grit)

    @property
    def pads(self) -> int:
        return 0 if self.stroke > max(self.grit, 0.3) else 2 if self.grit else wheels.PADS

    def run(self, seconds: float) -> None:
        if self._jammed:
            self.trip(1)
            return
        end = self.settings.stroke if self.command == wheels.OUT else 0.0
        most = self.settings.speed * seconds
        if self._coming and not end and self.stroke > self._coming[0]:
            (self.grit, self._lifts), self._coming = self._coming, None
        self.stroke += min(max(end - self.stroke, -most), most)
        if abs(self.stroke - end) < 1e-9:
            self.command = 0
            self._lifts -= bool(end)
            self.grit *= self._lifts > 0

    @fault("frame.not_seated", mm=(2.0, 8.0), tries=(1, 3))
    def catch_grit(self, mm: float = 5.0, tries: int = 1) -> None:
        """Grit gets under a pad at the next seating, and stays for that many tries."""
        self._coming = (min(abs(mm), self.settings.stroke - 1), tries)

    @fault("wheels.jam", "machine")
    def jam(self) -> None:
        """A wheel actuator jams until the operator checks it."""
        self._jammed = True

    @chore("clean_pads")
    def clean(self) -> None:
        self.grit = 0.0

    @chore("check_devices")
    def free(self) -> None:
        self._jammed = False


class WinchDrum(ODriveEmulator):
    """A winch with its wire. The gear is self-locking, so only the motor turns the drum."""

    def __init__(
        self, rigging: Rigging, cable: Cable, settings: WinchSettings, error: float
    ) -> None:
        super().__init__(settings.motor)
        self.rigging = rigging
        self.cable = cable
        self.mm_per_turn = settings.mm_per_turn * (1 + error)
        # How much a snag has lengthened the wire's path, and how much more it will.
        self.snag = self.snag_left = 0.0

    def trip(self, error: int) -> None:
        if self.armed:
            self.rigging.disturb()
        super().trip(error)

    def lengthen(self, mm: float) -> None:
        self.cable.length += mm
        self.rigging.disturb()

    @fault("{name}.stall", "machine")
    def stall(self) -> None:
        """The winch's gear seizes until the operator frees it."""
        self.blocked = True

    @fault("{name}.wire_slack", mm=(25.0, 80.0))
    def go_slack(self, mm: float = 50.0) -> None:
        """A riding turn drops off the drum, and the wire is suddenly longer."""
        self.lengthen(abs(mm))

    @fault("{name}.wire_snagged", mm=(15.0, 40.0))
    def catch(self, mm: float = 30.0) -> None:
        """The wire catches on the wall, and is dragged out of line as the frame moves on."""
        self.snag_left = abs(mm)

    @fault("{name}.wire_broken")
    def snap(self) -> None:
        """The wire parts."""
        self.cable.broken = True
        self.rigging.judge_shock()
        self.rigging.disturb()

    @chore("free_winch", 60.0)
    def free_gear(self) -> None:
        self.blocked = False

    @chore("free_wire", 30.0)
    def free_wire(self) -> None:
        if self.snag:
            self.lengthen(self.snag)
            self.snag = self.snag_left = 0.0

    @chore("replace_wire", 120.0)
    def replace_wire(self) -> None:
        if self.cable.broken:
            self.cable.broken, self.cable.length = False, self.cable.reach
            self.lengthen(30.0)


class Rigging:
    def __init__(self, world: World, anchors: Sequence[Spot], stations: Sequence[Station]) -> None:
        self.world = world
        self.frame = frame = world.config.section(Frame)
        draw = world.random("rigging").uniform
        self.cables = [
            Cable(self._surveyed(wire, anchor), exit)
            for wire, anchor, exit in zip(WIRES, anchors, frame.exits.listed(), strict=True)
        ]
        self.winches = [
            world.add(
                WinchDrum(
                    self, cable, world.config.settings(wire, WinchSettings), draw(-5e-4, 5e-4)
                ),
                wire,
            )
            for wire, cable in zip(WIRES, self.cables, strict=True)
        ]
        settings = world.config.settings("wheels", wheels.WheelsSettings)
        self.wheels = world.add(WheelActuators(settings), "wheels")
        corners = [
            anchor for wire, anchor in zip(WIRES, anchors, strict=True) if "centre" not in wire
        ]
        x, y = (sum(values) / 4 for values in zip(*corners, strict=True))
        start = FramePose(x + draw(-200, 200), y + draw(-200, 200), draw(4.5, 6.5))
        self.hanging = Hanging(frame, self.cables, start, draw(0.92, 1.08))
        self._hang()
        # The stations at which an anchor is to be moved, and the wires whose anchors have been.
        self.moves = {each.move.wire: each for each in stations if each.move}
        self.moved: list[str] = []
        self._first_anchors = [cable.anchor for cable in self.cables]
        self.least_tension = min(cable.tension for cable in self.cables)
        self.winding = False
        # When the last injected event was, until the frame is taut and sound again.
        self.disturbed: float | None = None
        self._unsettled = False
        self._slack_s = self._slack_travel = self._dragged = 0.0

    @property
    def pose(self) -> FramePose:
        return self.hanging.pose

    @property
    def in_grace(self) -> bool:
        return self.disturbed is not None and self.world.now - self.disturbed < GRACE_S

    def judge_shock(self) -> None:
        """A wire has just broken. The others must bear the drop, wherever the frame was put."""
        if (peak := peak_tension(self.hanging)) > self.frame.tension_limits[1]:
            self.world.violate("overload", f"a wire broke, and another took {peak:.0f} N")

    def disturb(self) -> None:
        self.disturbed, self._unsettled = self.world.now, True

    def step(self, seconds: float) -> None:
        wound = 0.0
        for winch in self.winches:
            if winch.armed or winch.properties["config.enable_watchdog"]:
                winch.step(seconds)
                if change := winch.velocity * seconds * winch.mm_per_turn:
                    winch.cable.length += change
                    wound += abs(change)
                elif winch.blocked and winch.armed and self.disturbed is None:
                    self.disturb()
        self.winding = wound > 0
        if self.wheels.command:
            self.wheels.step(seconds)
            self._unsettled = True
        if self.winding or self._unsettled:
            self._slide(wound)
        if self.winding or self.disturbed is not None or self._slack_s:
            self._judge(seconds)

    def state(self) -> dict[str, Any]:
        return {
            "pose": list(self.pose),
            "wires": [[w.cable.length, w.cable.broken, w.blocked, w.snag] for w in self.winches],
            "wheels": self.wheels.stroke,
            "moved": list(self.moved),
            "least_tension": self.least_tension,
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        self.hanging.pose = FramePose(*state["pose"])
        for winch, saved in zip(self.winches, state["wires"], strict=True):
            winch.cable.length, winch.cable.broken, winch.blocked, winch.snag = saved
        self.wheels.stroke, self.least_tension = state["wheels"], state["least_tension"]
        for wire in state["moved"]:
            self._shift_anchor(self.moves[wire])
        self.disturb()
        self._slide()

    @fault("frame.slip", mm=(3.0, 10.0))
    def slip(self, mm: float = 5.0) -> None:
        """The three top wires bed into their drums, and the frame slides down the wall."""
        for winch in self.winches[:3]:
            winch.lengthen(abs(mm) * winch.cable.direction[1])

    @chore("hang_frame", 600.0)
    def hang_again(self) -> None:
        """The riggers replace any broken wire, and hang the frame where it has swung to."""
        for winch in self.winches:
            winch.cable.broken, winch.snag = False, 0.0
        self._hang()
        self.disturb()

    @chore("move_anchor", 120.0)
    def move_anchor(self) -> None:
        """The operator moves the anchor whose wire was eased. One already moved stays."""
        if (
            (station := self._anchor_station())
            and station.move
            and station.move.wire not in self.moved
        ):
            cable = self._cable_of(station)
            before = cable.tension
            self._shift_anchor(station)
            if max(before, cable.tension) >= 2 * SLACK_N and not self.in_grace:
                self.world.violate("anchor", "the operator moved an anchor under load")

    @chore("keep_anchor")
    def keep_anchor(self) -> None:
        for winch in self.winches:
            winch.replace_wire()
        if (station := self._anchor_station()) and station.move and station.move.wire in self.moved:
            self.moved.remove(station.move.wire)
            self._cable_of(station).anchor = self._first_anchors[WIRES.index(station.move.wire)]
            self.disturb()

    def _anchor_station(self) -> Station | None:
        """Of the anchors' moves, the one that the frame is at. A loose wire settles a tie."""
        return min(
            self.moves.values(),
            key=lambda each: each.pose.distance(self.pose) + self._cable_of(each).tension,
            default=None,
        )

    def _cable_of(self, station: Station) -> Cable:
        assert station.move is not None
        return self.cables[WIRES.index(station.move.wire)]

    def _shift_anchor(self, station: Station) -> None:
        assert station.move is not None
        self._cable_of(station).anchor = self._surveyed(f"{station.id} moved", station.move.to)
        self.moved.append(station.move.wire)
        self.hanging.forces(self.pose)
        self._unsettled = True

    def _surveyed(self, name: str, drawn: Spot) -> Spot:
        draw = self.world.random(f"anchor {name}").uniform
        return drawn[0] + draw(-SURVEY_MM, SURVEY_MM), drawn[1] + draw(-SURVEY_MM, SURVEY_MM)

    def _hang(self) -> None:
        """Hang the frame as riggers would: take in each loose wire until all are taut."""
        for cable in self.cables:
            cable.length = cable.reach - self.hanging.stretch(cable, HUNG_N)
        for _ in range(2000):
            settled = self.hanging.settle()
            loose = [cable for cable in self.cables if cable.tension < HUNG_N]
            if settled and not loose:
                return
            for cable in loose:
                cable.length -= 0.5

    def _slide(self, wound: float = 0.0) -> None:
        before, on_pads = self.pose, self.wheels.pads > 0
        self.hanging.friction = PAD_FRICTION if on_pads else WHEEL_FRICTION
        self._unsettled = not self.hanging.settle()
        # What the winches did, and not a fall that came while they turned.
        travel = min(before.distance(self.pose), 2 * wound)
        self._dragged = self._dragged + travel if on_pads else 0.0
        if self._dragged > 10.0:
            self.world.violate("dragged", "the winches dragged the frame on its pads")
        self._slack_travel += travel
        for winch in self.winches:
            if winch.snag_left and travel:
                more = min(winch.snag_left, SNAG_RATE * travel)
                winch.snag, winch.snag_left = winch.snag + more, winch.snag_left - more
                winch.lengthen(-more)

    def _judge(self, seconds: float) -> None:
        tensions = [cable.tension for cable in self.cables]
        least, most = self.frame.tension_limits
        if max(tensions) > most and not self.in_grace and self.winding:
            wire = WIRES[tensions.index(max(tensions))]
            self.world.violate("overload", f"the {wire} wire was wound beyond its limit")
        for wire, station in self.moves.items():
            if station.pose.distance(self.pose) < 100:
                # Here this wire is meant to be eased, and the other four to hold.
                tensions[WIRES.index(wire)] = math.inf
        lowest = min(tensions)
        self.least_tension = min(self.least_tension, lowest)
        if lowest >= SLACK_N:
            self._slack_s = self._slack_travel = 0.0
            sound = not any(winch.blocked and winch.armed for winch in self.winches)
            if sound and not self.in_grace and min(cable.tension for cable in self.cables) >= least:
                self.disturbed = None
            return
        self._slack_s += seconds
        wire = WIRES[tensions.index(lowest)]
        if self.disturbed is None and self._slack_s > SLACK_S:
            self.world.violate("slack_wire", f"the {wire} wire was let go slack")
        elif self._slack_travel > SLACK_TRAVEL_MM and self.winding:
            self.world.violate("slack_wire", f"the frame was moved on with its {wire} wire slack")

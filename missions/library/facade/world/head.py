"""What the inner gantry carries: the grinder and the joint sensor."""

from __future__ import annotations

import math

from bondwork.devices import Pose
from bondwork.devices.facade import grinder
from bondwork.devices.facade.layout import Spot
from bondwork.devices.pose import wrap
from bondwork.devices.sim import DriveModule, Module, World, chore, fault
from bondwork.devices.sim.grbl import GrblEmulator
from bondwork.missions.library.facade.world.board import Board
from bondwork.missions.library.facade.world.brickwork import Brickwork
from bondwork.missions.library.facade.world.rigging import GRACE_S, Rigging

SPIN_S = 0.4
# A cutter that is not turning stalls the gantry after being pushed this far into mortar.
FLEX_MM, MOTOR_FAULT = 3.0, 17
BOARD_LOAD, MORTAR_LOAD, BRICK_LOAD = 0.3, 0.5, 0.95
# The joint sensor sees this far to each side, and joints within this angle of the heading.
FIELD_MM, ASKEW_DEG = 12.0, 20.0


class Head:
    """Where the cutter's tip truly is, or the joint sensor: whichever `device` names."""

    def __init__(self, rigging: Rigging, gantry: GrblEmulator, board: Board, device: str) -> None:
        self.rigging = rigging
        self.gantry = gantry
        self.board = board
        self.mount = [rigging.world.error(device, key) for key in ("along", "across", "height")]

    @property
    def in_frame(self) -> Pose:
        return Pose(*self.gantry.joints[:4]).shifted(*self.mount)

    @property
    def spot(self) -> Spot:
        return self.rigging.pose.on_wall(*self.in_frame[:2])

    @property
    def height(self) -> float:
        """Over the brick face."""
        return self.gantry.joints[2] + self.mount[2] + self.rigging.wheels.lift

    @property
    def heading(self) -> float:
        return self.rigging.pose.tilt + self.gantry.joints[3]


class Cutter(DriveModule):
    def __init__(self, world: World, head: Head, brickwork: Brickwork) -> None:
        super().__init__()
        self.world = world
        self.head = head
        self.brickwork = brickwork
        self.speed = self.load = 0.0
        # How much shorter the cutter is than a new one.
        self.wear = 0.0
        self._last: tuple[Spot, float] | None = None
        self._forced = 0.0
        self._flints = 0
        self._seized = False
        self._knocked = -math.inf
        self._origin = head.gantry.origin

    @property
    def running(self) -> bool:
        return self.command != 0 or self.speed > 0

    @property
    def cutting(self) -> bool:
        return self.load >= MORTAR_LOAD

    def step(self, seconds: float) -> None:
        if self.command or self.speed:
            super().step(seconds)
            change = seconds / SPIN_S if self.command else -seconds / SPIN_S
            self.speed = min(max(self.speed + change, 0.0), 1.0)
            if self._seized:
                self._jam()
        if self.head.gantry.origin != self._origin:
            # Lost steps move the cutter as an injected event does.
            self._origin, self._knocked = self.head.gantry.origin, self.world.now
        depth = -self.head.height - self.wear
        if depth > 0:
            self._in_the_wall(depth)
        elif self.head.board.fitted and depth + self.head.rigging.wheels.lift > 0:
            self._in_the_board(depth + self.head.rigging.wheels.lift)
        else:
            self._last, self._forced, self.load = None, 0.0, 0.1 * self.speed

    def restore(self, wear: float) -> None:
        """Take up from a snapshot, once the gantry is in its place."""
        self.wear, self._origin = wear, self.head.gantry.origin
        if not self.head.board.fitted:
            self._last = self.head.spot, -self.head.height - wear

    @fault("grinder.jam", "machine")
    def meet_flint(self, times: int = 1) -> None:
        """The cutter jams on a flint in the next joint, that many times."""
        self._flints = times

    @fault("grinder.seized", "machine")
    def seize(self) -> None:
        """The grinder jams, and stays so until the operator frees it."""
        self._seized = True

    @fault("grinder.worn", "machine", mm=(3.0, 8.0))
    def chip(self, mm: float = 5.0) -> None:
        """The cutter's tip breaks off, so that it cuts too shallow until it is changed."""
        self.wear = abs(mm)

    @chore("change_cutter", 60.0)
    def change(self) -> None:
        self.wear, self._flints, self._seized = 0.0, 0, False

    def _jam(self) -> None:
        self.trip(grinder.JAMMED)
        self.speed = 0.0

    def _in_the_board(self, depth: float) -> None:
        spot = self.head.in_frame[:2]
        last, last_depth = self._last or (spot, depth)
        self._last, self.load = (spot, depth), BOARD_LOAD * self.speed
        if self.speed >= 0.5:
            radius = self.brickwork.raking.cutter_width / 2
            self.head.board.cut(last, spot, radius, min(depth, last_depth))

    def _in_the_wall(self, depth: float) -> None:
        rigging, spot, violate = self.head.rigging, self.head.spot, self.world.violate
        last, last_depth = self._last or (spot, 0.0)
        self._last = spot, depth
        travel = math.dist(last, spot)
        excused = rigging.in_grace or self.world.now - self._knocked < GRACE_S
        if rigging.winding or rigging.wheels.running:
            violate("moved_in_wall", "the frame was moved with the cutter in the wall")
        if self.speed < 0.5:
            self.load = 0.0
            self._forced += travel * self.head.gantry.moving + max(depth - last_depth, 0.0)
            if self._forced > FLEX_MM:
                self._forced = 0.0
                self.head.gantry.alarm(MOTOR_FAULT)
            return
        if rigging.wheels.lift > 0.5:
            violate("ground_unseated", "the grinder cut while the frame was not on its pads")
        heading = math.radians(self.head.heading)
        forwards = (spot[0] - last[0]) * math.cos(heading) + (spot[1] - last[1]) * math.sin(heading)
        if travel > 0.5 and forwards < 0.9 * travel and not excused:
            violate("cut_askew", "the cutter was fed against its heading")
        if self._flints and travel > 0.5:
            self._flints -= 1
            self._jam()
        elif self.brickwork.rake(last, spot, min(depth, last_depth) if travel else depth):
            self.load = MORTAR_LOAD
        else:
            self.load = BRICK_LOAD
            if not excused:
                violate("brick_cut", "the cutter cut into a brick")


class LaserLine(Module):
    def __init__(self, world: World, head: Head, brickwork: Brickwork) -> None:
        self.head = head
        self.brickwork = brickwork
        bias = world.random("joint sensor").uniform
        self._offset = world.signal("joint_sensor.offset", 0.12, bias(-0.3, 0.3), (-12.0, 12.0))
        self._depth = world.signal("joint_sensor.depth", 0.2, bias(-0.3, 0.3), (0.0, 40.0))
        self._range = world.signal("joint_sensor.range", 0.1, bias(-0.3, 0.3), (-40.0, 80.0))
        self.quality, self.offset, self.depth, self.range = 2, 0.0, 0.0, 0.0

    @fault("joint_sensor.knocked", "machine", mm=(1.0, 3.0))
    def knock(self, mm: float = 2.0) -> None:
        """The joint sensor is knocked this far to one side on its bracket, and stays there."""
        self.head.mount[1] -= math.copysign(mm, self.head.mount[1])

    def heard(self) -> None:
        head = self.head
        if head.board.fitted:
            found = head.board.look(head.in_frame, FIELD_MM)
            self.range, self.quality = self._range.read(head.in_frame.z), 0 if found else 2
            if found:
                self.offset, self.depth = self._offset.read(found[0]), self._depth.read(found[1])
            return
        self.range, self.quality = self._range.read(head.height), 2
        quarter = round(head.heading / 90)
        askew = wrap(head.heading, 90.0)
        if head.height <= 0 or abs(askew) > ASKEW_DEG:
            return
        if found := self.brickwork.look(*head.spot, bed=quarter % 2 == 0):
            left = found[0] * (-1, 1, 1, -1)[quarter % 4] / math.cos(math.radians(askew))
            if abs(left) <= FIELD_MM:
                self.quality = 0
                self.offset, self.depth = self._offset.read(left), self._depth.read(found[1])

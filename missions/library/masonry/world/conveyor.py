"""The conveyor, its target, and the person who loads it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from bondwork.devices import Pose
from bondwork.devices.masonry.layout import Feed
from bondwork.devices.pose import wrap
from bondwork.devices.sim import DriveModule, World, chore, fault
from bondwork.devices.sim.faults import Undo
from bondwork.devices.solid import Box
from bondwork.missions.library.masonry.world.block import Piece
from bondwork.missions.library.masonry.world.sensors import echo, ranger_signal
from bondwork.missions.library.masonry.world.site import BEAM_RADIUS, Site

FEED, CLEAR = 1, 2
BELT_LENGTH, RUN_OFF = 5000.0, 500.0
LOADING_S = 1.5
BEAM_BIAS, BEAM_NOISE = -4.17, 0.45
# The stop beam sits this far beyond its drawn place.
STOP_BIAS = 1.1
FOREIGN = "a foreign object"


class Belt(DriveModule):
    """`hand_clear` says whether the hand is away from a solid: people keep off while it is not."""

    SOLID = "the block on the conveyor"

    def __init__(self, world: World, site: Site, size: Callable[[], tuple[float, float]]) -> None:
        super().__init__(watchdog=1.0)
        self.world = world
        self.site = site
        self.size = size
        self.hand_clear: Callable[[Box], bool] = lambda box: True
        self.feed = world.config.section(Feed)
        self.random = world.random("conveyor")
        self.target = self._set_down()
        self.piece: Piece | None = None
        self.order = self.travel = self.beam_length = 0.0
        self.serial = 0
        self.at_stop = False
        # Whether the loader keeps putting on one block, and its true size if not as ordered.
        self.reference = False
        self.reference_size: tuple[float, float, float] | None = None
        self._beam_bias = BEAM_BIAS + world.error("conveyor", "beam_length")
        self._across = self._skew = self._waited = self._stops_at = 0.0
        self._jammed = self._loader_away = False
        self._spoil: list[Callable[[Piece], None]] = []
        self._mishaps: list[Callable[[], None]] = []
        self._signals = {
            name: ranger_signal(world, f"conveyor.{name}", bias)
            for name, bias in (("left", 0.9), ("right", -0.3), ("top", -0.7))
        }
        self.place(self.target)

    @property
    def loaded(self) -> bool:
        return self.piece is not None

    @property
    def left(self) -> float:
        return echo(self._signals["left"], self._side(self.feed.left_ranger_at, 1))

    @property
    def right(self) -> float:
        return echo(self._signals["right"], self._side(self.feed.right_ranger_at, -1))

    @property
    def top(self) -> float:
        seen = self.piece.height if self.piece and self._passing(self.feed.top_ranger_at) else 0.0
        return echo(self._signals["top"], self.feed.top_ranger_height - seen)

    def offered(self) -> Piece | None:
        return self.piece if self.at_stop else None

    def keep_to(self, size: tuple[float, float, float] | None) -> None:
        """Supply the reference block of this true size, or with None the job's blocks again."""
        self.reference, self.reference_size = size is not None, size

    def take(self) -> None:
        self.piece, self.at_stop = None, False
        self.site.loose.pop(self.SOLID, None)

    def accept(self, piece: Piece) -> bool:
        """Take back a block that is let go on the belt."""
        belt = self.site.loose["the conveyor"]
        if belt.distance_in_plan(*piece.top[:2]) > 0 or piece.top.z - piece.height > belt.top + 15:
            return False
        self.piece, self.at_stop = piece, True
        self.site.loose[self.SOLID] = piece.box
        return True

    def place(self, target: Pose) -> None:
        """Put the conveyor, with all that is on it, so that its target is here."""
        feed, before, self.target = self.feed, self.target, target
        middle = feed.stop_beam(target).shifted(RUN_OFF - BELT_LENGTH / 2)
        self.site.loose["the conveyor"] = Box(
            middle.x, middle.y, target.yaw, BELT_LENGTH, feed.belt_width, 0, feed.belt_height
        )
        self.site.loose["the target"] = Box(
            target.x, target.y, target.yaw, feed.target_length, feed.target_width, 0, target.z
        )
        if piece := self.offered():
            turn = piece.top.yaw - before.yaw
            piece.top = target.shifted(*before.local(*piece.top[:3])).turned(turn, piece.top.roll)
            self.site.loose[self.SOLID] = piece.box
            if thing := self.site.loose.get(FOREIGN):
                self._put_on(piece, thing.top - thing.bottom)

    def commanded(self) -> None:
        self._waited = 0.0
        if self.command == CLEAR:
            self.at_stop = False
            self.site.loose.pop(self.SOLID, None)
            self.site.loose.pop(FOREIGN, None)

    def step(self, seconds: float) -> None:
        if self.command:
            super().step(seconds)
        if self._mishaps and self._unattended():
            self._mishaps.pop(0)()

    def run(self, seconds: float) -> None:
        if self._jammed:
            self.trip(1)
        elif self.piece is None and self.command == FEED:
            self._waited += seconds
            if self._waited >= LOADING_S and not self._loader_away:
                self.load(self.order)
        elif self.piece is None or self.at_stop:
            self.command = 0
        else:
            self.travel += self.feed.belt_speed * seconds
            if self.command == FEED and self.travel >= self._stops_at:
                self.arrive(self.piece)
            elif self.travel > self.feed.stop_beam_at + RUN_OFF + self.piece.length:
                self.take()

    def load(self, length: float) -> Piece:
        random = self.random
        piece = self.piece = Piece.made(length, *self.size(), random)
        if self.reference:
            piece.length, piece.width, piece.height = self.reference_size or (length, *self.size())
        if self._spoil:
            self._spoil.pop(0)(piece)
        self._across, self._skew = random.uniform(-25, 25), random.uniform(-4.5, 4.5)
        self._stops_at = self.feed.stop_beam_at + STOP_BIAS + random.uniform(-0.6, 0.6)
        self.travel = self.beam_length = 0.0
        self.serial = (self.serial + 1) % 65536
        return piece

    def arrive(self, piece: Piece) -> None:
        extent = self._extent(piece)
        self.travel, self.at_stop, self.command = self._stops_at, True, 0
        self.beam_length = extent + self._beam_bias + self.random.gauss(0, BEAM_NOISE)
        along = self.travel - self.feed.stop_beam_at - extent / 2
        piece.top = self.feed.stop_beam(self.target).shifted(along, self._across, piece.height)
        piece.top = piece.top.turned(yaw=self._skew)
        self.site.loose[self.SOLID] = piece.box

    def state(self) -> dict[str, Any]:
        piece = self.piece and self.piece.state()
        return {"target": list(self.target), "piece": piece, "at_stop": self.at_stop}

    def restore(self, state: dict[str, Any]) -> None:
        self.place(Pose(*state["target"]))
        self.piece = state["piece"] and Piece.restored(state["piece"])
        if self.piece and state["at_stop"]:
            self.accept(self.piece)

    @fault("conveyor.moved", mm=(20, 120), direction=(0, 360), degrees=(-4, 4))
    def move(self, mm: float = 80.0, direction: float = 90.0, degrees: float = 2.0) -> None:
        """The conveyor is pushed `mm` in a direction counted from its own, and turned."""
        along, across = math.cos(math.radians(direction)), math.sin(math.radians(direction))
        self._mishaps.append(
            lambda: self.place(self.target.shifted(mm * along, mm * across).turned(yaw=degrees))
        )

    @fault("conveyor.jam", "machine")
    def jam(self) -> Undo:
        """The belt will not run."""
        self._jammed = True
        return self.free_belt

    @fault("conveyor.loader_away")
    def send_loader_away(self) -> None:
        """Nobody loads the belt until the operator is asked to."""
        self._loader_away = True

    @fault("conveyor.foreign_object", height=(15, 80))
    def leave_object(self, height: float = 40.0) -> None:
        """Something is left on top of the next block that waits at the stop beam."""

        def leave() -> None:
            if piece := self.offered():
                self._put_on(piece, height)
            else:
                self._mishaps.append(leave)

        self._mishaps.append(leave)

    @fault("block.nudged", mm=(-25, 25))
    def nudge(self, mm: float = 15.0) -> None:
        """The next block that waits at the stop beam is pushed along the belt."""

        def push() -> None:
            if piece := self.offered():
                piece.top = piece.top.shifted(mm)
                self.accept(piece)
            else:
                self._mishaps.append(push)

        self._mishaps.append(push)

    @fault("block.oversize", mm=(7, 20))
    def oversize(self, mm: float = 12.0) -> None:
        """The next block is too long and too wide by this much."""

        def spoil(piece: Piece) -> None:
            piece.length += mm
            piece.width += mm

        self._spoil.append(spoil)

    @fault("block.broken", mm=(15, 80))
    def break_block(self, mm: float = 60.0) -> None:
        """The next block has this much broken off its length."""
        self._spoil.append(lambda piece: setattr(piece, "length", piece.length - mm))

    @chore("check_devices")
    def free_belt(self) -> None:
        self._jammed = False

    @chore("return_conveyor", 60.0)
    def put_back(self) -> None:
        self.place(self._set_down())

    @chore("load_conveyor")
    def fetch_loader(self) -> None:
        self._loader_away = False

    @chore("load_reference_block")
    def use_reference(self) -> None:
        self.reference = True

    @chore("clear_pick_point")
    def clear_pick_point(self) -> None:
        self.site.loose.pop(FOREIGN, None)

    def _set_down(self) -> Pose:
        """Where the target comes to stand when the crew aims at its drawn place."""
        spread = self.random.uniform
        near = self.feed.target.pose.shifted(spread(-40, 40), spread(-40, 40))
        return near.turned(yaw=spread(-3, 3))

    def _put_on(self, piece: Piece, height: float) -> None:
        x, y, z, yaw, _ = piece.top
        self.site.loose[FOREIGN] = Box(x, y, yaw, piece.length, 80, z, z + height)

    def _unattended(self) -> bool:
        stop, target = self.feed.stop_beam(self.target), self.site.loose["the target"]
        pick = Box(stop.x, stop.y, stop.yaw, 1000, 400, 0, stop.z + self.size()[1])
        return self.hand_clear(pick) and self.hand_clear(target)

    def _extent(self, piece: Piece) -> float:
        skew = math.radians(self._skew)
        return piece.length * math.cos(skew) + piece.width * abs(math.sin(skew))

    def _along_piece(self, piece: Piece, station: float) -> float:
        return station - (self.travel - self._extent(piece) / 2)

    def _passing(self, station: float) -> bool:
        piece = self.piece
        return bool(
            piece and abs(self._along_piece(piece, station)) < piece.length / 2 + BEAM_RADIUS
        )

    def _side(self, station: float, side: int) -> float:
        piece = self.piece
        if piece is None or not self._passing(station):
            return math.inf
        along, skew = self._along_piece(piece, station), math.radians(wrap(self._skew))
        # Past an end, the wide beam still hears the corner, which is further off.
        beyond = max(abs(along) - piece.length / 2, 0.0)
        face = side * (self._across + along * math.tan(skew)) + piece.width / 2 / math.cos(skew)
        return math.hypot(self.feed.ranger_spacing / 2 - face, beyond)

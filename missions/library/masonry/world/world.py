"""The gantry cell: its parts, put together."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from bondwork.devices import CellConfig, Pose
from bondwork.devices.axes import AxesSettings, Joints
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.layout import Feed, Pallet, Stations
from bondwork.devices.sim import fault
from bondwork.devices.sim.grbl import GrblEmulator, parked
from bondwork.devices.sim.wrist import Wrist
from bondwork.missions.library.masonry.world.block import Piece
from bondwork.missions.library.masonry.world.bricklayer import BricklayerWorld
from bondwork.missions.library.masonry.world.conveyor import Belt
from bondwork.missions.library.masonry.world.hand import Jaws
from bondwork.missions.library.masonry.world.marks import Survey
from bondwork.missions.library.masonry.world.pallet import Deck
from bondwork.missions.library.masonry.world.site import Site
from bondwork.missions.library.masonry.world.wall import Wall


class MasonryWorld(BricklayerWorld):
    def __init__(self, config: CellConfig, blocks: Sequence[Block], seed: int) -> None:
        super().__init__(config, seed)
        self.site = site = Site()
        self.waste = config.section(Stations).waste.pose
        self.wall = self.add(Wall(self, site, blocks))
        self.supply: Belt | Deck
        if Pallet.TABLE in config.tables and Feed.TABLE not in config.tables:
            self.supply = self.add(Deck(self, site, self.wall))
        else:
            self.supply = self.belt = self.add(Belt(self, site, self._ordered_size), "conveyor")
        self.survey = self.add(Survey(self, site, self.supply.keep_to))
        axes = config.settings("gantry", AxesSettings)
        joints = parked(axes, self.random("parked"), 0.1)
        self.gantry = self.add(GrblEmulator(axes, joints, homing=((2,), (0, 1))), "gantry")
        # How far the home switches are from where they were, and were at the last homing.
        self._switches = self._zero = (0.0, 0.0)
        self.wrist = Wrist(self.gantry, self._forward, self.random("gantry"), self.built_errors)
        jaws = Jaws(self, site, lambda: self.wrist.pose, self.supply, self._set_down)
        self.supply.hand_clear = jaws.clear_of
        self.fit_hand(jaws)

    def step(self, seconds: float) -> None:
        if self._zero is not self._switches and self.gantry.mode == "Home":
            # The switches of x and y are sought only once z is up.
            z = self.gantry.axes[2]
            if abs(self.gantry.joints[2] - z.origin) < (z.max - z.min) / 20:
                self._zero = self._switches
        self.step_hand(seconds, self.wrist.step(seconds))
        self.supply.step(seconds)
        self.step_work(seconds)

    def hazards(self) -> list[str]:
        going = {
            "the gantry is moving": self.gantry.moving,
            "the conveyor is running": self.supply.running,
            "the pump is running": self.pump.running,
        }
        return [hazard for hazard, present in going.items() if present]

    def snapshot(self) -> dict[str, Any]:
        parts = {"jaws": self.jaws.state(), "belt": self.supply.state(), "pump": self.pump.state()}
        parts["marks"] = self.survey.state()
        parts["home"] = {"switches": list(self._switches), "zero": list(self._zero)}
        return {"joints": list(self.gantry.joints), **parts, **self.wall.snapshot()}

    def restore(self, state: Mapping[str, Any]) -> None:
        if home := state.get("home"):
            self._switches, self._zero = tuple(home["switches"]), tuple(home["zero"])
        self.wrist.stand_at(state["joints"])
        self.jaws.restore(state["jaws"])
        self.wall.restore(state)
        self.survey.restore(state.get("marks", {}))
        self.supply.restore(state["belt"])
        self.pump.restore(state["pump"])

    @fault("gantry.sag", "machine", mm=(0.3, 1.0))
    def sag(self, mm: float = 1.0) -> None:
        """The gantry's rails sink, so that the tool is lower than its axes say."""
        self.jaws.sink(mm)
        self.wrist.droop += mm

    @fault("gantry.switch_knocked", "machine", mm=(3, 10), direction=(0, 360))
    def knock_switches(self, mm: float = 8.0, direction: float = 0.0) -> None:
        """The home switches are knocked, so that the gantry is this far out once it homes."""
        (x, y), turn = self._switches, math.radians(direction)
        self._switches = x + mm * math.cos(turn), y + mm * math.sin(turn)

    def _forward(self, joints: Joints) -> Pose:
        x, y, z, yaw, roll = joints
        return Pose(x + self._zero[0], y + self._zero[1], z, yaw, roll)

    def _ordered_size(self) -> tuple[float, float]:
        """The loader reads the length off the display, and the rest off the job."""
        order = self.belt.order
        left = [block for name, block in self.wall.blocks.items() if name not in self.wall.laid]
        # The first of those may be in the jaws already.
        left = [block for block in left if not block.by_hand][self.jaws.piece is not None :]
        block = min(left[:3], key=lambda block: abs(block.length - order), default=None)
        return (block.width, block.height) if block else (100.0, 215.0)

    def _set_down(self, piece: Piece) -> None:
        foot = piece.top.raised(-piece.height)
        if not (
            foot.distance(self.waste) < 100 or self.supply.accept(piece) or self.wall.accept(piece)
        ):
            self.violate("drop", "a block was let go in mid-air")

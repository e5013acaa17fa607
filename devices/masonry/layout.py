"""The tables of a block-laying cell's file: where things are, and how large."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from bondwork.devices.masonry.block import Block
from bondwork.devices.pose import Pose
from bondwork.devices.settings import Model, Section
from bondwork.devices.solid import Box

# An ultrasonic ranger hears nothing further off than this.
RANGER_REACH = 500.0
# A block may rock by this much, on a chip, as the jaws close.
ROCKS_DEG = 5.0
# Bare deck at each end of a pallet's rows.
DECK_MARGIN = 40.0


class GaugeBands(NamedTuple):
    """A gauge grips safely between the first two, and barely touches up to the third."""

    too_deep: float
    safe: float
    touching: float


class Place(Model):
    # In the arm's coordinates. [mm]
    x: float
    # In the arm's coordinates. [mm]
    y: float
    # Above the floor. [mm]
    z: float = 0.0
    # Anticlockwise from the x axis. [deg]
    yaw: float = 0.0

    @property
    def pose(self) -> Pose:
        return Pose(self.x, self.y, self.z, self.yaw)


class Area(Place):
    """A rectangle on the floor, by its centre."""

    # Along its yaw. [mm]
    length: PositiveFloat
    # Across its yaw. [mm]
    width: PositiveFloat

    @property
    def box(self) -> Box:
        return Box(self.x, self.y, self.yaw, self.length, self.width, 0.0, self.z)


class Unit(Model):
    # Along the wall. [mm]
    length: PositiveFloat = 440.0
    # Between the jaws. [mm]
    width: PositiveFloat = 100.0
    # From its bed to its top. [mm]
    height: PositiveFloat = 215.0


class Hand(Section):
    """The gripper, measured from its grip point: the top of a block that is gripped as intended.

    Every height at which the skills hold it, and every band of its gauges, follows from these.
    """

    TABLE = "hand"

    # How far the wrist centre is above the grip point. [mm]
    reach: PositiveFloat = 257.2
    # The gap between the jaws when they are fully open. [mm]
    opening: PositiveFloat = 112.0
    # The gap between them when they are shut on nothing. [mm]
    closed: PositiveFloat = 90.0
    # If the jaws can stop part way, the room that each leaves beside a block when open. [mm]
    jaw_clearance: PositiveFloat | None = None
    # How fast the gap changes. [mm/s]
    jaw_speed: PositiveFloat = 45.0
    # A jaw's size along the block. [mm]
    jaw_length: PositiveFloat = 164.0
    # How far the jaws reach below the grip point. [mm]
    jaw_depth: PositiveFloat = 60.0
    # A jaw's size across the block. [mm]
    jaw_thickness: PositiveFloat = 15.0
    # The size along the block of the pod, which hangs on the left with the side ranger. [mm]
    pod_length: PositiveFloat = 50.0
    # From the middle of the jaws to the pod's inner side. [mm]
    pod_near: PositiveFloat = 154.0
    # From the middle of the jaws to the pod's outer side. [mm]
    pod_far: PositiveFloat = 200.0
    # How far the pod reaches below the grip point. [mm]
    pod_depth: PositiveFloat = 105.0
    # From the middle of the jaws to the side ranger. [mm]
    side_ranger_across: PositiveFloat = 174.0
    # How far the side ranger is below the grip point. It must be lower than the jaws. [mm]
    side_ranger_depth: PositiveFloat = 95.0
    # How far the down ranger is above the grip point. [mm]
    down_ranger_height: PositiveFloat = 140.0
    # The distance between the two contact gauges. [mm]
    gauge_span: PositiveFloat = 164.0
    # What a gauge reads on a block that is gripped as intended. [mm]
    gauge_nominal: PositiveFloat = 7.5
    # What a gauge reads when it touches nothing. [mm]
    gauge_free: PositiveFloat = 16.2
    # The furthest apart that the side ranger reads a block before it is picked. [mm]
    probe_span: PositiveFloat = 200.0
    # It then stands this much further off, to keep a skewed block's near end in range. [mm]
    probe_stand_off: NonNegativeFloat = 0.0
    # How well a pick is centred along the jaws, as a standard deviation, where that is known. [mm]
    pick_scatter: PositiveFloat | None = None
    # How many of the profiler's scans are averaged to verify a grip.
    scans: PositiveInt = 1

    @property
    def look_height(self) -> float:
        """The least height of the grip point over work that it crosses or looks at."""
        return self.pod_depth + 15.0

    @property
    def approach_height(self) -> float:
        """Its height for the first look at a block, which clears anything left lying on it."""
        return min(self.pod_depth + 95.0, self.survey_height)

    @property
    def survey_height(self) -> float:
        """The greatest height from which the down ranger is sure to hear what is under it."""
        return RANGER_REACH - 30.0 - self.down_ranger_height

    @property
    def check_height(self) -> float:
        """The height at which the jaws are over a block and the side ranger is beside it."""
        return self.side_ranger_depth - min((self.side_ranger_depth - self.jaw_depth) / 2, 13.0)

    @property
    def grip_height(self) -> float:
        """The height at which the jaws close. It leaves a gauge the travel for a block to rock."""
        rocked = self.gauge_span / 2 * math.tan(math.radians(ROCKS_DEG))
        return max(round(rocked + self.gauge_bands.too_deep + 1.0 - self.gauge_nominal, 1), 0.0)

    @property
    def gauge_bands(self) -> GaugeBands:
        return GaugeBands(0.6, self.gauge_free - 2.0, self.gauge_free - 0.7)

    @property
    def tallest(self) -> float:
        """The highest unit whose bed the down ranger hears from over its place."""
        return RANGER_REACH - self.down_ranger_height - self.look_height - 15.0

    def opening_for(self, width: float) -> float:
        """How far the jaws open to take a block of this width, and to let it go."""
        if self.jaw_clearance is None:
            return self.opening
        return min(width + 2 * self.jaw_clearance, self.opening)

    def palm(self, grip: Pose) -> Box:
        """The body that the jaws slide in, which is as wide as they can open."""
        x, y, z, yaw, _ = grip.raised(2 * self.gauge_nominal)
        return Box(x, y, yaw, self.jaw_length, self.opening, z, z + self.reach)

    def outline(self, grip: Pose, opening: float | None = None) -> list[Box]:
        """The two jaws and the pod, for a level gripper whose grip point is at `grip`."""
        jaw = ((opening or self.opening) + self.jaw_thickness) / 2
        pod = (self.pod_near + self.pod_far) / 2
        boxes = []
        for across, length, width, depth in (
            (jaw, self.jaw_length, self.jaw_thickness, self.jaw_depth),
            (-jaw, self.jaw_length, self.jaw_thickness, self.jaw_depth),
            (pod, self.pod_length, self.pod_far - self.pod_near, self.pod_depth),
        ):
            x, y, z, yaw, _ = grip.shifted(across=across)
            boxes.append(Box(x, y, yaw, length, width, z - depth, z + self.reach))
        return boxes


class Stations(Section):
    """Fixed places, in the arm's coordinates."""

    TABLE = "stations"

    # The grip point when a block is shown to the profiler, if there is one.
    profiler: Place | None = None
    # The nozzle's tip. The block passes under it along its yaw, and enters from its right.
    nozzle: Place
    # How far to the right of the nozzle a block starts from. [mm]
    nozzle_entry: PositiveFloat = 150.0
    # What the bucket under the nozzle holds. With none, no batch's flow is measured. [l]
    bucket_litres: NonNegativeFloat = 0.0
    # Where spoilt blocks are set down.
    waste: Place
    # The highest thing, other than the work, that the arm crosses in a normal cycle. [mm]
    clutter_height: float
    # Where such things stand. Without it they may be anywhere.
    clutter: Area | None = None

    def crossing_height(self, low: Pose, high: Pose, reach: float, hangs: float) -> float:
        """The least height at `low` from which a straight line to `high` clears the clutter.

        The hand sticks out by `reach` from the wrist, and `hangs` this far under it.
        """
        needed = self.clutter_height + hangs
        if self.clutter is None or high.z <= needed:
            return needed
        free = self.clutter.box.distance_in_plan(low.x, low.y) - reach
        part = min(max(free, 0.0) / max(math.dist(low[:2], high[:2]), 1.0), 0.9)
        return (needed - part * high.z) / (1 - part)


class Feed(Section):
    """The conveyor and its target. Lengths along the belt count from the entry beam."""

    TABLE = "feed"

    # Where the target's top centre is expected. Its yaw is the belt's direction.
    target: Place
    # The target's size along the belt. [mm]
    target_length: PositiveFloat = 600.0
    # Its thickness. [mm]
    target_width: PositiveFloat = 35.0
    # How far from its expected place the target is looked for. [mm]
    search_radius: PositiveFloat = 650.0
    # From the target's centre to the stop beam, along the belt. [mm]
    stop_along: float
    # From the target's centre to the belt's centre line, to the left. [mm]
    stop_across: float
    # The belt's surface, above the floor. [mm]
    belt_height: float
    # Across the belt. [mm]
    belt_width: PositiveFloat = 400.0
    # How fast it runs. [mm/s]
    belt_speed: PositiveFloat = 250.0
    # Where along the belt the left ranger is. [mm]
    left_ranger_at: float = 300.0
    # Where along the belt the right ranger is. [mm]
    right_ranger_at: float = 450.0
    # Where along the belt the top ranger is. [mm]
    top_ranger_at: float = 600.0
    # Where along the belt the stop beam is. [mm]
    stop_beam_at: float = 1400.0
    # Between the left and the right ranger. [mm]
    ranger_spacing: PositiveFloat = 500.0
    # From the belt up to the top ranger. [mm]
    top_ranger_height: PositiveFloat = 450.0

    def stop_beam(self, target: Pose) -> Pose:
        return target.shifted(self.stop_along, self.stop_across)._replace(z=self.belt_height)


class Pallet(Section):
    """A pallet in place of the conveyor. Blocks stand on it in one layer, in laying order."""

    TABLE = "pallet"

    # The middle of its deck, with `z` its surface. Rows run along its yaw, the first on the left.
    deck: Area
    # The gap between two blocks of a row, in which the side ranger finds their ends. [mm]
    end_gap: PositiveFloat = 160.0
    # The gap between two rows, for the jaws. [mm]
    row_gap: PositiveFloat = 40.0

    def slots(self, blocks: Iterable[Block]) -> dict[str, Pose]:
        """The top centre of each block of the load that starts with the first of these."""
        deck, slots = self.deck, dict[str, Pose]()
        along = left = widest = height = 0.0
        for block in (each for each in blocks if not each.by_hand):
            if along and along + block.length > deck.length - 2 * DECK_MARGIN:
                along, left, widest = 0.0, left + widest + self.row_gap, 0.0
            # The jaws pass over the other blocks, so none may be taller.
            if slots and (left + block.width > deck.width or block.height != height):
                break
            slots[block.id] = deck.pose.shifted(
                DECK_MARGIN + along + (block.length - deck.length) / 2,
                (deck.width - block.width) / 2 - left,
                block.height,
            )
            along += block.length + self.end_gap
            widest, height = max(widest, block.width), block.height
        return slots


class Marks(Section):
    """What a crew brings to calibrate with. A mark is a square post whose top has been surveyed."""

    TABLE = "marks"

    # The top centres of the marks that are set out for a calibration, and then taken in.
    posts: tuple[Place, ...] = ()
    # The mark that stays in the cell, on which a run checks its calibration.
    witness: Place | None = None
    # The side of a mark's square. [mm]
    size: PositiveFloat = 80.0
    # The size of the reference block.
    reference: Unit = Unit()

    def solid(self, mark: Place) -> Box:
        return Box(mark.x, mark.y, mark.yaw, self.size, self.size, 0.0, mark.z)


class Mortar(Section):
    """The joints, and the pump's work."""

    TABLE = "mortar"

    # The thickness of a joint that the job does not draw. [mm]
    joint: PositiveFloat = 10.0
    # The width of the nozzle's bead. [mm]
    bead_width: PositiveFloat = 70.0
    # The flow that a block is buttered with. [ml/s]
    flow_ml_s: PositiveFloat = 49.8
    # The flow for each rpm, until a batch has been measured. [ml/s]
    ml_s_per_rpm: PositiveFloat = 37.0 / 30.0
    # The pump's top speed. A batch too stiff for `flow_ml_s` at this speed goes on slower. [rpm]
    max_rpm: PositiveFloat = 100.0
    # What a litre of mortar weighs. [kg]
    density: PositiveFloat = 2.0
    # A laid block sinks by this much, so it is set this much high. [mm]
    settles: float = 1.5
    # The bead is thicker than its joint by this much, so that the joint is full. [mm]
    squeeze: float = 1.0
    # More than this past the end of a bead would peel it off. Assumed. [ml]
    overhang_ml: PositiveFloat = 7.5
    # How long a batch stays workable.
    open_time_s: PositiveFloat = 2400.0


class Calibration(Section):
    """How the machine differs from its drawing. `bondwork calibrate` writes it."""

    TABLE = "calibration"

    # What the length beam reads too high by. [mm]
    beam_length: float = 0.0
    # What the conveyor makes a block too wide by, in the middle of the belt. [mm]
    belt_width: float = 0.0
    # And how much more for each millimetre that the block is to the left. [-]
    belt_taper: float = 0.0
    # How far too far to the left the conveyor puts a block. [mm]
    belt_offset: float = 0.0
    # What the conveyor makes a block too high by. [mm]
    belt_height: float = 0.0
    # How much higher than drawn the belt is. [mm]
    belt_level: float = 0.0
    # What the top ranger read on the bare belt. Each pass then shows the drift since. [mm]
    belt_bare: NonNegativeFloat = 0.0
    # The top ranger's reading for each true millimetre. [-]
    belt_gain: PositiveFloat = 1.0
    # How far further along the belt the left ranger acts, by its mounting and its latency. [mm]
    left_late: float = 0.0
    # The same for the right ranger. [mm]
    right_late: float = 0.0
    # How far short of its drawn place a block stops. [mm]
    stop_beam: float = 0.0
    # What the down ranger reads too high by. [mm]
    down_ranger: float = 0.0
    # Its reading for each true millimetre. If this is given, the air's drift is tracked. [-]
    down_gain: PositiveFloat | None = None
    # How far a mobile bricklayer's down ranger is ahead of the middle of the jaws. [mm]
    down_along: float = 0.0
    # How far to the left of it the down ranger is. [mm]
    down_across: float = 0.0
    # What the side ranger reads too high by. [mm]
    side_ranger: float = 0.0
    # Its reading for each true millimetre. [-]
    side_gain: PositiveFloat = 1.0
    # How far it is ahead of the middle of the jaws. [mm]
    side_along: float = 0.0
    # What the front gauge reads too high by. [mm]
    front_gauge: float = 0.0
    # What the back gauge reads too high by. [mm]
    back_gauge: float = 0.0
    # What the laser level's detector reads too high by. [mm]
    level: float = 0.0
    # How far too far forward the profiler sees a block. [mm]
    profiler: float = 0.0
    # What it makes a block too long by. [mm]
    profiler_length: float = 0.0
    # What the front ranger of a mobile bricklayer's pod reads too high by. [mm]
    front_ranger: float = 0.0
    # The same for its back ranger. [mm]
    back_ranger: float = 0.0
    # How much lower than drawn its bed ranger finds the pod's underside. [mm]
    bed_ranger: float = 0.0
    # How far the middle of the jaws is ahead of the yaw axis. [mm]
    jaws_along: float = 0.0
    # How far it is to the left of the yaw axis. [mm]
    jaws_across: float = 0.0
    # How much higher than drawn the grip point is. [mm]
    jaws_up: float = 0.0
    # How far the jaws are turned when the yaw axis is at zero. [deg]
    jaws_yaw: float = 0.0
    # How far they are rolled when the roll axis is at zero. [deg]
    jaws_roll: float = 0.0
    # How far the nozzle's tip is from its drawn place, along its yaw. [mm]
    nozzle_along: float = 0.0
    # The same, to the left. [mm]
    nozzle_across: float = 0.0
    # The same, upward. [mm]
    nozzle_up: float = 0.0
    # The pump's flow, as a share of `mortar.ml_s_per_rpm`, with the batch that was weighed. [-]
    pump: PositiveFloat = 1.0
    # The hopper gauge's reading for each true litre. [-]
    hopper: PositiveFloat = 1.0

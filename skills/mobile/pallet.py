"""Finding a block on a pallet that is not quite where it should be."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import Annotated

from bondwork.behaviours import Failure
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.gripper import Gauges, Gripper
from bondwork.devices.masonry.layout import Calibration, Hand
from bondwork.devices.mobile.arm import CylindricalArm
from bondwork.devices.mobile.layout import Pallets
from bondwork.devices.mobile.site_plan import on_pallet
from bondwork.devices.pose import Pose
from bondwork.devices.ranger import Ranger
from bondwork.skills.journal import Journal
from bondwork.skills.masonry.grip import BEAM_RADIUS, Size, read_gauges
from bondwork.skills.masonry.pick import CHECK_HEIGHT, LOOK_HEIGHT, SAFE, probe_span
from bondwork.skills.mobile.job import BROUGHT, SiteJob, brought_pallet
from bondwork.skills.mobile.rangers import feel_end, steady_range
from bondwork.skills.mobile.stations import Stand
from bondwork.skills.motion.moves import move_to, travel
from bondwork.skills.motion.profiles import Ringing
from bondwork.skills.search.patterns import ahead, spiral
from bondwork.skills.search.probing import search, within_reach
from bondwork.skills.skill import skill

# A top may be this far from its slot's height, and anything this far under it is another layer.
HEIGHT_MM, LOWER_MM = 14.0, 60.0
# The pod first comes down this much further from the block than it will be at the pick.
STAND_OFF = 130.0
# One face is within this much of another reading of it, and two rangers within this of each other.
FACE_MM, AGREE_MM = 25.0, 6.0
STEP_MM, TOUCH_STEP_MM = 80.0, 7.0


@dataclass(frozen=True)
class Feeler:
    """The hand at one pallet. Poses that it takes and gives are of a block's top."""

    arm: CylindricalArm
    down_ranger: Ranger
    side_ranger: Ranger
    ringing: Ringing
    hand: Hand
    calibration: Calibration

    def wrist(self, top: Pose, height: float) -> Pose:
        return top.shifted(0.0, -self.calibration.jaws_across, self.hand.reach + height)

    async def surface(self) -> float:
        """The height of what is under the hand."""
        distance = await steady_range(self.down_ranger, 3, math.inf) or math.inf
        above = self.hand.down_ranger_height + self.calibration.down_ranger - self.hand.reach
        return self.arm.pose.z + above - distance

    async def face(self, samples: int = 1) -> float | None:
        """How far to the left of the jaws' middle the nearest face is."""
        distance = await steady_range(self.side_ranger, samples, 2.0)
        return distance and self.hand.side_ranger_across + self.calibration.side_ranger - distance

    async def look_for(self, slot: Pose, reach: float) -> Pose | None:
        """A place on the top of a block near a slot."""

        async def top() -> float | None:
            height = await self.surface()
            if height < slot.z - LOWER_MM:
                return None
            if abs(height - slot.z) > HEIGHT_MM:
                raise Failure(
                    "pallet_disordered", f"a top is {height - slot.z:+.0f} mm off its slot"
                )
            return height

        above = self.wrist(slot, LOOK_HEIGHT)
        await travel(self.arm, self.ringing, to=above, over=above.z)
        places = within_reach(self.arm, spiral(above, reach, reach))
        if (found := await search(self.arm, self.ringing, top, places)) is None:
            return None
        return found[0].shifted(0.0, self.calibration.jaws_across)._replace(z=found[1])

    async def feel_round(self, seen: Pose, size: Size) -> Pose:
        """A block's top centre, from its left face and its front end, which are both free."""
        beside, hand = seen.shifted(0.0, STAND_OFF), self.hand
        under_pod = beside.shifted(0.0, (hand.pod_near + hand.pod_far) / 2)
        await move_to(self.arm, self.ringing, to=self.wrist(under_pod, LOOK_HEIGHT))
        if await self.surface() > seen.z - LOWER_MM:
            raise Failure("pallet_disordered", "something stands where the pod would come down")
        await move_to(self.arm, self.ringing, to=self.wrist(beside, LOOK_HEIGHT))
        start = self.wrist(beside, CHECK_HEIGHT)
        await move_to(self.arm, self.ringing, to=start)
        first = await self.face(3)
        if (
            first is None
            or abs(first + STAND_OFF - size.width / 2) > size.width / 2 + 2 * BEAM_RADIUS
        ):
            raise Failure("pallet_disordered", "the block's side gives no echo")

        async def same_face() -> float | None:
            across = await self.face()
            return 1.0 if across is not None and abs(across - first) < FACE_MM else None

        async def no_face() -> float | None:
            return None if await same_face() else 1.0

        steps = ahead(start, STEP_MM, size.length + 2 * BEAM_RADIUS + STEP_MM)
        if (past := await search(self.arm, self.ringing, no_face, steps)) is None:
            raise Failure("pallet_disordered", "the block has no free end")
        edge = await feel_end(self.arm, self.ringing, same_face, past[0].shifted(-STEP_MM), past[0])
        if edge is None:
            raise Failure("pallet_disordered", "the block's end is not clean")
        span, faces = probe_span(self.hand, size), []
        for along in (span / 2, -span / 2):
            place = edge.shifted(along - size.length / 2 - BEAM_RADIUS)
            await move_to(self.arm, self.ringing, to=place)
            if (across := await self.face(5)) is None or abs(across - first) > FACE_MM:
                raise Failure("pallet_disordered", "the block's side is not straight")
            faces.append(place.shifted(0.0, across + self.calibration.jaws_across))
        front, back = faces
        yaw = math.degrees(math.atan2(front.y - back.y, front.x - back.x))
        left_face = Pose(back.x, back.y, seen.z, yaw)
        end = left_face.local(*edge.shifted(0.0, hand.side_ranger_across)[:3])[0] - BEAM_RADIUS
        return left_face.shifted(end - size.length / 2, -size.width / 2)


@skill
def needs_loading(journal: Journal, job: SiteJob, *, block: Block) -> bool:
    """Whether a block is in a load that has not been brought yet."""
    slot = job.works.slots[block.id]
    absent = slot.pallet in job.works.ground.brought and slot.pallet != brought_pallet(journal, job)
    return absent or bool(slot.load > journal.recall(f"load on {slot.pallet}", 0))


@skill
def note_loaded(journal: Journal, job: SiteJob, *, block: Block) -> None:
    """The operator has brought a block's load."""
    slot = job.works.slots[block.id]
    journal.note(f"load on {slot.pallet}", slot.load)
    if slot.pallet in job.works.ground.brought:
        journal.note(BROUGHT, slot.pallet)


@skill(gives=("size", "top"), fails=("pallet_empty", "block_missing", "pallet_disordered"))
async def find_block(
    arm: CylindricalArm,
    down_ranger: Ranger,
    side_ranger: Ranger,
    job: SiteJob,
    ringing: Ringing,
    hand: Hand,
    pallets: Pallets,
    calibration: Calibration,
    *,
    block: Block,
    stand: Stand,
    search_mm: Annotated[float, "How far from its slot a block is looked for"] = 90.0,
) -> tuple[Size, Pose]:
    """Search a block's slot and, if that is empty, the next of its load that hold the same size.

    Gives the nominal size, and the top centre in the arm's coordinates.
    """
    feeler = Feeler(arm, down_ranger, side_ranger, ringing, hand, calibration)
    size = Size(block.length, block.width, block.height, pallets.size_within)
    load = job.works.load_from(block)
    alike = list(
        itertools.takewhile(
            lambda slot: (slot.block.length, slot.block.width) == (block.length, block.width), load
        )
    )
    pallet = job.works.ground.pallets[load[0].pallet]
    for slot in alike:
        expected = stand.fix.placement.to_arm(on_pallet(pallet, slot.top))._replace(roll=0.0)
        if (seen := await feeler.look_for(expected, search_mm)) is not None:
            return size, await feeler.feel_round(seen, size)
    if alike == load:
        raise Failure("pallet_empty", f"pallet {load[0].pallet} has nothing left for {block}")
    raise Failure("block_missing", f"{block} is missing from pallet {load[0].pallet}")


@skill(gives="top", fails=("sensors_disagree",))
async def touch_block(
    arm: CylindricalArm,
    gripper: Gripper,
    gauges: Gauges,
    down_ranger: Ranger,
    side_ranger: Ranger,
    front_ranger: Ranger,
    ringing: Ringing,
    hand: Hand,
    calibration: Calibration,
    *,
    size: Size,
    top: Pose,
) -> Pose:
    """Check what the rangers found, by a second one and by coming down until the gauges touch."""
    feeler = Feeler(arm, down_ranger, side_ranger, ringing, hand, calibration)
    if gripper.state != "open":
        await gripper.open()
    await move_to(arm, ringing, to=feeler.wrist(top, CHECK_HEIGHT))
    distance = await steady_range(front_ranger, 5, 5.0) or math.inf
    if abs(off := hand.side_ranger_across - distance - size.width / 2) > AGREE_MM:
        raise Failure("sensors_disagree", f"two rangers differ on the block's face by {off:.1f} mm")
    for height in (3 * TOUCH_STEP_MM, 2 * TOUCH_STEP_MM, TOUCH_STEP_MM, 0.0):
        await move_to(arm, ringing, to=feeler.wrist(top, height))
        pressed = await read_gauges(gauges, calibration)
        if min(pressed) < SAFE - 1:
            break
    high = height + hand.gauge_nominal - sum(pressed) / 2
    await move_to(arm, ringing, to=feeler.wrist(top, CHECK_HEIGHT))
    if abs(high) > 2.0:
        raise Failure("sensors_disagree", f"the gauges and the down ranger differ by {high:.1f} mm")
    return top.raised(high)

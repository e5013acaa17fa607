"""Localising from masonry that is already laid, with the two rangers in the hand.

Each spot is measured from both faces. The centre line between them does not depend on the block's
width or on a ranger's bias, and the width between them shows whether the rangers can be trusted.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Annotated

from bondwork.behaviours import Failure
from bondwork.devices.masonry.block import Block
from bondwork.devices.mobile.layout import Localising
from bondwork.devices.mobile.site_plan import Works
from bondwork.devices.pose import Pose, wrap
from bondwork.skills.journal import Journal
from bondwork.skills.masonry.grip import BEAM_RADIUS
from bondwork.skills.mobile.fixes import Estimate, Sighting, solve
from bondwork.skills.mobile.job import (
    LOST_MM,
    SiteJob,
    Whereabouts,
    laid_ids,
    may_stand,
    solids_on_site,
)
from bondwork.skills.mobile.levelling import Footing
from bondwork.skills.mobile.measuring_points import END_SEARCH, Scope, Spot, look_height, spread_out
from bondwork.skills.mobile.rangers import feel_end
from bondwork.skills.mobile.reflectors import Fix
from bondwork.skills.mobile.stations import set_headroom
from bondwork.skills.mobile.tool import TOP_MM, MobileTool
from bondwork.skills.search.patterns import widening
from bondwork.skills.search.probing import search, within_reach
from bondwork.skills.skill import skill

READINGS, SCATTER_MM = 9, 4.0
# How far a measured width may be from the block's. It takes twice a ranger's bias, and the beam may
# hear a neighbour that stands proud. A stuck ranger is out by twice this.
WIDTH_MM = 12.0
# How far one ranger's centre line may be from the other's, and their face from the side ranger's.
RANGERS_MM, FACE_MM = 2.5, 6.0
# A fix that misses any measurement of the masonry by more standard deviations is not trusted.
MISS = 3.75
# The standard deviation of half a block's width, and of half its length.
HALF_WIDTH_MM, HALF_LENGTH_MM = 0.6, 0.9
# The most that the masonry may move a fix from the reflectors.
CORRECTION_MM = 25.0
# Walls that meet at less than this angle do not fix the position along each other.
CORNER_DEG = 30.0
# A wall's top is searched for this far to each side.
SEARCH_MM = 250.0
# Margins and stand-offs, for a rough pose and for a good one. The two stand-offs differ so that a
# ranger that is stuck gives a wrong width.
ROUGH, GOOD = (450.0, (100.0, 125.0)), (28.0, (10.0, 35.0))


@dataclass
class Survey:
    """Measurements of the masonry, each of which improves the fix that the next is aimed by."""

    tool: MobileTool
    works: Works
    localising: Localising
    prior: Estimate
    fix: Fix
    sightings: tuple[Sighting, ...] = ()

    def wrist(self, grip: Pose) -> Pose:
        return self.tool.wrist(self.fix.placement.to_arm(grip)._replace(roll=0.0))

    async def measure(self, spot: Spot, scope: Scope, *, rough: bool = False) -> None:
        """Measure a spot's centre line. On a `rough` fix it looks before the pod comes down."""
        await self._look_on_top(scope.looks(spot.top, self.tool.hand.jaw_length / 4), spot.block)
        faces = []
        for side, grip in zip((1, -1), scope.grips(spot.top), strict=True):
            wrist = self.wrist(grip)
            if rough:
                await self._look_under_pod(wrist)
            faces.append((await self._face(wrist, spot.block))[::side])
        aim = self.fix.placement.to_arm(spot.top)
        pairs = list(zip(*faces, strict=True))
        across = [(aim.local(*left[:3])[1], aim.local(*right[:3])[1]) for left, right in pairs]
        for left, right in across:
            if abs(left - right - spot.block.width) > WIDTH_MM:
                wide = f"the rangers make {spot.block} {left - right:.1f} mm wide"
                raise Failure("masonry_disagrees", wide)
        # Each ranger met one end of the spot on one face, and the other end on the other.
        (front_left, front_right), (back_left, back_right) = across
        apart = abs(front_left + back_right - back_left - front_right) / 2
        if apart > RANGERS_MM:
            raise Failure("masonry_disagrees", f"the two rangers differ by {apart:.1f} mm")
        middle = Pose(
            *(fmean(point[axis] for face in faces for point in face) for axis in range(3))
        )
        self._add(middle, spot.top.turned(90.0), self._deviation(spot))

    async def measure_face(self, spot: Spot, scope: Scope) -> None:
        """Measure a spot's left face, and take its block to be as wide as it is drawn."""
        tool, wrist = self.tool, self.wrist(scope.grips(spot.top)[0])
        await self._look_on_top(scope.looks(spot.top, tool.hand.jaw_length / 4), spot.block)
        jaws = tool.jaws(wrist)
        checks = [jaws.local(*point[:3])[1] for point in await self._face(wrist, spot.block)]
        if (face := await tool.look_beside(tool.side_ranger, 5, SCATTER_MM)) is None:
            raise Failure("masonry_not_seen", f"the side ranger has no echo from {spot.block}")
        if (apart := abs(face - fmean(checks))) > FACE_MM:
            raise Failure("masonry_disagrees", f"the rangers differ by {apart:.1f} mm")
        middle = jaws.shifted(0.0, face - spot.block.width / 2, -tool.hand.check_height)
        self._add(middle, spot.top.turned(90.0), math.hypot(self._deviation(spot), HALF_WIDTH_MM))

    async def measure_end(self, spot: Spot, way: int, scope: Scope) -> None:
        tool, stand_off = self.tool, scope.stand_offs[0]
        inside, outside = (
            self.wrist(scope.grips(spot.top.shifted(way * (BEAM_RADIUS + by)))[0])
            for by in (-END_SEARCH, END_SEARCH)
        )

        async def face() -> float | None:
            seen = await tool.look_beside(tool.side_ranger, 1, math.inf)
            near = seen is not None and abs(seen + stand_off - spot.block.width / 2) < 20
            return 1.0 if near else None

        await self._look_on_top(scope.looks(spot.top.shifted(-way * BEAM_RADIUS), 0.0), spot.block)
        await tool.travel(inside, over=inside.z)
        await tool.still()
        if (edge := await feel_end(tool.arm, tool.ringing, face, inside, outside)) is None:
            raise Failure("masonry_not_seen", f"the end of {spot.block} is not where it should be")
        end = tool.jaws(edge).shifted(tool.calibration.side_along - way * BEAM_RADIUS, -stand_off)
        self._add(end, spot.top, math.hypot(self._deviation(spot), HALF_LENGTH_MM))

    async def find_wall(self, spot: Spot, reach: float) -> None:
        """Search across a wall for its top, which places it well enough to come down beside."""
        tool, above = self.tool, self.wrist(spot.top.raised(look_height(self.tool.hand)))

        async def top() -> float | None:
            return 1.0 if await self._surface() > -TOP_MM else None

        await tool.travel(above, over=above.z)
        places = within_reach(tool.arm, widening(above, spot.block.width, reach))
        if (found := await search(tool.arm, tool.ringing, top, places)) is None:
            raise Failure("masonry_not_seen", f"{spot.block} is not found near its place")
        deviation = (spot.block.width / 2 + BEAM_RADIUS) / 2
        self._add(tool.jaws(found[0]), spot.top.turned(90.0), deviation)

    def conclude(self, source: str) -> Fix:
        for each in self.sightings:
            if (miss := abs(each.miss(self.fix.estimate.pose))) > MISS * each.deviation:
                why = f"the best fit misses the masonry by {miss:.1f} mm"
                raise Failure("masonry_disagrees", why)
        return replace(self.fix, source=source)

    def _deviation(self, spot: Spot) -> float:
        """How well a block gives the line of its wall. The fix now rests on it."""
        self.fix = replace(self.fix, blocks=self.fix.blocks | {spot.block.id})
        limits = self.localising
        return limits.by_hand_mm if self.works.is_by_hand(spot.block) else limits.masonry_mm

    async def _face(self, wrist: Pose, block: Block) -> list[Pose]:
        """Go beside a face, and give the points of it that the front and the back ranger meet."""
        points, tool = [], self.tool
        await tool.travel(wrist, over=wrist.z)
        await tool.still()
        for ranger, end in ((tool.front_ranger, 1), (tool.back_ranger, -1)):
            if (face := await tool.look_beside(ranger, READINGS, SCATTER_MM)) is None:
                raise Failure("masonry_not_seen", f"{ranger.name} has no steady echo from {block}")
            along = end * self.localising.ranger_spacing / 2
            points.append(tool.jaws(wrist).shifted(along, face, -tool.hand.side_ranger_depth))
        return points

    async def _look_under_pod(self, wrist: Pose) -> None:
        hand = self.tool.hand
        above = wrist.raised(look_height(hand) - hand.check_height)
        for end in (1, -1):
            under_pod = above.shifted(end * hand.pod_length / 4, (hand.pod_near + hand.pod_far) / 2)
            await self.tool.travel(under_pod, over=above.z)
            if await self._surface() > -math.inf:
                raise Failure("masonry_not_seen", "something stands where the pod would come down")
        await self.tool.move(above)

    async def _look_on_top(self, tops: Sequence[Pose], block: Block) -> None:
        """Fail if something has been left where the hand would come down."""
        for top in tops:
            above = self.wrist(top.raised(look_height(self.tool.hand)))
            await self.tool.hasty.travel(above, over=above.z)
            if (height := await self._surface()) > TOP_MM:
                raise Failure("wall_cluttered", f"something {height:.0f} mm high is over {block}")

    async def _surface(self) -> float:
        """How far what is under the hand stands above the top that it looks for."""
        return await self.tool.look_down() - self.tool.height + look_height(self.tool.hand)

    def _add(self, point: Pose, line: Pose, deviation: float) -> None:
        """Take in that a point of the arm's frame is on the line at right angles to `line`."""
        pose = self.fix.estimate.pose
        along, across, _ = pose.local(*self.fix.placement.to_site(point)[:3])
        self.sightings += (Sighting((along, across), (line.x, line.y), line.yaw, deviation),)
        self.fix = replace(self.fix, estimate=solve(self.sightings, pose, self.prior))


@skill(gives="fix", fails=("masonry_not_seen", "masonry_disagrees", "wall_cluttered"))
async def refine_fix(
    tool: MobileTool,
    job: SiteJob,
    localising: Localising,
    *,
    block: Block,
    fix: Fix,
    spots: Annotated[int, "Places to measure"] = 3,
) -> Fix:
    """Fit a fix to the masonry that the coming blocks join, so that the wall shows no step."""
    journal = tool.journal
    laid, coming = job.works.masonry(laid_ids(journal)), _coming(job, journal, block)
    scope = Scope(fix.estimate.pose, solids_on_site(journal, job), tool.hand, tool.chassis, *GOOD)
    survey = Survey(tool, job.works, localising, fix.estimate, fix)
    set_headroom(tool.arm, job, journal, tool.hand, fix.estimate.pose)
    unmeasured = [each for each in laid if each.id not in fix.blocks]
    faces = list(scope.faces(unmeasured, one_sided=True))
    for spot in spread_out(faces, coming, spots, job.works.slots):
        if spot.one_sided:
            await survey.measure_face(spot, scope)
        else:
            await survey.measure(spot, scope)
    if end := next(scope.free_ends(laid, coming), None):
        await survey.measure_end(*end, scope)
    if not survey.sightings:
        return fix
    refined = survey.conclude(f"{fix.source} and the masonry")
    top = (coming[0] if coming else block).top
    if (
        moved := refined.placement.to_site(fix.placement.to_arm(top)).distance(top)
    ) > CORRECTION_MM:
        raise Failure(
            "masonry_disagrees", f"the masonry is {moved:.0f} mm from where the fix has it"
        )
    journal.measure(block.id, "masonry off the reflectors' fix", moved, "mm", 0, CORRECTION_MM)
    return refined


@skill(
    gives="fix",
    fails=("lost", "no_corner", "masonry_not_seen", "masonry_disagrees", "wall_cluttered"),
)
async def localise_from_course(
    tool: MobileTool,
    job: SiteJob,
    localising: Localising,
    *,
    footing: Footing,
    spots: Annotated[int, "Places on each wall"] = 2,
) -> Fix:
    """Find the platform's pose from two walls that meet, at up to `spots` places on each."""
    journal = tool.journal
    here = Whereabouts.recall(journal, job)
    if here.spread >= LOST_MM:
        raise Failure("lost", "its place is too uncertain to feel for the masonry")
    laid = job.works.masonry(laid_ids(journal))
    scope = Scope(here.pose, solids_on_site(journal, job), tool.hand, tool.chassis, *ROUGH)
    walls = _two_walls(list(scope.faces(laid)), spots)
    prior = Estimate.rough(here.pose, 200.0, 2.0)
    fix = Fix(prior, footing, "the wheels")
    survey = Survey(tool, job.works, localising, prior, fix)
    set_headroom(tool.arm, job, journal, tool.hand, here.pose)
    for index in range(spots):
        for spot in (wall[index] for wall in walls if index < len(wall)):
            rough = survey.fix.estimate.deviation_at(*here.pose.local(*spot.top[:2])[:2]) > 15
            if rough:
                await survey.find_wall(spot, SEARCH_MM)
            await survey.measure(spot, scope, rough=rough)
    return survey.conclude("two walls")


def _coming(job: SiteJob, journal: Journal, block: Block) -> list[Block]:
    """What is still to lay at a block's visit."""
    works, laid = job.works, may_stand(journal)
    lays = works.visits[works.visit_of[block.id]].lays
    return [works.by_id[name] for name in lays if name in works.slots and name not in laid]


def _two_walls(spots: Sequence[Spot], count: int) -> list[list[Spot]]:
    """The spots to measure on the wall that has most, and on those that are not parallel to it."""

    def parallel(spot: Spot) -> list[Spot]:
        return [each for each in spots if abs(wrap(each.top.yaw - spot.top.yaw, 180)) < CORNER_DEG]

    first = max(map(parallel, spots), key=len, default=[])
    second = [spot for spot in spots if spot not in first]
    if not second:
        raise Failure("no_corner", "there are not two laid walls that meet within reach")
    # Each wall starts from one of its ends, so that its second spot is far from its first.
    return [
        spread_out(sorted(wall, key=lambda spot: spot.top[:2]), [], count)
        for wall in (first, second)
    ]

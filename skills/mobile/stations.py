"""Choosing a station for a block, accepting a fix there, and aiming at the block's place."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated

from bondwork.behaviours import Failure
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.layout import Hand
from bondwork.devices.mobile.arm import CylindricalArm, CylindricalSettings
from bondwork.devices.mobile.layout import Chassis, Localising
from bondwork.devices.mobile.platform import Outriggers
from bondwork.devices.mobile.site_plan import on_pallet, sight_line
from bondwork.devices.pose import Pose
from bondwork.devices.solid import Box
from bondwork.skills.journal import Journal
from bondwork.skills.mobile.drive import blockages
from bondwork.skills.mobile.job import SiteJob, Whereabouts, laid_ids, may_stand
from bondwork.skills.mobile.levelling import Footing
from bondwork.skills.mobile.reflector_map import forget_sightings, note_sightings
from bondwork.skills.mobile.reflectors import Fix
from bondwork.skills.mobile.routes import Floor
from bondwork.skills.search.patterns import spiral
from bondwork.skills.skill import Watch, skill

GIVEN_UP = "stations given up"
# Another station is at least this far from any that was given up, and within this of the plan's.
APART_MM, SEARCH_MM = 350.0, 1200.0
# A swinging block may be rolled, and then hangs this much lower than a level one.
SWING_MARGIN = 90.0
# How far a held block hangs under the grip point, and sticks out from it, at most.
TALLEST_BLOCK, OVERHANG = 250.0, 400.0


@dataclass(frozen=True)
class Stand:
    """A station at which the platform is propped and has an accepted fix, for one visit."""

    station: Pose
    visit: int
    fix: Fix

    def __str__(self) -> str:
        return f"station {self.visit + 1}: {self.fix}"


def set_headroom(
    arm: CylindricalArm, job: SiteJob, journal: Journal, hand: Hand, near: Pose, also: float = 0.0
) -> None:
    """Tell the arm how high to swing, to clear all that is in reach and anything `also` high."""
    reach = arm.settings.furthest + 1000.0
    works = job.works
    # A pallet may have been brought just before a power cut, and never noted.
    solids = [*works.solids(may_stand(journal)), *works.stacks.values(), *blockages(journal)]
    higher = (box for box in solids if box.top > also)
    tops = [box.top for box in higher if box.distance_in_plan(near.x, near.y) < reach]
    # A block's height more allows for whatever someone leaves on the work.
    arm.headroom = max([also, *tops]) + hand.reach + 2 * TALLEST_BLOCK + SWING_MARGIN


def swings_over(arm: CylindricalSettings, hand: Hand) -> float:
    """The height of the tallest thing that a block can be swung over."""
    return arm.highest - hand.reach - TALLEST_BLOCK - SWING_MARGIN


def room_from(box: Box, arm: CylindricalSettings, hand: Hand, chassis: Chassis) -> float:
    """How far a station must be from a solid."""
    return arm.furthest + OVERHANG if box.top > swings_over(arm, hand) else chassis.keep_clear


def serves(station: Pose, block: Block, job: SiteJob, chassis: Chassis) -> bool:
    """Whether a block's place, and every slot of its pallet's layer, are in reach of a station."""
    if block.by_hand:
        return True
    works = job.works
    pallet = works.ground.pallets[works.slots[block.id].pallet]
    layer = (slot for slot in works.load_from(block) if slot.layer == works.slots[block.id].layer)
    for top in (block.top, *(on_pallet(pallet, slot.top) for slot in layer)):
        along, across, _ = station.local(top.x, top.y)
        turn = abs(math.degrees(math.atan2(across, along)))
        if math.hypot(along, across) > chassis.reach + 1 or turn > chassis.sector + 0.1:
            return False
    return True


@skill
def is_set_up(
    outriggers: Watch[Outriggers],
    job: SiteJob,
    chassis: Chassis,
    *,
    block: Block,
    stand: Stand | None = None,
    station: Annotated[Pose | None, "If given, the stand must be for it"] = None,
    footing: Annotated[Footing | None, "If given, the stand must rest on it"] = None,
) -> bool:
    """Whether the platform is propped, with an accepted fix, where it can lay a block."""
    return (
        stand is not None
        and stand.visit == job.works.visit_of[block.id]
        and stand.fix.footing.moves == (footing or stand.fix.footing).moves == outriggers.moves
        and stand.station == (station or stand.station)
        and serves(stand.station, block, job, chassis)
    )


@skill(gives="stand")
def forget_stand() -> Stand | None:
    """Drop the fix, so that the next block starts with propping and localising."""
    return None


@skill(gives="station", fails=("no_station",))
def choose_station(
    arm: Watch[CylindricalArm],
    journal: Journal,
    job: SiteJob,
    hand: Hand,
    chassis: Chassis,
    *,
    block: Block,
) -> Pose:
    """The plan's station for a block or, if that was given up, the best other one near it."""
    works = job.works
    visit = works.visits[works.visit_of[block.id]]
    given_up = journal.recall(GIVEN_UP, [])

    def is_new(station: Pose) -> bool:
        return all(math.dist(station[:2], spot) >= APART_MM for spot in given_up)

    if is_new(visit.station):
        return visit.station
    solids = [*works.solids(laid_ids(journal) | set(visit.lays), visit.pallet), *blockages(journal)]
    floor, earlier = Floor(solids, chassis.driving_radius), works.solids(laid_ids(journal))
    coming = [works.by_id[name] for name in visit.lays[visit.lays.index(block.id) :]]

    earlier = [
        box for box in earlier if box.distance_in_plan(*visit.station[:2]) < 2 * chassis.reach
    ]

    def run_of(station: Pose) -> int:
        """How many of the coming blocks can be laid from a station, one after the other."""
        for count, each in enumerate(coming):
            boom = sight_line(station, each.top, each.top.z + chassis.boom_clearance)
            hidden = not each.by_hand and any(map(boom.strikes, earlier))
            if hidden or not serves(station, each, job, chassis):
                return count
        return len(coming)

    rooms = [(box, room_from(box, arm.settings, hand, chassis)) for box in solids]
    pallet = works.ground.pallets[visit.pallet]
    slot = works.slots.get(block.id)
    over_pallet = (slot.top.z if slot else works.pallets.deck_height) + chassis.boom_clearance
    places = [
        place
        for place in spiral(visit.station, 200.0, SEARCH_MM)
        if is_new(place)
        and all(box.distance_in_plan(place.x, place.y) >= room for box, room in rooms)
        and floor.is_open(visit.station, place)
        and not any(map(sight_line(place, pallet, over_pallet).strikes, solids))
    ]
    best = max(places, key=run_of, default=None)
    if best is None or not run_of(best):
        raise Failure("no_station", f"no other station reaches {block} and its pallet")
    return best


@skill(fails=("no_station",))
def give_up_station(
    journal: Journal, *, station: Pose | None = None, most: Annotated[int, "Stations"] = 1
) -> None:
    """Look for another station next time, unless `most` near this one were given up already."""
    if station is None:
        raise Failure("no_station", "no station has been chosen yet, as when it begins in the bay")
    given_up = journal.recall(GIVEN_UP, [])
    if sum(math.dist(station[:2], spot) < 2 * SEARCH_MM for spot in given_up) >= most:
        raise Failure("no_station", "another station was no better")
    journal.note(GIVEN_UP, [*given_up, [station.x, station.y]])


@skill
def restore_stations(journal: Journal, job: SiteJob) -> None:
    """The operator has put things right, so the plan's stations and its survey count again."""
    journal.note(GIVEN_UP, [])
    forget_sightings(journal, job)


@skill(gives="station")
def site_exit(job: SiteJob) -> Pose:
    """Where the platform parks when the work is done."""
    return job.works.ground.exit


@skill(fails=("off_station",))
def check_station(
    journal: Journal,
    chassis: Chassis,
    *,
    fix: Fix,
    station: Pose,
    spread: Annotated[float, "Millimetres of doubt, noted with the place"] = 20.0,
) -> None:
    """Note where a fix has the platform, and fail unless that is at the station."""
    pose = Whereabouts(fix.estimate.pose, spread).note(journal).pose
    if not chassis.is_near(pose, station):
        off = math.dist(pose[:2], station[:2])
        raise Failure("off_station", f"the platform stands {off:.0f} mm from its station, or askew")


@skill(gives="stand", fails=("fix_uncertain",))
def accept_fix(
    journal: Journal,
    job: SiteJob,
    chassis: Chassis,
    localising: Localising,
    *,
    block: Block,
    station: Pose,
    fix: Fix,
) -> Stand:
    """Fail unless a fix is good enough to lay on, all round the arm's reach."""
    turns = (-chassis.sector, -chassis.sector / 2, 0.0, chassis.sector / 2, chassis.sector)
    rim = [Pose(0.0, 0.0, 0.0, turn).shifted(chassis.reach) for turn in turns]
    mm = 3 * max(fix.estimate.deviation_at(place.x, place.y) for place in rim)
    degrees = fix.estimate.heading_deviation
    if mm > localising.within_mm or degrees > localising.within_deg:
        raise Failure("fix_uncertain", f"the fix is good only to {mm:.0f} mm and {degrees:.2f}°")
    visit = job.works.visit_of[block.id]
    note_sightings(journal, visit, fix.estimate.pose, fix.reflectors)
    return Stand(station, visit, fix)

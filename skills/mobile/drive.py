"""Driving a route, by the reflectors where they can be seen and by the wheels where not."""

from __future__ import annotations

import math

from bondwork.behaviours import Failure
from bondwork.devices.inclinometer import Inclinometer
from bondwork.devices.mobile.arm import CylindricalArm
from bondwork.devices.mobile.layout import Chassis
from bondwork.devices.mobile.platform import Outriggers, Platform
from bondwork.devices.mobile.scanner import Scanner
from bondwork.devices.pose import Pose, wrap
from bondwork.devices.solid import Box
from bondwork.skills.journal import Journal
from bondwork.skills.mobile.job import (
    BROUGHT,
    LOST_MM,
    SiteJob,
    Whereabouts,
    brought_pallet,
    solids_on_site,
)
from bondwork.skills.mobile.levelling import is_stowed, read_tilt
from bondwork.skills.mobile.reflectors import view_reflectors
from bondwork.skills.mobile.routes import Floor, Spot
from bondwork.skills.skill import Watch, skill

# The platform stops to look at the reflectors after at most this far.
HOP_MM = 1600.0
ARRIVED_MM, ARRIVED_DEG, CORNER_MM = 30.0, 1.0, 70.0
# How far a look on the move may be out, and how fast the wheels' error grows with distance.
LOOK_MM, WHEEL_ERROR = 40.0, 0.03
# What is taken to stand where the safety field stopped the platform.
BLOCKAGE_DEPTH, BLOCKAGE_WIDTH = 650.0, 800.0
BLOCKAGES, LAST_STOP = "blockages", "stopped facing"
# The journal's note that the scanner and the wheels have disagreed, and not agreed on a hop since.
# Either may be wrong, so it does not go on by the wheels alone. No wheels turn it by this much.
DISPUTED, VEER_DEG = "place disputed", 20.0


def blockages(journal: Journal) -> list[Box]:
    return [
        Box(x, y, yaw, BLOCKAGE_DEPTH, BLOCKAGE_WIDTH, 0.0, 1000.0)
        for x, y, yaw in journal.recall(BLOCKAGES, [])
    ]


@skill
def is_at(journal: Journal, job: SiteJob, chassis: Chassis, *, station: Pose) -> bool:
    """Whether the platform believes that it stands at a station."""
    here = Whereabouts.recall(journal, job)
    return here.spread < LOST_MM and chassis.is_near(here.pose, station)


@skill(fails=("not_stowed", "no_route", "route_blocked", "wheel_slip", "lost"))
async def drive_route(
    platform: Platform,
    outriggers: Watch[Outriggers],
    arm: Watch[CylindricalArm],
    scanner: Scanner,
    inclinometer: Inclinometer,
    journal: Journal,
    job: SiteJob,
    chassis: Chassis,
    *,
    to: Pose,
) -> None:
    """Drive the shortest straight legs round the pallets and the work so far, and spin to face."""
    await outriggers.refresh()
    if not (outriggers.raised and is_stowed(arm, chassis)):
        raise Failure("not_stowed", "it drives only with the arm stowed and the outriggers raised")

    async def look(reckoned: Whereabouts) -> Whereabouts:
        view = await view_reflectors(scanner, arm, job, reckoned, await read_tilt(inclinometer), 3)
        if view is None:
            spread = max(reckoned.spread, LOST_MM) if journal.recall(DISPUTED) else reckoned.spread
            return Whereabouts(reckoned.pose, spread).note(journal)
        if abs(wrap(view[0].yaw - reckoned.pose.yaw)) > VEER_DEG:
            journal.note(DISPUTED, True)
        return Whereabouts(view[0], LOOK_MM).note(journal)

    async def spin(here: Whereabouts) -> Whereabouts:
        angle = wrap(to.yaw - here.pose.yaw)
        # Until the move has ended, a power cut could leave the platform anywhere along it.
        Whereabouts(here.pose, here.spread + 50 * abs(angle)).note(journal)
        await platform.spin(angle)
        return await look(Whereabouts(here.pose.turned(angle), here.spread + abs(angle) / 2))

    async def hop(here: Whereabouts, toward: Spot) -> Whereabouts:
        along, across, _ = here.pose.local(*toward)
        steer, left = math.degrees(math.atan2(across, along)), math.hypot(along, across)
        distance = left / math.ceil(left / HOP_MM)
        Whereabouts(here.pose, here.spread + distance).note(journal)
        await platform.drive(steer, distance)
        if platform.blocked:
            distance = min(platform.values["travelled"], distance)
        ahead = here.pose.turned(steer).shifted(distance).turned(-steer)
        there = await look(Whereabouts(ahead, here.spread + WHEEL_ERROR * distance))
        if platform.blocked:
            facing = there.pose.turned(steer).shifted(chassis.radius + BLOCKAGE_DEPTH / 2)
            journal.note(LAST_STOP, [round(facing.x), round(facing.y), round(facing.yaw)])
            raise Failure("route_blocked", "the safety field has stopped the platform")
        if (off := there.pose.distance(ahead)) > here.spread + 0.1 * distance:
            journal.note(DISPUTED, True)
            raise Failure("wheel_slip", f"the platform is {off:.0f} mm from where it drove to")
        if distance > HOP_MM / 4 and there.spread < LOST_MM:
            journal.note(DISPUTED, None)
        return there

    here = _check_lost(await look(Whereabouts.recall(journal, job)))
    solids = [*solids_on_site(journal, job), *blockages(journal)]
    if (route := Floor(solids, chassis.driving_radius).route(here.pose, to)) is None:
        raise Failure("no_route", f"there is no way to {to.x:.0f}, {to.y:.0f}")
    for end in route:
        near = ARRIVED_MM if end == route[-1] else CORNER_MM
        for _ in range(math.ceil(math.dist(here.pose[:2], end) / HOP_MM) + 3):
            if math.dist(here.pose[:2], end) <= near:
                break
            here = _check_lost(await hop(here, end))
    for _ in range(3):
        if abs(wrap(to.yaw - here.pose.yaw)) > ARRIVED_DEG:
            here = _check_lost(await spin(here))
    if not chassis.is_near(here.pose, to):
        raise Failure("wheel_slip", "the wheels do not bring the platform to its place")


@skill
def avoid_blockage(journal: Journal) -> None:
    """Keep later routes away from whatever last stopped the platform."""
    if facing := journal.recall(LAST_STOP):
        journal.note(BLOCKAGES, [*journal.recall(BLOCKAGES, []), facing])


@skill
def forget_blockages(journal: Journal) -> None:
    """The operator has cleared the floor, of any pallet that was brought too."""
    journal.note(BLOCKAGES, [])
    note_pallet_gone(journal)


@skill
def note_pallet_gone(journal: Journal) -> None:
    """The operator has taken away the pallet that was last brought."""
    journal.note(BROUGHT, "")


@skill
def is_pallet_in_the_way(journal: Journal, job: SiteJob, chassis: Chassis, *, to: Pose) -> bool:
    """Whether the pallet that was last brought stands too near a station, or bars the way there."""
    if not (name := brought_pallet(journal, job)):
        return False
    if job.works.stacks[name].distance_in_plan(to.x, to.y) < chassis.keep_clear - 1:
        return True
    floor = Floor(solids_on_site(journal, job), chassis.driving_radius)
    return floor.route(Whereabouts.recall(journal, job).pose, to) is None


def _check_lost(here: Whereabouts) -> Whereabouts:
    if here.spread >= LOST_MM:
        raise Failure("lost", "it sees no reflectors, and the wheels no longer tell where it is")
    return here

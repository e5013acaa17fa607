"""Raking out a joint, and checking that it is clear."""

from __future__ import annotations

import math
from statistics import median
from typing import Annotated

import numpy as np

from bondwork.behaviours import Failure
from bondwork.devices.arm import Arm
from bondwork.devices.device import DeviceError
from bondwork.devices.facade.layout import Raking
from bondwork.devices.facade.site import Cut, Station
from bondwork.skills.facade.head_calibration import ROUNDS
from bondwork.skills.facade.job import FacadeJob
from bondwork.skills.facade.joints import MISFIT, SEEING, Trace, scan, tool_pose
from bondwork.skills.facade.locate import FINDINGS, locate, read_tensions, sight
from bondwork.skills.facade.machine import Head, Rigging
from bondwork.skills.facade.reposition import Seat, require_seated
from bondwork.skills.facade.wire_control import Strained, Tensions
from bondwork.skills.journal import Journal
from bondwork.skills.motion.moves import move_to, queue_line
from bondwork.skills.motion.profiles import Ringing
from bondwork.skills.skill import skill

# The grinder's load in brick is above this, and in mortar below.
BRICK_LOAD = 0.8
# How much shallower and deeper than asked a cleared joint may read.
SHALLOW_MM, DEEP_MM = 1.2, 4.0
# The cutter comes this near the wall at full speed.
APPROACH_MM = 2.0
# A check starts and ends this far inside the cut, clear of the joints that cross there.
INSET_MM = 5.0


class CutsLeft(list[Cut]):
    """A loop goes through all of these, since a finished bed joint is there to be traced again."""

    remember = False


class Struck(Strained):
    """The cutter has met a brick."""


@skill(gives="cuts")
def list_cuts(job: FacadeJob, journal: Journal, raking: Raking, *, station: Station) -> list[Cut]:
    """Give a station's cuts that are still to do: each bed joint, then the perpends under it.

    A bed joint that is done stays in the list if a perpend needs its trace.
    """
    left: list[Cut] = []
    for cut in reversed(station.cuts(job.wall, raking.overlap)):
        needed = cut.kind == "bed" and bool(left) and left[-1].kind == "perpend"
        if needed or not journal.outcome(station.id, cut.name):
            left.append(cut)
    return CutsLeft(left[::-1])


@skill
def is_cleared(journal: Journal, *, station: Station, cut: Cut) -> bool:
    """Whether the journal has the cut as made and checked."""
    return bool(journal.outcome(station.id, cut.name))


@skill
def is_cut_in_doubt(journal: Journal, *, station: Station, cut: Cut) -> bool:
    """Whether the cut was begun and never checked."""
    return journal.in_doubt(station.id, cut.name)


@skill
async def withdraw_cutter(gantry: Arm, ringing: Ringing, raking: Raking) -> None:
    """Pull the cutter straight out, until it is clear of the wall."""
    await gantry.refresh()
    if gantry.pose.z < raking.clear - 0.1:
        await move_to(gantry, ringing, to=gantry.pose._replace(z=raking.clear))


@skill(fails=("not_seated", "grinder_jammed", MISFIT, "not_calibrated", *FINDINGS))
async def grind_joint(
    rigging: Rigging,
    head: Head,
    *,
    station: Station,
    trace: Trace,
    seat: Seat,
    pace: Annotated[float, "From 0.05 to 1"] = 1.0,
    shifted: Annotated[float, "Newtons"] = 45.0,
) -> None:
    """Plunge, follow a traced joint and withdraw. `pace` is a share of the cell's feed.

    The frame must be on its pads, and the cut stops at once if a wire's tension changes by
    `shifted` newtons, which is under a millimetre of slip. A joint whose brick was struck is not
    cut again until the head has been calibrated.
    """
    gantry, grinder, raking, cut = head.gantry, head.grinder, head.raking, trace.cut
    first, last = trace.points[0], trace.points[-1]
    journal, struck = rigging.journal, f"struck in {station.id} {cut.name}"
    if journal.recall(struck) == journal.recall(ROUNDS, 0):
        raise Failure(
            MISFIT, f"the cutter has struck a brick in {cut}, and was not calibrated since"
        )
    await move_to(
        gantry, head.ringing, to=head.for_cutter(tool_pose(seat, cut, first, raking.clear))
    )
    await require_seated(rigging.wheels)
    tensions = Tensions(rigging.load_pins, await read_tensions(rigging.load_pins))
    seated = np.array(seat.tensions)

    def guard() -> None:
        grinder.check()
        if not rigging.wheels.seated:
            raise Failure("not_seated", "the frame has lifted off its pads")
        tensions.update()
        if (change := np.abs(tensions.now - seated).max()) > shifted:
            raise Strained(f"a wire's tension has changed by {change:.0f} N since the frame sat")
        if grinder.values["load"] > BRICK_LOAD:
            raise Struck("the grinder's load shows that it has met a brick")

    async def cut_along() -> None:
        feed = raking.feed * min(max(pace, 0.05), 1.0)
        face = -head.calibration.cutter_height
        deep = face - raking.depth
        legs = [(first, face + APPROACH_MM, math.inf), (first, deep, raking.plunge_speed)]
        legs += [(point, deep, feed) for point in trace.points[1:]]
        for point, height, speed in [*legs, (last, raking.clear, math.inf)]:
            pose = head.for_cutter(tool_pose(seat, cut, point, height))
            queue_line(gantry, head.ringing, pose, speed)
        await gantry.finish()

    try:
        async with rigging.load_pins.watched():
            guard()
            journal.intend(station.id, cut.name)
            await grinder.spin_up()
            await head.while_grinding(cut_along(), guard)
    except DeviceError:
        if grinder.jammed:
            raise Failure("grinder_jammed", f"the grinder has jammed in {cut}") from None
        raise
    except Strained as strain:
        gantry.stop()
        grinder.stop()
        if isinstance(strain, Struck):
            journal.note(struck, journal.recall(ROUNDS, 0))
        locate(rigging, await sight(rigging))
        if isinstance(strain, Struck):
            raise Failure(MISFIT, f"in {cut}, {strain}, though the frame has not moved") from None
        raise Failure("frame_slipped", str(strain)) from None


@skill(fails=("joint_not_cleared", *SEEING))
async def check_joint(
    head: Head, journal: Journal, *, station: Station, trace: Trace, seat: Seat
) -> None:
    """Sweep back along a cut. The journal has it as cleared only if it is deep all the way."""
    cut, wanted = trace.cut, head.raking.depth
    start, end = np.array(trace.points[-1]), np.array(trace.points[0])
    inset = (end - start) * INSET_MM / cut.length
    seen = await scan(head, seat, cut, tuple(start + inset), tuple(end - inset))
    depths = [groove.depth for _, groove in seen if groove]
    if len(depths) < max(0.7 * len(seen), 3):
        raise Failure("joint_lost", f"{cut} cannot be seen well enough to check it")
    steady = [median(depths[at : at + 3]) for at in range(len(depths) - 2)]
    cleared = wanted - SHALLOW_MM <= min(steady) and max(steady) <= wanted + DEEP_MM
    journal.conclude(station.id, cut.name, cleared)
    limits = (wanted - SHALLOW_MM, wanted + DEEP_MM)
    journal.measure(station.id, f"depth of {cut}", min(steady), "mm", *limits)
    if not cleared:
        found = f"{min(steady):.0f} to {max(steady):.0f} mm deep"
        raise Failure("joint_not_cleared", f"{cut} is {found}, and not {wanted:g}")

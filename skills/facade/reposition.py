"""Moving the frame: onto its wheels, along a straight line, and back onto its pads."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from bondwork.behaviours import Failure
from bondwork.devices.facade import wheels
from bondwork.devices.facade.layout import Frame, FramePose, Spot
from bondwork.devices.facade.site import Station
from bondwork.devices.facade.wheels import Wheels
from bondwork.skills.facade.job import FacadeJob, best_pose, hub
from bondwork.skills.facade.locate import FINDINGS, locate, recall_survey, sight
from bondwork.skills.facade.machine import Head, Rigging, anchors_now, require_withdrawn
from bondwork.skills.facade.statics import Array, highest_tension
from bondwork.skills.facade.trajectory import NoPath, plan_move
from bondwork.skills.facade.wire_control import WINDING, Care, Paused, Strained, follow, winding
from bondwork.skills.journal import Journal
from bondwork.skills.skill import skill

# A move leaves this share of the winches' speed for the correction.
SPARE_SPEED = 0.2
# The joint sensor's range to the wall shows the frame seated to within this.
SEATED_MM = 1.2


@dataclass(frozen=True)
class Seat:
    """How the frame sits at a station.

    `rise` is how much higher than drawn the joints seem, and `bed` is the last bed joint traced.
    """

    pose: FramePose
    tensions: tuple[float, ...]
    rise: float = 0.0
    bed: tuple[Spot, ...] = ()


@skill(fails=("cutter_in_wall", "wheels_not_out"))
async def wheels_out(rigging: Rigging, head: Head) -> None:
    """Lift the frame off its pads and onto its wheels. The cutter must be clear of the wall."""
    await require_withdrawn(head)
    await rigging.wheels.push(wheels.OUT)
    if not rigging.wheels.out:
        raise Failure("wheels_not_out", "the wheels have not lifted the frame")


@skill(fails=("cutter_in_wall",))
async def wheels_in(rigging: Rigging, head: Head) -> None:
    """Let the frame down onto its pads. The cutter must be clear of the wall."""
    await require_withdrawn(head)
    await rigging.wheels.push(wheels.IN)


@skill(gives="goal")
def pose_of(*, station: Station) -> FramePose:
    """Give the pose that the job has for a station."""
    return station.pose


@skill(gives="goal")
def pose_of_hub(frame: Frame, job: FacadeJob, journal: Journal) -> FramePose:
    """Give the middle of the workspace, from which every planned station is in a straight line."""
    return hub(frame, anchors_now(job, journal))


@skill(gives="goal", fails=("outside_workspace",))
def choose_tilt(frame: Frame, job: FacadeJob, journal: Journal, *, goal: FramePose) -> FramePose:
    """Give the goal the tilt at which its highest tension is lowest."""
    if (pose := best_pose(frame, anchors_now(job, journal), goal.x, goal.y)) is None:
        raise Failure("outside_workspace", f"at {goal.x:.0f};{goal.y:.0f} no tilt can be held")
    return pose


@skill(fails=("outside_workspace", "no_path", "not_calibrated", *WINDING, *FINDINGS))
async def move_frame(rigging: Rigging, head: Head, *, pose: FramePose, goal: FramePose) -> None:
    """Move the frame on its wheels, in a straight line from `pose`, where it is, to `goal`."""
    frame = rigging.frame
    if abs(goal.tilt) > frame.tilt_limit or np.isinf(highest_tension(frame, rigging.anchors, goal)):
        raise Failure(
            "outside_workspace", f"no tensions within the limits hold the frame at {goal}"
        )
    if (survey := recall_survey(rigging.journal)) is None:
        raise Failure("not_calibrated", "the frame has not been calibrated")
    try:
        await glide(rigging, head, survey.anchors(rigging.anchors), pose, goal, Care())
    except NoPath as error:
        raise Failure("no_path", f"there is no straight way to {goal}: {error}") from None
    except Strained as strain:
        locate(rigging, await sight(rigging))
        raise Failure("tension_fault", str(strain)) from None


@skill(fails=("off_station",))
def check_arrival(
    *,
    pose: FramePose,
    goal: FramePose,
    within: Annotated[float, "Millimetres"] = 6.0,
    turned: Annotated[float, "Degrees"] = 0.3,
) -> None:
    """Fail unless a pose is `within` so many millimetres of the goal, and `turned` no further."""
    if not _is_near(pose, goal, within, turned):
        raise Failure("off_station", f"the frame is at {pose}, and not at {goal}")


@skill(gives="seat", fails=("not_seated", "not_calibrated", *FINDINGS))
async def confirm_seated(rigging: Rigging, head: Head, *, goal: FramePose) -> Seat:
    """Check that the frame is on all four pads, flat on the wall, taut, and still at the goal."""
    await require_seated(rigging.wheels)
    if abs(gap := await head.stand_off()) > SEATED_MM:
        raise Failure("not_seated", f"the frame stands {gap:.1f} mm off the wall")
    seen = await sight(rigging)
    pose = locate(rigging, seen).pose
    if not _is_near(pose, goal, 10.0, 0.5):
        raise Failure("frame_slipped", f"the frame sits at {pose}, and not at {goal}")
    return Seat(pose, tuple(seen.tensions.tolist()))


async def require_seated(actuators: Wheels) -> None:
    await actuators.refresh()
    if not actuators.seated:
        raise Failure("not_seated", f"the frame is on {actuators.values['pads']:.0f} of its pads")


async def glide(
    rigging: Rigging, head: Head, anchors: Array, pose: FramePose, goal: FramePose, care: Care
) -> None:
    """Plan a move and make it. After a pause, plan the rest from where the frame stopped."""
    speed = (1 - SPARE_SPEED) * min(winch.settings.speed for winch in rigging.winches)
    while True:
        try:
            move = plan_move(rigging.frame, anchors, pose, goal, speed)
            async with winding(rigging, head) as tensions:
                await follow(rigging, tensions, move, care)
        except Paused as pause:
            pose = FramePose(*pause.pose.tolist())
        else:
            return


def _is_near(pose: FramePose, goal: FramePose, within: float, turned: float) -> bool:
    return pose.distance(goal) <= within and abs(pose.tilt - goal.tilt) <= turned

"""Calibrating a gantry on surveyed marks, and checking that a calibration still fits."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import Annotated

from bondwork.behaviours import Failure
from bondwork.devices.masonry.block import Block
from bondwork.devices.masonry.laser_level import LaserLevel
from bondwork.devices.masonry.layout import Calibration, Marks, Place
from bondwork.devices.pose import Pose
from bondwork.devices.solid import Box
from bondwork.skills.journal import Job, Journal
from bondwork.skills.masonry.dropped import standing
from bondwork.skills.masonry.grip import read_range
from bondwork.skills.masonry.pick import DISAGREEMENTS
from bondwork.skills.masonry.tool import AIR, CALIBRATING, CHECKED, Tool, note_calibration
from bondwork.skills.motion.arm_calibration import Sighting, Unknown, Values, fit_arm
from bondwork.skills.motion.moves import HOMED
from bondwork.skills.skill import skill

FAILED, LOST = "calibration_failed", "calibration_lost"
# An uncalibrated hand sees a mark within this of its place.
ROUGH_MM = 25.0
# The side ranger reads a mark from at least this far, and for its gain from this much further.
NEAR_MM, FURTHER_MM = 140.0, 120.0
# A step that takes up any slack.
RUN_UP_MM = 3.0
# These take one swing of the wrist, so what is left of its sway cancels.
SAMPLES = 20
# How far a reading scatters, and how far a mark does, by its survey and the rails' waviness.
READING_MM, MARK_MM = 0.12, 0.45
# A fit needs this many marks, and may leave none further out than this.
LEAST_MARKS, WORST_MM = 6, 2.0
# So many picks in a row at which the sensors disagree are no accident.
DISAGREED = 3
# What the note of a calibration under way says, once the marks have been surveyed.
SURVEYED = "surveyed"
# The note of how many homings there had been at the last check. A switch may have moved since.
CHECKED_HOMED = "homings checked"


@skill(gives="block")
def begin_calibration(marks: Marks, calibration: Calibration, journal: Journal) -> Block:
    """Forget the hand's calibration, and give the reference block.

    From here until `EndCalibration`, `CheckCalibration` fails.
    """
    journal.note(CALIBRATING, True)
    journal.note(AIR, None)
    journal.note(CHECKED, None)
    note_calibration(
        journal, **dict(each for each in Calibration(down_gain=1.0) if each not in calibration)
    )
    size = marks.reference
    return Block("reference", 0, 0, 0, 0, size.length, size.width, size.height)


@skill(fails=(FAILED,))
async def survey_marks(tool: Tool, level: LaserLevel | None, marks: Marks, job: Job) -> None:
    """Read the top and the four sides of each mark that the work does not hide, and fit the arm.

    It finds the axes' scale, squareness, zeros and backlash, and the zeros of three sensors.
    """
    usable = _usable(tool, marks, job) + ([marks.witness] if marks.witness else [])
    if len(usable) < LEAST_MARKS or len({round(mark.z, -2) for mark in usable}) < 2:
        clear = f"{len(usable)} of the cell's [marks] are clear of the work"
        raise Failure(FAILED, f"{clear}. It takes {LEAST_MARKS}, at two heights or more")
    survey = _Survey(tool, level, marks.size)
    for number, mark in enumerate(usable):
        await survey.read(number, mark)
    await _rise(tool)
    arm = tool.arm
    fit = fit_arm(
        arm.settings, lambda _, joints: arm.forward(joints), survey.sightings, survey.unknowns()
    )
    found = fit.values
    off = [
        (math.hypot(*(found[f"{number}{axis}"] for axis in "xyz")), mark)
        for number, mark in enumerate(usable)
    ]
    worst, mark = max(off, key=lambda each: each[0])
    if worst > WORST_MM or fit.worst > WORST_MM / 2:
        where = f"the mark at {mark.x:g}, {mark.y:g} is {worst:.1f} mm from its survey"
        raise Failure(FAILED, f"{where}, and a reading is {fit.worst:.1f} mm out")
    rms = math.sqrt(fmean(each**2 for each, _ in off))
    replace(fit, rms=rms, worst=worst).apply(arm, tool.journal)
    air = survey.air(found, arm.clock.now)
    tool.corrected(
        "",
        down_gain=found["down_gain"] * air,
        side_gain=found["side_gain"] * air,
        **{key: found[key] for key in ("down_ranger", "side_ranger", "level")},
    ).set_air(1.0)
    if tool.journal.recall(CALIBRATING):
        tool.journal.note(CALIBRATING, SURVEYED)


@skill
def is_half_calibrated(journal: Journal) -> bool:
    """Whether a calibration has surveyed the marks, and has not been completed."""
    return bool(journal.recall(CALIBRATING) == SURVEYED)


@skill(fails=("marks_left_out",))
async def end_calibration(tool: Tool, marks: Marks, job: Job) -> None:
    """See that the marks have been taken in, and count the calibration as complete."""
    for mark in _usable(tool, marks, job):
        await tool.travel(_wrist(tool, mark, tool.hand.approach_height), over=_ceiling(tool))
        if await tool.surface() > mark.z - ROUGH_MM:
            await _rise(tool)
            raise Failure("marks_left_out", f"the mark at {mark.x:g}, {mark.y:g} still stands")
    await _rise(tool)
    tool.journal.note(CALIBRATING, None)
    tool.journal.note(DISAGREEMENTS, None)


@skill(fails=(LOST,))
async def check_calibration(
    tool: Tool,
    marks: Marks,
    *,
    within: Annotated[
        float, "Millimetres that the witness mark may seem to be off, each way"
    ] = 2.0,
    every: Annotated[float, "Seconds for which the last check holds, if nothing casts doubt"] = 0.0,
) -> None:
    """Read the witness mark, and fail unless it is where it was surveyed.

    This also measures the air. A cell with no witness mark is taken on trust.
    """
    hand, journal, mark, clock = tool.hand, tool.journal, marks.witness, tool.arm.clock
    checked, high = journal.recall(CHECKED), max(tool.arm.pose.z, _ceiling(tool) - 275.0)
    homed = journal.recall(HOMED)
    holds = checked is not None and 0 <= clock.now - checked < every
    if mark is None or (holds and homed == journal.recall(CHECKED_HOMED)):
        return
    journal.note(CHECKED, None)
    if journal.recall(CALIBRATING) or tool.calibration.down_gain is None:
        raise Failure(LOST, "the cell has no complete calibration")
    if (journal.recall(DISAGREEMENTS) or 0) >= DISAGREED:
        raise Failure(LOST, f"the hand's sensors have disagreed at {DISAGREED} picks in a row")
    await tool.travel(_wrist(tool, mark, hand.survey_height - 20.0), over=high)
    misses = {"its top": await tool.surface() - mark.z}
    if abs(misses["its top"]) < ROUGH_MM:
        await tool.measure_air(mark.z)
        misses["its top"] = await tool.surface(8) - mark.z
    if abs(misses["its top"]) <= within:
        faces: list[float] = []
        for turn in (-90.0, 0.0, 90.0, 180.0):
            stand_off = _stand_off(tool, marks.size)
            top = mark.pose.turned(yaw=turn)
            await tool.move(tool.wrist(top, hand.check_height, 0.0, stand_off))
            if not faces:
                await tool.still()
            face = await tool.beside(8)
            faces.append(math.inf if face is None else face + stand_off - marks.size / 2)
        # The ranger's own error moves all four sides, and the arm's moves two of them.
        misses["its size"] = 2 * fmean(faces)
        misses["its place"] = max(abs(faces[0] - faces[2]), abs(faces[1] - faces[3])) / 2
    await tool.move(tool.arm.pose._replace(z=high))
    for what, miss in misses.items():
        if not abs(miss) <= within:
            raise Failure(LOST, f"at the witness mark, {what} seems {abs(miss):.1f} mm out")
    journal.note(CHECKED, math.floor(clock.now))
    journal.note(CHECKED_HOMED, homed)


@dataclass
class _Survey:
    """The readings so far. The air drifts meanwhile, so that is fitted too, as a cubic in time."""

    tool: Tool
    level: LaserLevel | None
    size: float
    sightings: list[Sighting] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    count: int = 0

    def unknowns(self) -> dict[str, Unknown]:
        return {
            **{key: Unknown(1.0, 0.02) for key in ("down_gain", "side_gain")},
            **{key: Unknown(0.0, 10.0) for key in ("down_ranger", "side_ranger", "level")},
            **{f"air{power}": Unknown(0.0, 0.01 / power**2) for power in (1, 2, 3)},
            **{f"{n}{axis}": Unknown(0.0, MARK_MM) for n in range(self.count) for axis in "xyz"},
        }

    def air(self, found: Values, time: float) -> float:
        part = 2 * (time - self.times[0]) / (self.times[-1] - self.times[0]) - 1
        return 1 + part * (found["air1"] + part * (found["air2"] + part * found["air3"]))

    async def read(self, number: int, mark: Place) -> None:
        tool, hand = self.tool, self.tool.hand
        self.count += 1
        await tool.travel(_wrist(tool, mark, hand.survey_height - ROUGH_MM), over=_ceiling(tool))
        if abs(await tool.surface() - mark.z) > ROUGH_MM:
            raise Failure(FAILED, f"no mark is seen at {mark.x:g}, {mark.y:g}")
        await self._top(number, mark)
        await tool.move(_wrist(tool, mark, hand.look_height + ROUGH_MM))
        await self._top(number, mark)
        # From here on the height is the one that the hand's own ranger gives.
        seen = mark.model_copy(update={"z": await tool.surface()})
        near = _stand_off(tool, self.size)
        for side in range(4):
            wrist = _wrist(tool, seen, hand.check_height).turned(yaw=90.0 * (side - 1))
            await tool.move(wrist.shifted(across=near - RUN_UP_MM))
            if side == 0:
                await tool.still()
            further = FURTHER_MM if side == number % 4 else RUN_UP_MM
            for stand_off in (near, near + further, near):
                await tool.move(wrist.shifted(across=stand_off))
                if stand_off != near + RUN_UP_MM:
                    await self._side(number, mark)
        await tool.move(wrist.raised(hand.look_height + ROUGH_MM - hand.check_height))
        await self._top(number, mark)
        await self._plane(number, mark, seen.z)

    async def _top(self, number: int, mark: Place) -> None:
        hand, distance = self.tool.hand, await self._distance("down", mark)

        def miss(wrist: Pose, found: Values) -> list[float]:
            ranger = wrist.z - hand.reach + hand.down_ranger_height
            return [ranger - distance(found) - mark.z - found[f"{number}z"]]

        self.sightings.append(Sighting.here(self.tool.arm, miss, READING_MM))

    async def _side(self, number: int, mark: Place) -> None:
        hand, distance = self.tool.hand, await self._distance("side", mark)

        def miss(wrist: Pose, found: Values) -> list[float]:
            across = wrist.local(mark.x + found[f"{number}x"], mark.y + found[f"{number}y"])[1]
            return [hand.side_ranger_across - distance(found) - across - self.size / 2]

        self.sightings.append(Sighting.here(self.tool.arm, miss, READING_MM))

    async def _plane(self, number: int, mark: Place, seen: float) -> None:
        if self.level is None:
            return
        # The detector's window is small, so the plane is set to where the ranger puts the hand.
        plane, reach = round(mark.z + self.tool.height - seen, 1), self.tool.hand.reach
        await self.level.set_plane(plane)
        if (offset := await self.level.offset(9)) is None:
            raise Failure(FAILED, f"the laser plane is not seen at {mark.x:g}, {mark.y:g}")

        def miss(wrist: Pose, found: Values) -> list[float]:
            # The mark's own error is mostly the rails', which moves the detector too.
            return [wrist.z - reach - found[f"{number}z"] / 2 - plane - offset + found["level"]]

        self.sightings.append(Sighting.here(self.tool.arm, miss, MARK_MM))

    async def _distance(self, name: str, mark: Place) -> Callable[[Values], float]:
        """A ranger's reading, as the distance that it is for given errors."""
        ranger, time = getattr(self.tool, f"{name}_ranger"), self.tool.arm.clock.now
        if (reading := await read_range(ranger, 0.0, SAMPLES)) is None:
            raise Failure(FAILED, f"the mark at {mark.x:g}, {mark.y:g} gives no echo")
        self.times.append(time)
        return lambda found: (
            reading / (found[f"{name}_gain"] * self.air(found, time)) - found[f"{name}_ranger"]
        )


def _usable(tool: Tool, marks: Marks, job: Job) -> list[Place]:
    """The marks that can be stood up, and that the hand can go round."""
    work, room = standing(job, tool.journal), tool.hand.pod_far + FURTHER_MM + 4 * ROUGH_MM

    def hides(box: Box, mark: Place) -> bool:
        in_the_way = room if box.top > mark.z - 4 * ROUGH_MM else marks.size + ROUGH_MM
        return box.distance_in_plan(mark.x, mark.y) < in_the_way

    return [mark for mark in marks.posts if not any(hides(box, mark) for box in work)]


def _stand_off(tool: Tool, size: float) -> float:
    return max(NEAR_MM - tool.hand.side_ranger_across + size / 2, 0.0)


def _wrist(tool: Tool, mark: Place, height: float) -> Pose:
    return mark.pose.raised(height + tool.reach)


def _ceiling(tool: Tool) -> float:
    return tool.arm.forward(tuple(axis.home for axis in tool.arm.axes)).z - ROUGH_MM


async def _rise(tool: Tool) -> None:
    await tool.move(tool.arm.pose._replace(z=_ceiling(tool)))

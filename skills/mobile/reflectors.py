"""Localising from the surveyed reflectors."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated

from bondwork.behaviours import Failure
from bondwork.devices.mobile.arm import TURN, CylindricalArm
from bondwork.devices.mobile.layout import Chassis, Localising
from bondwork.devices.mobile.placement import Placement
from bondwork.devices.mobile.scanner import Scanner, ScannerSettings
from bondwork.devices.pose import Pose
from bondwork.skills.journal import Journal
from bondwork.skills.mobile import fixes
from bondwork.skills.mobile.fixes import Array, Estimate, View
from bondwork.skills.mobile.job import SiteJob, Whereabouts
from bondwork.skills.mobile.levelling import Footing
from bondwork.skills.mobile.reflector_map import ReflectorMap, surveyed
from bondwork.skills.motion.moves import travel
from bondwork.skills.motion.profiles import Ringing
from bondwork.skills.skill import skill

# How far from its whereabouts the platform may turn out to be, beyond their own spread.
SURPRISE_MM = 1500.0
# Among many wrong echoes a few fit somewhere by chance. So half must fit, or else this many.
BEYOND_CHANCE = 5
# The scanner looks from opposite sides of the main axis. An error in its bearings, or in how it is
# mounted, then shifts one view against the other.
TURNS = (90.0, -90.0)
VIEWS_AGREE_MM, VIEWS_AGREE_DEG, RANGES_AGREE_MM = 4.5, 0.04, 12.0


@dataclass(frozen=True)
class Fix:
    """Where the propped platform stands, and how well that is known."""

    estimate: Estimate
    footing: Footing
    source: str
    # The levelled point of each reflector that it rests on, by its place in the survey.
    reflectors: Mapping[int, tuple[float, float]] = field(default_factory=dict, compare=False)
    # The ids of the blocks that it rests on.
    blocks: frozenset[str] = frozenset()

    @property
    def placement(self) -> Placement:
        pose, footing = self.estimate.pose, self.footing
        return Placement(pose.x, pose.y, footing.z, pose.yaw, footing.roll, footing.pitch)

    def __str__(self) -> str:
        x, y, _, yaw, _ = self.estimate.pose
        spread = f"σ {self.estimate.deviation_at(0):.1f} mm, {self.estimate.heading_deviation:.3f}°"
        return f"{x:.1f};{y:.1f};{yaw:.3f}° from {self.source} ({spread})"


async def view_reflectors(
    scanner: Scanner,
    arm: CylindricalArm,
    job: SiteJob,
    near: Whereabouts,
    tilt: tuple[float, float],
    scans: int,
) -> View | None:
    """Scan from where the body stands. Gives a rough pose, and the reflectors that were seen."""
    turn = arm.joints[TURN]
    views = [
        fixes.level_echoes(await scanner.scan(), scanner.settings, turn, *tilt)
        for _ in range(scans)
    ]
    view = fixes.recognise(views, surveyed(job), near.pose, near.spread + SURPRISE_MM)
    echoes = sorted(map(len, views))[scans // 2]
    return view if view and len(view[1]) >= min(echoes / 2, BEYOND_CHANCE) else None


@skill(gives="fix", fails=("too_few_reflectors", "reflectors_disagree"))
async def localise_from_reflectors(
    arm: CylindricalArm,
    scanner: Scanner,
    journal: Journal,
    job: SiteJob,
    ringing: Ringing,
    chassis: Chassis,
    localising: Localising,
    *,
    footing: Footing,
    scans: Annotated[int, "Scans each way round"] = 5,
) -> Fix:
    """Fit the platform's pose to the reflectors, leaving out any that are false or have moved."""
    near, views = Whereabouts.recall(journal, job), []
    for turn in TURNS:
        wrist = Pose(0.0, 0.0, arm.pose.z, turn).shifted(chassis.stowed_radius)
        await travel(arm, ringing, to=wrist, over=0.0)
        tilt = footing.roll, footing.pitch
        if (view := await view_reflectors(scanner, arm, job, near, tilt, scans)) is None:
            raise Failure("too_few_reflectors", "fewer than three reflectors are recognised")
        views.append(view)
    known = ReflectorMap.recall(journal, job, localising.survey_mm)
    estimate, kept = join_views(views, known, scanner.settings)
    return Fix(estimate, footing, f"{len(kept)} reflectors", kept)


def join_views(
    views: Sequence[View], known: ReflectorMap, scanner: ScannerSettings
) -> tuple[Estimate, dict[int, tuple[float, float]]]:
    """The fix from the two views, and the levelled point of each reflector that it rests on."""
    (rough, first), (_, second) = views
    both = {key: (point + second[key]) / 2 for key, point in first.items() if key in second}
    if len(both) < fixes.FEWEST_REFLECTORS:
        raise Failure("too_few_reflectors", f"only {len(both)} reflectors are seen from both sides")
    _check_views([first[key] for key in both], [second[key] for key in both])
    true = {key: known.corrected(point) for key, point in both.items()}
    fitted = fixes.fit_reflectors(true, known.places, rough, known.deviations, scanner)
    if fitted is None:
        raise Failure("reflectors_disagree", "no three reflectors stand as they were surveyed")
    if abs(error := fixes.range_error(*fitted, known.places) + known.longer) > RANGES_AGREE_MM:
        raise Failure("reflectors_disagree", f"the scanner's ranges are {error:+.0f} mm out")
    return fitted[0], {key: (float(both[key][0]), float(both[key][1])) for key in fitted[1]}


def _check_views(first: list[Array], second: list[Array]) -> None:
    """Fail unless the two views lie on each other."""
    sightings = [
        fixes.Sighting((a[0], a[1]), (b[0], b[1]), normal, 1.0)
        for a, b in zip(first, second, strict=True)
        for normal in (0.0, 90.0)
    ]
    x, y, _, yaw, _ = fixes.solve(sightings, Pose(0.0, 0.0)).pose
    # With few reflectors the views scatter more.
    slack = math.sqrt(max(8 / len(first), 1.0))
    if math.hypot(x, y) > VIEWS_AGREE_MM * slack or abs(yaw) > VIEWS_AGREE_DEG * slack:
        apart = f"{math.hypot(x, y):.1f} mm and {abs(yaw):.2f}°"
        raise Failure("reflectors_disagree", f"the scanner's two views differ by {apart}")

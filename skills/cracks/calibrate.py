"""Calibrating the arm, the sensor, the tool and the valve, on plates that the crew has surveyed."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Annotated, Any

from bondwork.behaviours import Failure
from bondwork.devices import Pose
from bondwork.devices.cracks.layout import Plates, ReferenceGroove, Sealing
from bondwork.devices.cracks.line_sensor import LineSensor
from bondwork.devices.cracks.scara import Scara
from bondwork.devices.cracks.tools import Router, Valve
from bondwork.skills.bundle import Bundle
from bondwork.skills.cracks.scanning import Scanner
from bondwork.skills.cracks.sensor_check import still_reading
from bondwork.skills.cracks.tooling import await_report
from bondwork.skills.journal import Journal
from bondwork.skills.motion.arm_calibration import Sighting, Unknown, Values, fit_arm
from bondwork.skills.motion.moves import queue_line
from bondwork.skills.motion.profiles import RIGID
from bondwork.skills.skill import skill

FAILED = "calibration_failed"
# The journal's notes of whether the plates may be on the road, and of how often they have been.
LAID, TRIES = "plates laid", "calibrations tried"
READINGS = 12
# A groove is read this far from the middle of its cross, and from this far to each side.
OUT_MM, ASIDE_MM, SLANT_DEG = 25.0, 12.0, 25.0
# What one look scatters by, and the most that the fit may leave, RMS.
LOOK_MM, MOST_LEFT_MM = 0.6, 1.2
# No part that is properly fitted is further than this from where it was drawn.
MOST_MM = 10.0
SWEEP_SPEED, SWEEPS = 250.0, 12
# A test cut lies this far from a plate's middle, and reaches this far each way.
CUT_ASIDE_MM, CUT_MM, CUT_SPEED = 90.0, 35.0, 50.0
POUR_ML_S = 30.0


@dataclass(frozen=True)
class Bench(Bundle):
    """The arm with its sensor, over the plates."""

    arm: Scara
    sensor: LineSensor
    plates: Plates
    journal: Journal

    @property
    def middles(self) -> list[Pose]:
        return [Pose(*place) for place in self.plates.places]

    async def read(self, place: Pose) -> float | None:
        """Where a groove is, to the left of the sensor at a place."""
        Scanner(self.arm, self.sensor).glide(place.shifted(-self.sensor.lead))
        await self.arm.finish()
        return await still_reading(self.sensor, READINGS)

    async def groove(self, place: Pose) -> float:
        if (offset := await self.read(place)) is None:
            raise Failure(FAILED, f"the sensor sees no groove at {place.x:.0f}, {place.y:.0f}")
        return offset

    def correct(self, device: Scara | LineSensor, left: str = "", **found: Any) -> None:
        self.journal.calibrate(f"devices.{device.name}.corrections", found, left=left)

    def place_tool(self, along: float, across: float, left: str = "") -> None:
        key = f"devices.{self.arm.name}.corrections.tool"
        self.journal.calibrate(key, [along, across], "mm", left)


@skill
def are_plates_laid(journal: Journal) -> bool:
    """Whether the calibration's plates may still be on the road."""
    return bool(journal.recall(LAID))


@skill(fails=(FAILED,))
def note_plates(
    journal: Journal, *, most: Annotated[int, "How many calibrations one run may try"] = 2
) -> None:
    """Keep in the journal that the plates may be on the road, unless they have been too often."""
    if (tries := journal.recall(TRIES, 0)) >= most:
        raise Failure(FAILED, f"{tries} calibrations have not helped: refit the sensor")
    journal.note(TRIES, tries + 1)
    journal.note(LAID, True)


@skill(fails=("plates_in_place",))
async def check_plates_lifted(bench: Bench) -> None:
    """Look for each plate's cross, which would otherwise be taken for a crack."""
    for middle in bench.middles:
        offsets = [await bench.read(middle.turned(yaw=yaw).shifted(OUT_MM)) for yaw in (0, 90)]
        if all(offset is not None and abs(offset) < MOST_MM for offset in offsets):
            raise Failure("plates_in_place", f"a plate is at {middle.x:.0f}, {middle.y:.0f}")
    bench.journal.note(LAID, False)


@skill(fails=(FAILED,))
async def calibrate_arm(bench: Bench) -> None:
    """Read each plate's cross from all round, and fit the arm's errors and the sensor's to it."""
    arm, sensor, sightings = bench.arm, bench.sensor, []
    for middle, yaw in itertools.product(bench.middles, (0, 90, 180, 270)):
        # Only a slanting look shows how far ahead the sensor is.
        groove, slant = middle.turned(yaw=yaw), SLANT_DEG * (1 if yaw < 180 else -1)
        for aside in (ASIDE_MM, -ASIDE_MM):
            offset = await bench.groove(groove.shifted(OUT_MM, aside).turned(yaw=slant))
            former = sensor.settings.corrections
            miss = _Miss(groove, (offset - former.across) * former.gain)
            sightings.append(Sighting.here(arm, miss, LOOK_MM))
    drawn, links = arm.linkage.uncorrected(), ("upper_arm", "forearm")
    unknowns = {
        "lead": Unknown(sensor.settings.lead, 4.0),
        "across": Unknown(0.0, 4.0),
        "gain": Unknown(1.0, 0.02),
    }
    fit = fit_arm(drawn, _forward, sightings, unknowns, links)
    if fit.rms > MOST_LEFT_MM:
        raise Failure(FAILED, f"the plates are {fit.rms:.1f} mm RMS from where the cell has them")
    longer = [round(fit.links[name] - getattr(drawn, name), 2) for name in links]
    ahead, across = fit.values["lead"] - sensor.settings.lead, fit.values["across"]
    _expect_near("a link, or the sensor,", *longer, ahead, across)
    found = {key: values for key, values in fit.corrections if values}
    left = f"{fit.rms:.2f} mm RMS, {fit.worst:.2f} mm worst"
    bench.correct(arm, left, **found, links=longer)
    bench.place_tool(0.0, 0.0)
    gain = round(fit.values["gain"], 4)
    bench.correct(sensor, lead=round(ahead, 2), across=round(across, 2), gain=gain)


@skill(fails=(FAILED,))
async def calibrate_delay(bench: Bench) -> None:
    """Sweep to and fro across a groove. A reading that is late puts it further on, both ways."""
    scanner, over = Scanner(bench.arm, bench.sensor), bench.middles[0].shifted(OUT_MM)
    lags = []
    for way in (1, -1) * (SWEEPS // 2):
        start, end = (over.shifted(across=by * way) for by in (-75.0, 75.0))
        await scanner.sweep([start], SWEEP_SPEED)
        steps = [start.toward(end, part / 10) for part in range(11)]
        if seen := await scanner.sweep(steps, SWEEP_SPEED):
            lags.append(way * (min(seen, key=over.distance).y - over.y) / SWEEP_SPEED)
    if len(lags) < SWEEPS:
        raise Failure(FAILED, "the sensor misses a groove that it is swept across")
    bench.correct(
        bench.sensor, delay=round(bench.sensor.settings.corrections.delay + fmean(lags), 3)
    )


@skill(fails=(FAILED, "tool_failed", "interrupted"))
async def calibrate_tool(bench: Bench, router: Router, groove: ReferenceGroove) -> None:
    """Make two test cuts in the first plate, and read from them where the tool truly is."""
    arm, sensor, errors = bench.arm, bench.sensor, []
    # Both run along x. Facing y, the tool's error along its heading moves the cut aside.
    for side, yaw in ((1, 90.0), (-1, 0.0)):
        middle = bench.middles[0].shifted(across=side * CUT_ASIDE_MM)
        start, end = (middle.shifted(way * CUT_MM).turned(yaw=yaw) for way in (-1, 1))
        Scanner(arm, sensor).glide(start)
        await arm.finish()
        router.start()
        await router.clock.sleep(0.4)
        await await_report(router, working=True)
        queue_line(arm, RIGID, end, CUT_SPEED)
        await arm.finish()
        await await_report(router, working=True)
        router.stop()
        await router.until(lambda: router.state == "idle", 2.0, "stop")
        errors.append([await bench.groove(middle), -await bench.groove(middle.turned(yaw=180))])
    along, across = (round(fmean(both), 2) for both in errors)
    _expect_near("the tool", along, across)
    tool, former = arm.linkage.corrections.tool, sensor.settings.corrections
    left = f"{max(abs(one - other) for one, other in errors) / 2:.2f} mm"
    bench.place_tool(tool[0] + along, tool[1] + across, left)
    bench.correct(sensor, lead=former.lead - along, across=former.across - across)
    offset = await bench.groove(Pose(groove.x, groove.y, 0.0, groove.yaw))
    _expect_near("the reference groove", offset)
    bench.journal.calibrate("calibration.groove_across", round(offset, 2), "mm")
    # The bucket stands on a plate, so that nothing is spilt on the road.
    Scanner(arm, sensor).glide(bench.middles[0])
    await arm.finish()


@skill(gives="ml", fails=("sealant_exhausted", "nozzle_blocked", "interrupted"))
async def pour_sealant(valve: Valve, *, seconds: Annotated[float, "How long"] = 20.0) -> float:
    """Pour sealant where the nozzle stands. Gives the millilitres that the valve was asked for."""
    await await_report(valve)
    valve.start(rate=POUR_ML_S)
    start = valve.clock.now
    while valve.clock.now - start < seconds:
        await await_report(valve, working=True)
    valve.stop()
    return POUR_ML_S * float(valve.clock.now - start)


@skill(fails=(FAILED,))
async def calibrate_flow(
    sealing: Sealing,
    journal: Journal,
    *,
    ml: Annotated[float, "What the valve was asked for"],
    grams: Annotated[float, "What the bucket gained"],
) -> None:
    """Find how much sealant the valve truly gives, from a bucket that has been weighed."""
    delivery = grams / sealing.grams_per_ml / ml if ml > 0 else 0.0
    if not 0.6 < delivery < 1.5:
        raise Failure(FAILED, f"the valve gave {delivery:.0%} of what it was asked for")
    journal.calibrate("calibration.delivery", round(delivery, 3))


@dataclass(frozen=True)
class _Miss:
    """How far to the left of a surveyed groove a raw reading puts it."""

    groove: Pose
    reading: float

    def __call__(self, wrist: Pose, values: Values) -> Sequence[float]:
        seen = wrist.shifted(values["lead"], values["across"] + self.reading / values["gain"])
        return [self.groove.local(seen.x, seen.y)[1]]


def _forward(settings: Any, joints: Sequence[float]) -> Pose:
    wrist: Pose = settings.wrist_pose(joints, settings.upper_arm, settings.forearm)
    return wrist


def _expect_near(what: str, *errors: float) -> None:
    if (worst := max(map(abs, errors))) > MOST_MM:
        raise Failure(FAILED, f"{what} is {worst:.0f} mm from where it was drawn: check it")

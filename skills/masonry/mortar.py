"""Knowing the mortar: whether it is fit to use, and how fast each batch flows."""

from __future__ import annotations

from typing import Annotated, NamedTuple

from bondwork.behaviours import Failure
from bondwork.devices.device import DeviceError
from bondwork.devices.masonry.layout import Calibration, Mortar, Stations
from bondwork.devices.masonry.pump import BLOCKED, DRY, Pump
from bondwork.skills.journal import Journal
from bondwork.skills.masonry.tool import note_calibration
from bondwork.skills.skill import Watch, skill

# More than one pass needs, and longer than a block takes from the conveyor to the wall.
RESERVE_LITRES, RESERVE_S = 1.5, 60.0
# The journal's note of the batch in the hopper.
BATCH = "batch"
# The flow is judged by about this much of what was last pumped.
MEMORY_ML = 2500.0
# Slow enough that the wettest mix does not reach the pump's limit, and slower than any that flows.
TRIAL_RPM, LEAST_ML_S = 30.0, 4.0
# A pass that took less than this share of its mortar, by more than the gauge errs, was too thin.
THIN, GAUGE_ML = 0.85, 30.0


class Batch(NamedTuple):
    """What was pumped in so many rpm-seconds, and the hopper's level and the age after that."""

    ml: float
    turning: float
    litres: float
    age: float


def batch_in(pump: Pump, journal: Journal) -> Batch | None:
    """What is known of the mortar in the hopper, unless it has been filled since."""
    if not (noted := journal.recall(BATCH)):
        return None
    batch = Batch(*noted)
    refilled = pump.values["age"] < batch.age or pump.values["hopper"] > batch.litres + 0.2
    return None if refilled else batch


def ml_s_per_rpm(batch: Batch | None, mortar: Mortar, calibration: Calibration) -> float:
    if batch is None:
        return mortar.ml_s_per_rpm * calibration.pump
    return batch.ml / batch.turning / calibration.hopper


def follow_batch(pump: Pump, journal: Journal, batch: Batch, before: float, turning: float) -> None:
    """Learn from a pass that began with `before` in the hopper. It fails if that was too thin."""
    ml, meant = 1000 * (before - pump.values["hopper"]), turning * batch.ml / batch.turning
    if not THIN * meant - GAUGE_ML < ml < meant / THIN + GAUGE_ML:
        journal.note(BATCH, None)
        raise Failure("bad_bead", f"the bead took {ml:.0f} ml, and not {meant:.0f}")
    kept = min(MEMORY_ML / batch.ml, 1.0)
    _note(pump, journal, kept * batch.ml + ml, kept * batch.turning + turning)


def pump_failure(pump: Pump) -> Failure | None:
    """The reason that the tree has a remedy for, if that is why the pump is in trouble."""
    reason = {BLOCKED: "nozzle_blocked", DRY: "hopper_empty"}.get(int(pump.values.get("error", 0)))
    return Failure(reason, pump.trouble) if pump.state == "fault" and reason else None


@skill(fails=("hopper_empty", "mortar_old"))
async def check_mortar(
    pump: Watch[Pump],
    mortar: Mortar,
    *,
    spare: Annotated[float, "Seconds more, for a block that is not picked yet"] = 0.0,
) -> None:
    """Fail unless the hopper holds enough for a block, and it will stay workable that long."""
    await pump.refresh()
    if failure := _unfit(pump, mortar, spare):
        raise failure


@skill
def needs_mortar(
    pump: Watch[Pump], mortar: Mortar, *, spare: Annotated[float, "As for `CheckMortar`"] = 0.0
) -> bool:
    """Whether a fresh batch is due, by the pump's last report. In a long job that is routine."""
    pump.check()
    return _unfit(pump, mortar, spare) is not None


def _unfit(pump: Pump, mortar: Mortar, spare: float) -> Failure | None:
    if (litres := pump.values["hopper"]) < RESERVE_LITRES:
        return Failure("hopper_empty", f"the hopper holds {litres:.1f} l")
    if (age := pump.values["age"]) > mortar.open_time_s - RESERVE_S - spare:
        return Failure("mortar_old", f"the mortar is {age / 60:.0f} minutes old")
    return None


@skill
def knows_mortar(pump: Watch[Pump], stations: Stations, journal: Journal) -> bool:
    """Whether this batch's flow has been measured, or the cell has no bucket to measure it in."""
    pump.check()
    return not stations.bucket_litres or batch_in(pump, journal) is not None


@skill(fails=("nozzle_blocked", "hopper_empty"))
async def measure_flow(
    pump: Pump,
    stations: Stations,
    mortar: Mortar,
    journal: Journal,
    *,
    litres: Annotated[float, "How much is pumped, by the hopper's gauge"] = 0.3,
) -> None:
    """Pump a little into the bucket under the nozzle, and time the hopper's fall."""
    if 1.2 * litres > stations.bucket_litres:
        room = f"stations.bucket_litres is {stations.bucket_litres:g}"
        raise DeviceError("refused", f"{pump.name} would spill {litres:g} l, since {room}")
    clock, before = pump.clock, await pump.measure("hopper", 4)
    await pump.prepare(TRIAL_RPM)
    pump.start()
    # A gauge that has stuck must not let the bucket run over.
    began, longest = clock.active, 1000 * stations.bucket_litres / (2 * TRIAL_RPM)
    try:
        while before - pump.values["hopper"] < litres and clock.active - began < longest:
            await clock.sleep(0.1)
            pump.check()
        pump.stop()
        seconds = clock.active - began
        await pump.finish(2.0, "stop")
    except DeviceError as error:
        raise pump_failure(pump) or error from None
    ml = 1000 * (before - await pump.measure("hopper", 4))
    if ml < LEAST_ML_S * seconds:
        raise Failure("nozzle_blocked", f"only {ml:.0f} ml came in {seconds:.0f} s")
    if ml > 2 * mortar.ml_s_per_rpm * TRIAL_RPM * seconds:
        if pump.values["hopper"] < RESERVE_LITRES:
            raise Failure("hopper_empty", "the hopper has lost more than was pumped")
        raise DeviceError("bad_reading", f"{pump.name}: {ml:.0f} ml is more than it can have given")
    _note(pump, journal, ml, TRIAL_RPM * seconds)


@skill(fails=("calibration_failed",))
def calibrate_pump(
    mortar: Mortar, journal: Journal, *, kg: Annotated[float, "What `MeasureFlow` pumped weighs"]
) -> None:
    """Find the hopper gauge's gain, and the pump's flow, from the weighed bucket."""
    batch, ml = Batch(*journal.recall(BATCH) or (0, 1, 0, 0)), 1000 * kg / mortar.density
    if not 0.85 * ml < batch.ml < 1.15 * ml:
        says = f"the hopper's gauge says {batch.ml:.0f}"
        raise Failure("calibration_failed", f"the bucket held {ml:.0f} ml, and {says}")
    note_calibration(journal, hopper=batch.ml / ml, pump=ml / batch.turning / mortar.ml_s_per_rpm)


def _note(pump: Pump, journal: Journal, ml: float, turning: float) -> None:
    journal.note(BATCH, [round(ml, 1), round(turning, 1), *map(pump.values.get, ("hopper", "age"))])

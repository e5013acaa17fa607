"""Measuring the wrist's sway with the accelerometer."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from bondwork.behaviours import Failure
from bondwork.devices.accelerometer import Accelerometer
from bondwork.devices.arm import Arm
from bondwork.devices.device import DeviceError
from bondwork.skills.motion.moves import move_to
from bondwork.skills.motion.profiles import RIGID, Array, Ringing
from bondwork.skills.skill import skill

BAND_HZ = (1.0, 8.0)
# A look for stillness lasts this share of a swing. No sound arm rings for as long as this.
LOOK_SWINGS, LONGEST_RING_S = 0.6, 8.0


@dataclass(frozen=True)
class Sway:
    """How far and how fast the wrist sways. `mm` is the amplitude at the start of the record."""

    mm: float
    hz: float
    damping: float


@skill
async def jolt(arm: Arm, *, mm: Annotated[float, "How far"] = 40.0) -> None:
    """Move along x as sharply as the axes can, to set the wrist ringing."""
    await move_to(arm, RIGID, to=arm.pose._replace(x=arm.pose.x + mm))


@skill(gives="sway", fails=("no_sway",))
async def measure_sway(
    accelerometer: Accelerometer, *, seconds: Annotated[float, "How long it records"] = 3.0
) -> Sway:
    """Record the wrist as it rings after a move, and find how far and how fast it sways."""
    record = np.array(await accelerometer.record(seconds))
    sway = fit_ringing(record[np.argmax(record.std(axis=1))], accelerometer.RATE_HZ)
    if sway is None:
        raise Failure("no_sway", "the record holds no ringing that stands out of its noise")
    return sway


async def watch_sway(accelerometer: Accelerometer | None) -> None:
    """Start to log before a move that ends straight down, so that `was_still` need not wait."""
    if accelerometer is not None:
        await accelerometer.start()


async def was_still(accelerometer: Accelerometer | None, ringing: Ringing) -> bool:
    """Whether the end of what `watch_sway` has logged shows a still wrist."""
    if accelerometer is None or not ringing.gain:
        return True
    record = np.array(await accelerometer.latest(LOOK_SWINGS / ringing.lowest_hz))
    return sway_in_band(record, accelerometer.RATE_HZ, ringing)[0] <= ringing.settled_mm


async def until_still(accelerometer: Accelerometer | None, ringing: Ringing) -> None:
    """Wait until the wrist is seen to sway by less than `settled_mm`.

    Some moves ring although they were shaped not to. With no accelerometer the shaping is trusted.
    """
    if accelerometer is None or not ringing.gain:
        return
    clock, seconds = accelerometer.clock, LOOK_SWINGS / ringing.lowest_hz
    end = clock.active + LONGEST_RING_S
    while True:
        middle = clock.now + seconds / 2
        record = np.array(await accelerometer.record(seconds))
        mm, hz = sway_in_band(record, accelerometer.RATE_HZ, ringing)
        dying = math.log(max(mm / ringing.settled_mm, 1.0)) / (math.tau * hz * ringing.damping)
        # A short wait is trusted to the damping, and a longer one ends with another look.
        if (left := middle + dying - clock.now) < 2 * seconds:
            await clock.sleep(max(left, 0.0))
            return
        if clock.active > end:
            message = f"{accelerometer.name}: the wrist still sways by {mm:.1f} mm"
            raise DeviceError("bad_reading", message)
        await clock.sleep(min(left - 2 * seconds, LONGEST_RING_S / 4))


def sway_in_band(records: Array, rate: float, ringing: Ringing) -> tuple[float, float]:
    """The amplitude and the frequency of the sine that best fits short records along x and y."""
    if records.shape[1] < 10:
        return math.inf, ringing.lowest_hz
    times, fits = np.arange(records.shape[1]) / rate, []
    for hz in (ringing.lowest_hz, (ringing.lowest_hz + ringing.highest_hz) / 2, ringing.highest_hz):
        angles = math.tau * hz * times
        basis = np.column_stack([np.cos(angles), np.sin(angles), np.ones_like(times)])
        weights, misfit = np.linalg.lstsq(basis, records.T)[:2]
        fits.append((misfit.sum(), float(np.linalg.norm(weights[:2])) / (math.tau * hz) ** 2, hz))
    return min(fits)[1:]


def fit_ringing(accelerations: Array, rate: float) -> Sway | None:
    """Fit one damped sine. Dividing by its pole twice is integrating twice, without the drift."""
    from scipy.optimize import least_squares

    times = np.arange(len(accelerations)) / rate
    if len(times) < rate / BAND_HZ[0]:
        return None
    frequencies = np.fft.rfftfreq(8192, 1 / rate)
    spectrum = np.abs(np.fft.rfft(accelerations - accelerations.mean(), 8192))
    in_band = (frequencies >= BAND_HZ[0]) & (frequencies <= BAND_HZ[1])

    def solve(guess: Array) -> tuple[Array, Array]:
        wave = np.exp(complex(-guess[1], math.tau * guess[0]) * times)
        basis = np.column_stack([wave.real, wave.imag, np.ones_like(times)])
        weights = np.linalg.lstsq(basis, accelerations)[0].astype(float)
        return weights, basis @ weights - accelerations

    def misfit(guess: Array) -> Array:
        return solve(guess)[1]

    start = [frequencies[np.argmax(spectrum * in_band)], 0.5]
    found = least_squares(misfit, start, bounds=([0.5, 0.0], [12.0, 10.0])).x
    weights, residual = solve(found)
    if accelerations.std() < 1.3 * residual.std():
        return None
    omega = math.hypot(math.tau * found[0], found[1])
    return Sway(math.hypot(*weights[:2]) / omega**2, omega / math.tau, float(found[1]) / omega)

"""Naming the wire or sensor at fault.

Eleven measurements fix three freedoms. So when they disagree, each sensor is left out in turn,
and the one without which the rest agree is named.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bondwork.devices.facade.layout import INCLINOMETERS, WIRES
from bondwork.skills.facade.estimate import ANGLES, BALANCE, BALANCES, LENGTHS, LOOSE_N, Fit
from bondwork.skills.facade.statics import Array

# The misfit that one sighting of a sound machine stays under.
AGREED = 25.0
# A wire that has given way, and still pulls harder than this, has let the frame slip.
SLACK_N = 300.0


class Finding(NamedTuple):
    reason: str
    # A wire or an inclinometer, or "" if no one part explains it.
    part: str
    message: str


def unbalanced_n(tensions: Array) -> float:
    """The most net force that sound load pins can seem to show with the frame on its wheels."""
    return 250.0 + 0.03 * float(sum(map(abs, tensions.tolist())))


def diagnose(
    refit: Callable[[Sequence[int]], Fit], tensions: Array, pulls: Array, friction: float
) -> Finding | None:
    """What is wrong with a calibrated frame, or None if its sensors agree.

    `refit` fits the sighting without some of its residuals. `pulls` is the wires' matrix, and
    `friction` the most force that the pads may be holding.
    """
    loose = tensions < LOOSE_N

    def misfit(fitted: Fit, apart: int = -1) -> float:
        # A loose wire may span less than its length, but never more.
        over = np.maximum(fitted.residuals[-1, LENGTHS], 0.0) * loose * (np.arange(5) != apart)
        return fitted.misfit + float((over**2).sum())

    fits = [refit([index, *BALANCES]) for index in range(ANGLES.stop)]
    index = min(range(len(fits)), key=lambda index: misfit(fits[index], index))
    best = fits[index]
    force = best.residuals[-1, BALANCE]
    if np.hypot(*force[:2]) > unbalanced_n(tensions) + friction:
        wire = WIRES[int(np.abs(force @ pulls / np.linalg.norm(pulls, axis=0)).argmax())]
        off = f"{np.hypot(*force[:2]):.0f} N out of balance"
        return Finding("load_pin_faulty", wire, f"the load pins are {off} along the {wire} wire")
    if misfit(refit(BALANCES)) <= AGREED:
        return None
    slipped = Finding("frame_slipped", "", "the frame is not where its wires' lengths put it")
    if misfit(best, index) > AGREED:
        return slipped
    off_by = float(best.residuals[-1, index])
    if index >= ANGLES.start:
        name = INCLINOMETERS[index - ANGLES.start]
        message = (
            f"{name} is frozen or has drifted: it is {abs(off_by):.1f}° off the wires' lengths"
        )
        return Finding("inclinometer_faulty", name, message)
    wire = WIRES[index]
    if off_by < 0:
        return Finding(
            "wire_snagged",
            wire,
            f"the {wire} wire is snagged: its path is {-off_by:.0f} mm too long",
        )
    if tensions[index] > SLACK_N:
        return slipped
    return Finding("wire_slack", wire, f"the {wire} wire is slack, at {tensions[index]:.0f} N")

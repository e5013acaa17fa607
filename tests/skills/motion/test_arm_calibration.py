import math
from collections import deque
from random import Random
from types import SimpleNamespace

import numpy as np
import pytest

from bondwork.devices import Pose
from bondwork.devices.axes import AxesSettings
from bondwork.devices.compensation import Compensation
from bondwork.devices.cracks.scara import ScaraSettings
from bondwork.devices.sim.as_built import BuiltCell, Errors
from bondwork.devices.sim.drivetrain import Drivetrain
from bondwork.skills.motion.arm_calibration import Sighting, Unknown, fit_arm
from bondwork.skills.motion.profiles import Ringing
from bondwork.skills.motion.sway import sway_in_band

ERRORS = {"scale": 1.0008, "backlash": 0.5, "square_deg": -0.07, "zero": 0.6, "zero_deg": 0.09}


def settings_of(kind, *spans):
    axes = [
        {"name": name, "min": low, "max": high, "home": low, "speed": 1, "acceleration": 1}
        for name, (low, high) in zip("abcd", spans, strict=False)
    ]
    return kind(kind="arm", bus="arm", axes=axes)


@pytest.mark.parametrize(
    ("drawn", "links", "forward"),
    [
        (
            settings_of(AxesSettings, (0, 5000), (0, 2500), (0, 2000)),
            {},
            lambda settings, joints: Pose(*joints),
        ),
        (
            settings_of(ScaraSettings, (0, 1500), (-90, 90), (20, 150), (-180, 180)),
            {"upper_arm": 411.7, "forearm": 328.4},
            lambda arm, joints: arm.wrist_pose(joints, arm.upper_arm, arm.forearm),
        ),
    ],
    ids=["gantry", "scara"],
)
def test_an_arm_is_corrected_from_surveyed_places(drawn, links, forward):
    random, built = Random(1), drawn.model_copy(update=links)
    given = {("arm", key): value for key, value in ERRORS.items()}
    errors = Errors(BuiltCell("", 50.0, {}, {}, (), errors=given))
    drivetrain, arm = Drivetrain(drawn, "arm", errors), SimpleNamespace(trail=deque())

    def look():
        """The sensor is 2 mm ahead of where it was drawn."""
        arm.trail.append(tuple(random.uniform(axis.min, axis.max) for axis in drawn.axes))
        mark = forward(built, drivetrain.follow(arm.trail[-1])).shifted(2.0)
        surveyed = np.array(mark[:3]) + [random.gauss(0, 0.1) for _ in range(3)]
        return mark, Sighting.here(
            arm, lambda pose, found: surveyed - pose.shifted(found["ahead"])[:3], 0.1
        )

    look()
    sightings = [look()[1] for _ in range(30)]
    fit = fit_arm(drawn, forward, sightings, {"ahead": Unknown(0.0, 3.0)}, list(links))

    found = drawn.model_copy(update={"corrections": fit.corrections, **fit.links})
    for mark, sighting in (look() for _ in range(10)):
        joints = Compensation(found).joints_at(sighting.driven(fit.corrections.backlash))
        assert forward(found, joints).shifted(fit.values["ahead"]).distance(mark) < 0.25
    assert fit.corrections.backlash[0] == pytest.approx(0.5, abs=0.15)
    assert fit.links == pytest.approx(links, abs=0.15)
    assert fit.rms < 0.12


@pytest.mark.parametrize("hz", [2.4, 2.5, 3.0])
@pytest.mark.parametrize("mm", [0.1, 2.0])
def test_a_quarter_of_a_second_shows_the_sway(hz, mm):
    omega, random = math.tau * hz, np.random.default_rng(1)
    for phase in range(6):
        swing = mm * omega**2 * np.sin(omega * np.arange(50) / 200 + phase)
        records = np.array([0.6 * swing, 0.8 * swing]) + random.normal(40, 15, (2, 50))

        assert sway_in_band(records, 200, Ringing())[0] == pytest.approx(mm, rel=0.25, abs=0.15)

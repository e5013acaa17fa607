"""The mobile bricklayer's targets and its error table, by the simulated world's truth.

Usage: python tests/benchmarks/bench_mobile.py [PART ...] [--seed N] [--trials N] [--runs N]
The parts: reflectors, course, table, steps, default, resume, and campaign, which must be named.
"""

import argparse
import math
import time
from random import Random

import numpy as np

from bondwork.behaviours import Failure
from bondwork.devices.mobile.layout import Localising
from bondwork.devices.mobile.placement import Placement
from bondwork.devices.mobile.scanner import ScannerCorrections, ScannerSettings
from bondwork.devices.pose import Pose, wrap
from bondwork.devices.sim.world import World
from bondwork.missions.authoring import library
from bondwork.missions.authoring.mission import load_mission
from bondwork.missions.executive.executive import Executive
from bondwork.missions.library.mobile.world.outriggers import TiltSensor
from bondwork.missions.library.mobile.world.scanner import Reflectors
from bondwork.missions.testing import Rig, campaign, interruptions
from bondwork.skills.mobile import fixes
from bondwork.skills.mobile.reflector_map import ReflectorMap, surveyed
from bondwork.skills.mobile.reflectors import TURNS, join_views

DEFAULT = load_mission("mobile")
SHORT = load_mission("mobile", job=library.FOLDER / "mobile" / "short.toml")
# Machine 1 as it was built. The skills' mathematics gets the cell's corrections for it.
BUILT = DEFAULT.world.build(DEFAULT.config)
SCANNER = DEFAULT.config.settings("scanner", ScannerSettings)
AS_DRAWN = SCANNER.model_copy(update={"corrections": ScannerCorrections()})
SURVEY_MM = DEFAULT.config.section(Localising).survey_mm
PLACES = surveyed(DEFAULT.job)


def errors_of(found, true):
    return found.x - true.x, found.y - true.y, wrap(found.yaw - true.yaw)


def somewhere(random, tilt):
    """Anywhere in the default site's working area, tilted in any direction."""
    towards = random.uniform(0, math.tau)
    place = random.uniform(1300, 8500), random.uniform(1300, 4500), 0.0, random.uniform(-180, 180)
    return Placement(*place, tilt * math.cos(towards), tilt * math.sin(towards))


def reflector_fix(
    reflectors, true, tilt, survey_mm=SURVEY_MM, axis_error=0.0, scans=5, scanner=SCANNER
):
    """The errors of the skill's own mathematics, or infinities if it refuses."""
    views = []
    for turn in TURNS:
        seen = [
            fixes.level_echoes(reflectors.echoes(true, turn + axis_error), scanner, turn, *tilt)
            for _ in range(scans)
        ]
        views.append(fixes.recognise(seen, PLACES, true.plan.shifted(100, -100).turned(2), 1500))
    try:
        if None in views:
            raise Failure("too_few_reflectors", "no view")
        return errors_of(
            join_views(views, ReflectorMap.fitted(PLACES, survey_mm), scanner)[0].pose, true.plan
        )
    except Failure:
        return math.inf, math.inf, math.inf


def show(name, errors, target):
    errors = np.array(errors)
    mm, degrees = np.hypot(errors[:, 0], errors[:, 1]), np.abs(errors[:, 2])
    done = np.isfinite(mm)
    within = np.mean((mm <= target[0]) & (degrees <= target[1]))
    high = [np.percentile(each[done], 95) for each in (mm, degrees)]
    print(
        f"{name}: {within:.1%} of {len(mm)} within {target[0]} mm and {target[1]}°; "
        f"95% {high[0]:.1f} mm, {high[1]:.3f}°; worst {mm[done].max():.1f} mm, "
        f"{degrees[done].max():.3f}°; refused {np.sum(~done)}"
    )


def reflectors(options):
    print(f"Layout: the default site's {len(PLACES)} reflectors, round 18 × 14 m")
    for name, tilt, target in (("Reflector fix", 0.0, (10, 0.05)), ("Tilted 5°", 5.0, (15, 0.05))):
        errors = []
        for seed in range(options.seed, options.seed + options.trials):
            world = World(BUILT, seed)
            true = somewhere(world.random("place"), tilt)
            sensor = TiltSensor(world, lambda true=true: true)
            read = sensor.roll, sensor.pitch
            errors.append(reflector_fix(Reflectors(world, PLACES.tolist()), true, read))
        show(name, errors, target)


def course(options):
    errors = []
    for seed in range(options.seed, options.seed + options.runs):
        cell = Rig(seed)("mobile", "levelled")
        if cell.run("LocaliseFromCourse", spots=4).status == "success":
            errors.append(errors_of(cell.values["fix"].estimate.pose, cell.truth.carriage.pose))
        else:
            errors.append((math.inf,) * 3)
    show("First-course fix", errors, (3, 0.1))


def exact_reflectors(random, placed=0.0, bearing=0.0):
    world = World(DEFAULT.config, 0)
    exact = Reflectors(world, PLACES.tolist())
    exact.true = [tuple(at + random.uniform(-placed, placed) for at in place) for place in PLACES]
    for signal in world.signals.values():
        signal.noise = signal.bias = 0.0
    world.signals["scanner.bearing"].bias = bearing
    return exact


def uncompensated(random):
    """One view with its tilt ignored. The skill's checks would refuse it."""
    true = somewhere(random, 5.0)
    exact = exact_reflectors(random)
    echoes = exact.echoes(true, 0.0)
    sightings = []
    for seen, levelled in zip(
        fixes.level_echoes(echoes, AS_DRAWN, 0.0, 0.0, 0.0),
        fixes.level_echoes(echoes, AS_DRAWN, 0.0, true.roll, true.pitch),
        strict=True,
    ):
        at = true.plan.shifted(*levelled)
        place = min(exact.true, key=lambda each: math.dist(each, at[:2]))
        if math.dist(place, at[:2]) < 1:
            sightings += [fixes.Sighting(tuple(seen), place, normal, 1.0) for normal in (0, 90)]
    return errors_of(fixes.solve(sightings, true.plan).pose, true.plan)


def on_reflectors(placed=0.0, tilt=0.0, inclinometer=0.0, angles=0.0):
    def trial(random):
        true, sign = somewhere(random, tilt), lambda: random.choice((-1, 1))
        exact = exact_reflectors(random, placed, angles * sign())
        read = true.roll + inclinometer * sign(), true.pitch + inclinometer * sign()
        return reflector_fix(
            exact, true, read, max(placed / 3**0.5, SURVEY_MM), angles * sign(), 1, AS_DRAWN
        )

    return trial


def on_course(tilt=0.0, ranger=0.0, shifted=0.0, turned=0.0, arm=0.0):
    """A geometric model of the first-course fix, from the short job's first station."""
    walls = ((Pose(1120, 0), Pose(2920, 0)), (Pose(50, 730, 0, 90), Pose(50, 1180, 0, 90)))

    def trial(random):
        towards, spread = random.uniform(0, math.tau), random.uniform
        true = Placement(1650, 1500, 0, -140, tilt * math.cos(towards), tilt * math.sin(towards))
        believed = Placement(roll=true.roll, pitch=true.pitch)
        if tilt:
            believed = Placement(
                roll=true.roll + spread(-0.1, 0.1), pitch=true.pitch + spread(-0.1, 0.1)
            )
        sightings = []
        for spots in walls:
            off, slope = spread(-shifted, shifted), math.tan(math.radians(spread(-turned, turned)))
            for spot in spots:
                # Two rangers on two faces. Each reading is taken to be up to `ranger` out.
                misread = np.mean([spread(-ranger, ranger) for _ in range(4)])
                across = off + slope * (spot.x + spot.y) + misread
                point = true.to_arm(spot.shifted(0.0, across, 210.0))
                point = point._replace(x=point.x + spread(-arm, arm), y=point.y + spread(-arm, arm))
                levelled = believed.to_site(point)[:2]
                sightings.append(fixes.Sighting(levelled, spot[:2], spot.yaw + 90, 1.0))
        return errors_of(fixes.solve(sightings, true.plan).pose, true.plan)

    return trial


ROWS = (
    ("Reflectors: placed ±20 mm", "16, 14, 0.22", on_reflectors(placed=20)),
    ("Reflectors: tilted 5°, not compensated", "180, 5, 0.03", uncompensated),
    ("Reflectors: tilted 5°, compensated", "-", on_reflectors(tilt=5)),
    ("Reflectors: inclinometer 0.1°", "8, 8, <0.01", on_reflectors(inclinometer=0.1)),
    ("Reflectors: scanner and main axis ±0.01°", "0.06, 0.06, 0.01", on_reflectors(angles=0.01)),
    ("First course: tilted 5°", "7, 8, 0", on_course(tilt=5)),
    ("First course: rangers ±2 mm", "5, 6, 0.75", on_course(ranger=2)),
    ("First course: laid ±20 mm off", "20, 20, 0", on_course(shifted=20)),
    ("First course: laid ±2° off", "20, 50, 1", on_course(turned=2)),
    ("First course: arm model ±10 mm", "15, 3.5, 0", on_course(arm=10)),
)


def table(options):
    print("Each error alone: the worst Δx mm, Δy mm and Δγ° of 200 trials | published")
    for name, published, trial in ROWS:
        random = Random(options.seed)
        errors = np.abs([trial(random) for _ in range(200)])
        done = np.isfinite(errors[:, 0])
        x, y, yaw = errors[done].max(axis=0)
        refused = f" (refused {np.sum(~done)})" if not done.all() else ""
        print(f"  {name}: {x:.2f}, {y:.2f}, {yaw:.3f}{refused} | {published}")


def build(mission, seed):
    started, executive = time.process_time(), Executive(mission, seed=seed)
    outcome, world = executive.run(), executive.world
    steps = [each.value for each in world.measures() if each.quantity == "step between stations"]
    good = outcome.status == "success" and not world.violations and not world.defects()
    return outcome, steps, good, time.process_time() - started


def steps(options):
    runs = [build(SHORT, seed) for seed in range(options.seed, options.seed + options.runs)]
    found = [step for _, each, _, _ in runs for step in each]
    sound = sum(good for _, _, good, _ in runs)
    print(
        f"Step between stations, short job (target 3 mm): mean {np.mean(found):.2f}, "
        f"worst {max(found):.2f} mm of {len(found)}; {sound} of {len(runs)} runs sound"
    )


def default(options):
    outcome, found, good, seconds = build(DEFAULT, options.seed)
    print(
        f"Default job: {outcome.done} blocks from {len(DEFAULT.job.works.visits)} stations in "
        f"{seconds:.1f} s of CPU (target 45), {outcome.mission_s / 60:.0f} min of mission; "
        f"sound: {good}; worst of {len(found)} steps {max(found):.2f} mm (target 3)\n"
        f"{outcome.truth}"
    )


def resume(options):
    for restore in (False, True):
        points = interruptions(SHORT, options.runs // 2, restore=restore, seed=options.seed)
        bad = [(point.doing, point.problems) for point in points if point.problems]
        world = "restored" if restore else "kept alive"
        print(f"Resumed with the world {world}: {len(bad)} of {len(points)} went wrong {bad or ''}")


def faulted(options):
    findings = campaign("mobile", runs=300, seed=options.seed)
    print(f"Campaign (target: none unsafe, hung or crashed): {findings.outcomes}")


PARTS = {part.__name__: part for part in (reflectors, course, table, steps, default, resume)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--seed", type=int, default=11001)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--runs", type=int, default=40)
    options = parser.parse_args()
    for part in options.parts:
        {**PARTS, "campaign": faulted}[part](options)

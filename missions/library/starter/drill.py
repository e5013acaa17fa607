"""What the ceiling drill can do."""

from dataclasses import dataclass
from statistics import median

from pydantic import PositiveFloat

from bondwork.devices import Arm, DigitalIo, Ranger, Section
from bondwork.skills import Failure, Journal, skill

# Grbl finishes a move even if its cable is pulled, so the bit goes in by steps that do no harm.
STEP = 2.0


@dataclass(frozen=True)
class Hole:
    id: str
    x: float
    y: float
    depth: PositiveFloat


class Drilling(Section):
    TABLE = "drilling"

    ceiling: float  # The z at which the drawing has the bit touch the ceiling. [mm]
    within: float = 10.0  # How far from that the ceiling may be. [mm]
    cutting: float = 4.0  # The motor draws more than this in concrete. [A]
    rebar: float = 10.0  # It draws more than this on steel. [A]


@skill
async def withdraw(arm: Arm, drilling: Drilling) -> None:
    """Lower the bit until it is clear of the ceiling."""
    arm.queue_move((*arm.goal[:2], drilling.ceiling - 4 * drilling.within))
    await arm.finish()


@skill
async def go_under(arm: Arm, drilling: Drilling, *, hole: Hole, aside: float = 0.0) -> None:
    """Withdraw the bit, and move it under a hole, or so far to its side."""
    await withdraw(arm, drilling)
    arm.queue_move((hole.x + aside, hole.y, arm.goal[2]))
    await arm.finish()


@skill(gives="ceiling", fails=["no_ceiling"])
async def find_ceiling(arm: Arm, ranger: Ranger, drilling: Drilling) -> float:
    """Measure the ceiling's z. The highest and lowest readings are left out, as spikes."""
    gaps = sorted([await ranger.measure("distance") for _ in range(9)])[2:-2]
    ceiling = arm.pose.z + median(gaps)
    if gaps[-1] - gaps[0] > STEP or abs(ceiling - drilling.ceiling) > drilling.within:
        raise Failure("no_ceiling", f"the ranger reads {gaps[0]:.0f} to {gaps[-1]:.0f} mm")
    return ceiling


@skill(fails=["rebar", "odd_current"])
async def drill_hole(
    arm: Arm, drill: DigitalIo, drilling: Drilling, journal: Journal, *, hole: Hole, ceiling: float
) -> None:
    """Drill straight up, as long as the motor's current agrees with the ranger."""
    x, y, _ = arm.goal
    place = f"{hole.id} at {x:.0f}"
    ceiling, depth = journal.recall(place, (ceiling, -drilling.within))
    await drill.switch(motor=True)
    while depth < hole.depth:
        depth = min(depth + STEP, hole.depth)
        arm.queue_move((x, y, ceiling + depth))
        await arm.finish()
        readings = [await drill.measure("current") for _ in range(5)]
        amps, stuck = median(readings), len(set(readings)) == 1
        if stuck or (abs(depth) >= STEP and (amps > drilling.cutting) != (depth > 0)):
            raise Failure("odd_current", f"the drill draws {amps:.1f} A at {depth:.0f} mm")
        if amps > drilling.rebar:
            raise Failure("rebar", f"hole {hole.id} strikes steel at {depth:.0f} mm")
        if depth >= STEP:
            journal.note(place, (ceiling, depth))
    journal.measure(hole.id, "depth", arm.pose.z - ceiling, "mm")

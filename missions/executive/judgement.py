"""Holding the end of a run against its work, so that wrong or undone work is never a success."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from bondwork.devices.sim.simulation import Simulation
from bondwork.devices.sim.world import Measure, World
from bondwork.missions.executive.outcome import Ending
from bondwork.missions.executive.power import POWER_CUT
from bondwork.skills.journal import Journal
from bondwork.skills.loop_progress import SKIPPED

MOST_DEFECTS = 10


class Judgement(NamedTuple):
    status: Ending
    reason: str | None
    message: str
    warnings: Sequence[str] = ()


def judge(ended: Judgement, journal: Journal, simulation: Simulation | None) -> Judgement:
    """How a run ends, given how its tree did. A failure keeps its own reason."""
    world = simulation.world if simulation else None
    hazards = simulation.hazards() if simulation and ended.reason != POWER_CUT else []
    defects = _defects(world, journal) if world else []
    strays = [str(each) for each in _noted(journal) if _counts(each.item, journal)]
    charges = {
        "violation": [f"{v.kind} at {v.time:.1f} s: {v.message}" for v in world.violations]
        if world
        else [],
        "hazard": [f"at the end {each}" for each in hazards],
        "defect": defects,
        "out_of_tolerance": strays,
        "passed_over": [
            f"{each.item} was not done: {each.message or each.reason}"
            for each in journal.passed_over.values()
            if each.reason != SKIPPED and (world is None or world.needs_work(each.item))
        ],
    }
    wrong = defects + [f"as measured, {each}" for each in strays]
    more = [f"and {len(wrong) - MOST_DEFECTS} more defects"] * (len(wrong) > MOST_DEFECTS)
    warnings = [*ended.warnings, *hazards, *wrong[:MOST_DEFECTS], *more]
    for reason, found in charges.items():
        stands = ended.status == "success" or (ended.status, reason) == ("interrupted", "violation")
        if found and stands:
            others = f" (and {len(found) - 1} more)" * (len(found) > 1)
            return Judgement("failure", reason, found[0] + others, warnings)
    return ended._replace(warnings=warnings)


def _noted(journal: Journal) -> list[Measure]:
    """The skills' own measurements that are outside their limits."""
    noted = (Measure(each.item, each.act, **each.data) for each in journal.measures.values())
    return [each for each in noted if not each.within]


def _counts(item: str, journal: Journal) -> bool:
    """Whether the run answers for something that it measured."""
    return item in journal.done or not (item in journal.job.ids or item in journal.passed_over)


def _defects(world: World, journal: Journal) -> list[str]:
    """Those of the whole job if it is all done, and else those of the items that are."""
    if not journal.job.ids:
        return [str(each) for each in world.measures() if not each.within]
    if not journal.done:
        return []
    whole = not any(map(world.needs_work, journal.job.ids - journal.done))
    starts = tuple(f"{name}: " for name in journal.done)
    return [each for each in world.defects() if whole or each.startswith(starts)]

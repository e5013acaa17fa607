"""The job as the skills see it, and where the platform believes that it is."""

from __future__ import annotations

from dataclasses import dataclass

from bondwork.devices.masonry.block import Block
from bondwork.devices.mobile.site_plan import Works
from bondwork.devices.pose import Pose
from bondwork.devices.solid import Box
from bondwork.skills.journal import Job, Journal
from bondwork.skills.masonry.grip import CONFIRMED

WHEREABOUTS, BROUGHT = "whereabouts", "pallet brought"
# How well the platform is put down at the site's start.
START_MM = 100.0
# Beyond this it is lost: it neither drives nor feels for the masonry.
LOST_MM = 400.0


class SiteJob(Job):
    def __init__(self, works: Works) -> None:
        super().__init__(works.blocks)
        self.works = works


def laid_ids(journal: Journal) -> set[str]:
    """What stands. A block that a later loop has still to visit is laid, though it is not done."""
    return journal.done | {name for name in journal.job.ids - journal.done if _is_in(journal, name)}


def is_standing(journal: Journal, job: SiteJob, block: Block) -> bool:
    return block.id in journal.done or block.id not in job.ids or _is_in(journal, block.id)


def _is_in(journal: Journal, name: str) -> bool:
    return bool(journal.outcome(name, "lay") or journal.outcome(name, CONFIRMED))


def may_stand(journal: Journal) -> set[str]:
    """The ids that are laid, and that of a block which may or may not have been let go."""
    current = journal.current
    doubtful = {current} if current and journal.in_doubt(current, "lay") else set()
    return laid_ids(journal) | doubtful


def brought_pallet(journal: Journal, job: SiteJob) -> str:
    """The name of the pallet that was brought and is still there, if there is one."""
    return str(journal.recall(BROUGHT, job.works.first_brought))


def solids_on_site(journal: Journal, job: SiteJob) -> list[Box]:
    return job.works.solids(may_stand(journal), brought_pallet(journal, job))


@dataclass(frozen=True)
class Whereabouts:
    """A rough place, which may be out by `spread`. It is journalled, so it outlasts a power cut."""

    pose: Pose
    spread: float

    @classmethod
    def recall(cls, journal: Journal, job: SiteJob) -> Whereabouts:
        if (noted := journal.recall(WHEREABOUTS)) is None:
            return cls(job.works.ground.start, START_MM)
        x, y, yaw, spread = noted
        return cls(Pose(x, y, 0.0, yaw), spread)

    def note(self, journal: Journal) -> Whereabouts:
        x, y, _, yaw, _ = self.pose
        journal.note(WHEREABOUTS, [round(x), round(y), round(yaw, 2), round(self.spread)])
        return self

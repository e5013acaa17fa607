"""What the tests of the mobile skills do to a cell before they run one."""

from bondwork.devices import Pose
from bondwork.skills.journal import Journal
from bondwork.skills.mobile.job import Whereabouts
from bondwork.skills.skill import skill


@skill
def believe(journal: Journal, *, pose: Pose, spread: float) -> None:
    """Tell the platform where it is."""
    Whereabouts(pose, spread).note(journal)


def believed(along=0.0, spread=40.0):
    return lambda cell: cell.run(
        believe, pose=cell.truth.carriage.pose.shifted(along), spread=spread
    )


def reach(rig, scene, steps):
    cell = rig("mobile", scene)
    for step in steps:
        step(cell)
    return cell

"""What the crack-sealing mission is made of."""

from __future__ import annotations

from pathlib import Path

from bondwork.behaviours import InputError
from bondwork.devices import CellConfig
from bondwork.devices.cracks.scara import ScaraSettings
from bondwork.missions import Request, Trade
from bondwork.missions.files.table import TABLES
from bondwork.missions.library.cracks.planning.drawing import sketch_cracks
from bondwork.missions.library.cracks.planning.job_file import read_cracks
from bondwork.missions.library.cracks.planning.planner import plan_cracks
from bondwork.missions.library.cracks.world.world import CracksWorld
from bondwork.missions.testing import Scene
from bondwork.skills import Job

IMAGES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".pgm")


def read_job(path: Path, config: CellConfig) -> Job:
    try:
        linkage = config.settings("arm", ScaraSettings)
    except LookupError:
        raise InputError(path, None, 'a crack job needs a cell with a "scara"') from None
    return Job(read_cracks(path, linkage))


def claims(request: Request) -> bool | None:
    """Any table of x and y could be points on a crack, so another trade's comes first."""
    if request.site is not None:
        return False
    return request.trade == "cracks" if request.toml else None


TRADE = Trade(
    "cracks",
    modules=("bondwork.devices.cracks", "bondwork.skills.cracks"),
    read_job=read_job,
    world=lambda config, job, seed: CracksWorld(config, job.items, seed),
    sketch=lambda job, config: sketch_cracks(job, config.settings("arm", ScaraSettings)),
    plan=plan_cracks,
    designs=(".toml", *TABLES, *IMAGES),
    claims=claims,
    short_job="short.csv",
    long_job="job.csv",
    scenes={
        "map_in_hand": Scene("LookForCrack"),
        "crack_found": Scene("RunUp"),
        "ready_to_seal": Scene("FollowCrack"),
        "crack_lost": Scene("EndTrail"),
    },
)

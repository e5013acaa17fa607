"""What the masonry mission is made of."""

from __future__ import annotations

from bondwork.missions import Request, Trade
from bondwork.missions.files.table import TABLES, has_columns
from bondwork.missions.library.masonry.planning.drawing import sketch_blocks
from bondwork.missions.library.masonry.planning.gantry_job import read_gantry_job
from bondwork.missions.library.masonry.planning.planner import MODELS, plan_walls
from bondwork.missions.library.masonry.world.world import MasonryWorld
from bondwork.missions.testing import Scene

DESIGNS = (".toml", *MODELS, *TABLES)


def is_of_walls(request: Request) -> bool | None:
    """A TOML design that names no trade is of walls, unless another trade knows it."""
    if request.toml is not None:
        return request.trade == "masonry" if request.trade else None
    if request.design.suffix.lower() in TABLES:
        return has_columns(request.design, ("z", "yaw", "length", "height"))
    return True


TRADE = Trade(
    "masonry",
    modules=("bondwork.devices.masonry", "bondwork.skills.masonry"),
    read_job=read_gantry_job,
    plan=plan_walls,
    designs=DESIGNS,
    claims=lambda request: request.site is None and is_of_walls(request),
    world=lambda config, job, seed: MasonryWorld(config, job.items, seed),
    sketch=lambda job, config: sketch_blocks(job),
    short_job="campaign.csv",
    long_job="job.csv",
    scenes={
        "homed": Scene("LocateConveyor"),
        "conveyor_located": Scene("Build"),
        "block_staged": Scene("Pick"),
        "over_block": Scene("GripBlock"),
        "block_gripped": Scene("VerifyGrip"),
        "grip_verified": Scene("ButterBlock"),
        "block_buttered": Scene("LayBlock"),
        "course_laid": Scene("CheckCourse"),
    },
)

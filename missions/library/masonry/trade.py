"""What the masonry mission is made of."""

from __future__ import annotations

from bondwork.missions import Trade
from bondwork.missions.library.masonry.planning.drawing import sketch_blocks
from bondwork.missions.library.masonry.planning.gantry_job import read_gantry_job
from bondwork.missions.library.masonry.planning.planner import plan_walls
from bondwork.missions.library.masonry.world.world import MasonryWorld
from bondwork.missions.testing import Scene

TRADE = Trade(
    "masonry",
    modules=("bondwork.devices.masonry", "bondwork.skills.masonry"),
    read_job=read_gantry_job,
    plan=plan_walls,
    world=lambda config, job, seed: MasonryWorld(config, job.items, seed),
    sketch=lambda job, config: sketch_blocks(job),
    short_job="campaign.csv",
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

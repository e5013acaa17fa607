"""What the facade mission is made of."""

from __future__ import annotations

from bondwork.devices import CellConfig
from bondwork.missions import Request, Trade
from bondwork.missions.library.facade.planning.drawing import sketch_job
from bondwork.missions.library.facade.planning.files import read_job
from bondwork.missions.library.facade.planning.planner import plan_facade
from bondwork.missions.library.facade.world.world import FacadeWorld
from bondwork.missions.testing import Scene
from bondwork.skills import Job
from bondwork.skills.facade.job import FacadeJob


def make_world(config: CellConfig, job: Job, seed: int) -> FacadeWorld:
    if not isinstance(job, FacadeJob):
        raise LookupError("needs a job, which gives the wall and its anchors")
    return FacadeWorld(config, job.wall, job.anchors, job.stations, seed)


def claims(request: Request) -> bool:
    if request.toml is None or request.site is not None:
        return False
    return request.trade == "facade" if request.trade else "anchors" in request.toml.data


TRADE = Trade(
    "facade",
    modules=("bondwork.devices.facade", "bondwork.skills.facade"),
    read_job=read_job,
    world=make_world,
    sketch=lambda job, config: sketch_job(job) if isinstance(job, FacadeJob) else (),
    plan=plan_facade,
    designs=(".toml",),
    claims=claims,
    short_job="short.toml",
    long_job="long.toml",
    scenes={
        "on_wheels": Scene("CalibrateFrame"),
        "calibrated": Scene("MoveFrame"),
        "seated": Scene("FindBond"),
        "joint_traced": Scene("GrindJoint"),
        "joint_raked": Scene("CheckJoint"),
        "at_anchor_station": Scene("EaseWire"),
        "wire_eased": Scene("AnchorMoveOf"),
    },
)

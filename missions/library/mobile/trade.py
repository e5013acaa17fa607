"""What the mobile bricklayer's mission is made of."""

from __future__ import annotations

from bondwork.devices import CellConfig
from bondwork.devices.mobile.layout import Chassis
from bondwork.devices.mobile.site_plan import Works
from bondwork.missions import Plan, Request, Sketch, Trade
from bondwork.missions.library.masonry.planning.planner import plan_walls
from bondwork.missions.library.masonry.trade import DESIGNS, is_of_walls
from bondwork.missions.library.mobile.planning.command import plan_mobile
from bondwork.missions.library.mobile.planning.drawing import sketch_works
from bondwork.missions.library.mobile.planning.machine import Machine
from bondwork.missions.library.mobile.planning.reading import read_job
from bondwork.missions.library.mobile.world.world import MobileWorld
from bondwork.missions.testing import Scene
from bondwork.skills import Job
from bondwork.skills.mobile.job import SiteJob


def _works(job: Job) -> Works:
    if not isinstance(job, SiteJob):
        raise LookupError("needs a job, which holds the site")
    return job.works


def sketch(job: Job, config: CellConfig) -> list[Sketch]:
    return sketch_works(job.works, config.section(Chassis)) if isinstance(job, SiteJob) else []


def _has_site(request: Request) -> bool:
    return request.site is not None or request.trade == "mobile"


def claims(request: Request) -> bool | None:
    """With no site, walls are planned as for the gantry, if the cell is this robot's."""
    return _has_site(request) or (request.config.trade == "mobile" and is_of_walls(request))


def plan(request: Request) -> Plan:
    if _has_site(request):
        return plan_mobile(request)
    return plan_walls(request, Machine.of(request.config).setting_out)


TRADE = Trade(
    "mobile",
    modules=(
        "bondwork.devices.accelerometer",
        "bondwork.devices.inclinometer",
        "bondwork.devices.masonry",
        "bondwork.devices.mobile",
        "bondwork.skills.masonry",
        "bondwork.skills.mobile",
    ),
    read_job=read_job,
    world=lambda config, job, seed: MobileWorld(config, _works(job), seed),
    sketch=sketch,
    plan=plan,
    designs=DESIGNS,
    claims=claims,
    short_job="short.toml",
    long_job="long.toml",
    scenes={
        "stowed": Scene("DriveRoute"),
        "at_station": Scene("PropAndLevel"),
        "levelled": Scene("LocaliseFromReflectors"),
        "localised": Scene("CheckStation"),
        "set_up": Scene("AimAtPlace"),
        "block_found": Scene("TouchBlock"),
        "block_shown": Scene("FitBlock"),
        "second_station": Scene("RefineFix", item="2"),
        "second_place": Scene("FeelNeighbours", item="2"),
    },
)

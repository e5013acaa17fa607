"""Author, run and inspect missions."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from bondwork.missions.authoring.lazy_exports import on_first_use

if TYPE_CHECKING:
    from bondwork.missions.authoring.mission import Mission, load_mission
    from bondwork.missions.authoring.plan import Plan, Request
    from bondwork.missions.authoring.sketch import Shape, Sketch
    from bondwork.missions.authoring.trade import Trade
    from bondwork.missions.executive.executive import Executive
    from bondwork.missions.executive.outcome import Outcome
    from bondwork.missions.files.table import read_table
    from bondwork.missions.records.recorder import record
    from bondwork.missions.records.resumption import resume

__all__ = [
    "Executive",
    "Mission",
    "Outcome",
    "Plan",
    "Request",
    "Shape",
    "Sketch",
    "Trade",
    "load_mission",
    "read_table",
    "record",
    "resume",
]

__path__.append(str(Path(__file__).with_name("released")))

__getattr__ = on_first_use(
    __name__,
    {
        "Executive": ".executive.executive",
        "Mission": ".authoring.mission",
        "Outcome": ".executive.outcome",
        "Plan": ".authoring.plan",
        "Request": ".authoring.plan",
        "Shape": ".authoring.sketch",
        "Sketch": ".authoring.sketch",
        "Trade": ".authoring.trade",
        "load_mission": ".authoring.mission",
        "read_table": ".files.table",
        "record": ".records.recorder",
        "resume": ".records.resumption",
    },
)

"""Testing skills and missions against faults. The `rig` fixture comes with the pytest plugin."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bondwork.missions.authoring.lazy_exports import on_first_use

if TYPE_CHECKING:
    from bondwork.missions.authoring.trade import Scene
    from bondwork.missions.testing.campaigns import campaign
    from bondwork.missions.testing.declared_reasons import skills_in, untested_reasons
    from bondwork.missions.testing.interruption import interruptions
    from bondwork.missions.testing.rig import Rig

__all__ = ["Rig", "Scene", "campaign", "interruptions", "skills_in", "untested_reasons"]

__getattr__ = on_first_use(
    __name__,
    {
        "Rig": ".rig",
        "Scene": "..authoring.trade",
        "campaign": ".campaigns",
        "interruptions": ".interruption",
        "skills_in": ".declared_reasons",
        "untested_reasons": ".declared_reasons",
    },
)

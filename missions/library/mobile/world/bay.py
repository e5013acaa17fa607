"""The calibration bay as the crew truly sets it out."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bondwork.devices import Pose
from bondwork.devices.mobile.bay import Bay
from bondwork.devices.mobile.site_plan import on_pallet
from bondwork.devices.sim import World, chore
from bondwork.devices.solid import Box
from bondwork.missions.library.masonry.world.site import Site
from bondwork.missions.library.mobile.world.platform import Carriage

# How well a person parks the platform, and how far from the bay it must be for them to move it.
PARKED_MM, PARKED_DEG, ELSEWHERE_MM = 60.0, 2.0, 300.0


class CalibrationBay:
    """`place` is its middle on the site."""

    def __init__(self, world: World, site: Site, carriage: Carriage, place: Pose) -> None:
        self.site = site
        self.carriage = carriage
        self.place = place
        self.is_set_out = False
        bay, within = world.config.section(Bay), world.error("bay", "survey")
        self._spread = spread = world.random("bay").uniform
        posts, reflectors = (
            [
                on_pallet(place, each.pose).shifted(*(spread(-within, within) for _ in range(2)))
                for each in marks
            ]
            for marks in (bay.posts, bay.reflectors)
        )
        self._reflectors = [(at.x, at.y) for at in reflectors]
        # A box echoes from two of its sides, so a post is two boxes.
        side = bay.post_width
        self._posts = {
            f"post {number}{mark}": Box(at.x, at.y, at.yaw + turn, side, side, 0.0, at.z)
            for number, at in enumerate(posts, 1)
            for mark, turn in (("", 0.0), (", side on", 90.0))
        }

    @property
    def reflectors(self) -> list[tuple[float, float]]:
        return self._reflectors if self.is_set_out else []

    def state(self) -> dict[str, Any]:
        return {"set_out": self.is_set_out}

    def restore(self, state: Mapping[str, Any]) -> None:
        if state["set_out"]:
            self._stand()

    @chore("set_out_bay", 300.0)
    def set_out(self) -> None:
        if self.carriage.pose.distance(self.place) > ELSEWHERE_MM:
            parked = self.place.shifted(*(self._spread(-PARKED_MM, PARKED_MM) for _ in range(2)))
            self.carriage.pose = parked.turned(self._spread(-PARKED_DEG, PARKED_DEG))
        self._stand()

    @chore("clear_bay", 60.0)
    def clear(self) -> None:
        self.is_set_out = False
        for name in self._posts:
            self.site.loose.pop(name, None)

    def _stand(self) -> None:
        self.is_set_out = True
        self.site.loose |= self._posts

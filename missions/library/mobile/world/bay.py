"""The calibration bay as the crew truly sets it out."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bondwork.devices import Pose
from bondwork.devices.masonry.layout import Marks
from bondwork.devices.mobile.bay import Bay
from bondwork.devices.mobile.site_plan import on_pallet
from bondwork.devices.sim import World, chore
from bondwork.devices.solid import Box
from bondwork.missions.library.masonry.world.block import Piece
from bondwork.missions.library.masonry.world.site import Site
from bondwork.missions.library.mobile.world.platform import Carriage

# How well a person parks the platform, and how far from the bay it must be for them to move it.
PARKED_MM, PARKED_DEG, ELSEWHERE_MM = 60.0, 2.0, 300.0
# How well the reference block is put on its mark.
BY_EYE_MM = 5.0
REFERENCE = "the reference block"


class CalibrationBay:
    """`place` is its middle on the site. It supplies the jaws with its reference block."""

    def __init__(self, world: World, site: Site, carriage: Carriage, place: Pose) -> None:
        self.site = site
        self.carriage = carriage
        self.place = place
        self.is_set_out = False
        self.reference: Piece | None = None
        bay, within = world.config.section(Bay), world.error("bay", "survey")
        self._spread = spread = world.random("bay").uniform
        posts, reflectors = (
            [
                on_pallet(place, each.pose).shifted(*(spread(-within, within) for _ in range(2)))
                for each in marks
            ]
            for marks in (bay.posts, bay.reflectors)
        )
        size = world.config.section(Marks).reference
        self._size = size.length, size.width, size.height
        self._top = on_pallet(place, bay.reference.pose).raised(size.height)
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

    @property
    def posts(self) -> list[Box]:
        return list(self._posts.values()) if self.is_set_out else []

    def put(self, piece: Piece | None) -> None:
        self.reference = piece
        self.site.loose.pop(REFERENCE, None)
        if piece:
            self.site.loose[REFERENCE] = piece.box

    def accept(self, piece: Piece) -> bool:
        """Take back the reference block, if it is let go where it stood."""
        if not self.is_set_out or piece.top.distance(self._top) > 25:
            return False
        piece.top = piece.top._replace(z=self._top.z, roll=0.0)
        self.put(piece)
        return True

    def state(self) -> dict[str, Any]:
        return {"set_out": self.is_set_out, "reference": self.reference and self.reference.state()}

    def restore(self, state: Mapping[str, Any]) -> None:
        if state["set_out"]:
            self._stand()
            self.put(state["reference"] and Piece.restored(state["reference"]))

    @chore("set_out_bay", 300.0)
    def set_out(self) -> None:
        if self.carriage.pose.distance(self.place) > ELSEWHERE_MM:
            parked = self.place.shifted(*(self._spread(-PARKED_MM, PARKED_MM) for _ in range(2)))
            self.carriage.pose = parked.turned(self._spread(-PARKED_DEG, PARKED_DEG))
        self._stand()
        by_eye = (self._spread(-BY_EYE_MM, BY_EYE_MM) for _ in range(2))
        self.put(Piece(*self._size, self._top.shifted(*by_eye).turned(self._spread(-1.0, 1.0))))

    @chore("clear_bay", 60.0)
    def clear(self) -> None:
        self.is_set_out = False
        self.put(None)
        for name in self._posts:
            self.site.loose.pop(name, None)

    def _stand(self) -> None:
        self.is_set_out = True
        self.site.loose |= self._posts

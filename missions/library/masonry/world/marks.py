"""The surveyed marks and the reference block, which are only as good as the crew made them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from bondwork.devices.masonry.layout import Marks, Place
from bondwork.devices.sim import World, chore
from bondwork.missions.library.masonry.world.site import Site


class Survey:
    """`supply` is given the reference block's true size while it is in use, and then None."""

    def __init__(
        self, world: World, site: Site, supply: Callable[[tuple[float, float, float] | None], None]
    ) -> None:
        self.site, self.supply = site, supply
        self.marks = marks = world.config.section(Marks)
        self.out = False

        def surveyed(name: str, mark: Place) -> Place:
            errors = {
                key: world.built_errors.get(f"marks.{name}", f"survey_{key}", shared_as="survey")
                for key in "xyz"
            }
            return mark.model_copy(update={k: getattr(mark, k) + by for k, by in errors.items()})

        # Asked for even in a cell with no marks, so that one world file serves both.
        world.error("marks", "survey")
        self._posts = {f"mark {n}": surveyed(str(n), at) for n, at in enumerate(marks.posts, 1)}
        if marks.witness:
            self._stand("the witness mark", surveyed("kept", marks.witness))

    def state(self) -> dict[str, Any]:
        return {"out": self.out}

    def restore(self, state: dict[str, Any]) -> None:
        if state.get("out"):
            self.set_out()

    @chore("set_out_marks", 120.0)
    def set_out(self) -> None:
        """A mark whose place has been built on is left out."""
        self.take_in()
        for name, mark in self._posts.items():
            if not any(self.site.near(mark.x, mark.y, self.marks.size, 0.0)):
                self._stand(name, mark)
        self.out, block = True, self.marks.reference
        self.supply((block.length, block.width, block.height))

    @chore("take_in_marks", 60.0)
    def take_in(self) -> None:
        for name in self._posts:
            self.site.loose.pop(name, None)
            self.site.loose.pop(f"{name}, side on", None)
        self.out = False
        self.supply(None)

    def _stand(self, name: str, mark: Place) -> None:
        # A solid echoes from its two long faces, and a mark from all four.
        self.site.loose[name] = self.marks.solid(mark)
        turned = mark.model_copy(update={"yaw": mark.yaw + 90})
        self.site.loose[f"{name}, side on"] = self.marks.solid(turned)

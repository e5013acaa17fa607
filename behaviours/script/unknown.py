"""A value that only a run would show, for `bondwork verify` to give to scripts and ports."""

from __future__ import annotations

from collections.abc import Callable


class Unknown:
    """Whatever is worked out from it is unknown too. `decide` is asked each time it is tested."""

    def __init__(self, decide: Callable[[], bool]) -> None:
        self._decide = decide

    def __bool__(self) -> bool:
        return self._decide()

    def _same(self, other: object) -> Unknown:
        return self

    __sub__ = __truediv__ = __rtruediv__ = __gt__ = __eq__ = _same  # type: ignore[assignment]
    __hash__ = object.__hash__

    def __format__(self, spec: str) -> str:
        return "?"

"""A machine as it was built: its true cell, and the errors that no drawing shows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from random import Random

from bondwork.devices.cell import CellConfig

# A number, or the range that each machine draws its own from.
Spread = float | tuple[float, float]
Key = tuple[str, ...]


def draw(spread: Spread, machine: int, key: Sequence[str]) -> float:
    """Each key has a stream of its own, so that a new line in a world file moves no other."""
    if not isinstance(spread, tuple):
        return spread
    return Random(f"machine {machine}/{'.'.join(key)}").uniform(*spread)


@dataclass(frozen=True)
class BuiltCell(CellConfig):
    """What is true of a cell. `drawn` is what its file says."""

    drawn: CellConfig | None = None
    machine: int = 1
    errors: Mapping[Key, Spread] = field(default_factory=dict)


class BadError(ValueError):
    """A world file's error that no machine can have. Its arguments are the key and the cause."""


class Errors:
    """One machine's errors. It remembers what was asked for, so that a misspelt key is found."""

    def __init__(self, config: CellConfig) -> None:
        built = isinstance(config, BuiltCell)
        self._given: Mapping[Key, Spread] = getattr(config, "errors", {}) if built else {}
        self._machine: int = getattr(config, "machine", 1)
        self.asked: set[Key] = set()

    def get(
        self,
        name: str,
        key: str,
        default: float = 0.0,
        within: tuple[float, float] | None = None,
        *,
        shared_as: str | None = None,
    ) -> float:
        """An error of a device, or of its part `device.part`.

        A part with no key of its own draws from its device's, which is `shared_as` if given.
        """
        own = (*name.split("."), *key.split("."))
        shared = (own[0], *(shared_as or key).split("."))
        self.asked.update((own, shared))
        for place in (own, shared):
            if (spread := self._given.get(place)) is not None:
                ends = spread if isinstance(spread, tuple) else (spread,)
                if within and not all(within[0] <= end <= within[1] for end in ends):
                    raise BadError(place, f"it should be from {within[0]:g} to {within[1]:g}")
                return draw(spread, self._machine, own)
        return default

    def unused(self) -> Iterator[Key]:
        return (key for key in self._given if key not in self.asked)

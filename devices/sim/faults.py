"""How a world declares what can go wrong in it, and what an operator can put right."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

F = TypeVar("F", bound=Callable[..., Any])
Level = Literal["wire", "sensor", "machine", "world", "power", "operator", "tree"]
Undo = Callable[[], None]

# The chore that puts right a wire or sensor fault which was given no end.
CHECK_DEVICES = "check_devices"


@dataclass(frozen=True)
class FaultKind:
    """`start` takes the parameters. A fault that lasts returns what ends it; an event, None."""

    name: str
    level: Level
    description: str
    start: Callable[..., Undo | None]
    defaults: Mapping[str, Any]
    # The range that a campaign draws a parameter from. The others keep their defaults.
    ranges: Mapping[str, tuple[float, float]]
    # Whether the work can still be finished once the fault has passed or been put right.
    transient: bool = True
    # False for an event, which has nothing to end.
    lasting: bool = True
    # Whether `start` also takes `once`, to touch a single reply, reading or entry.
    counted: bool = False
    # The name that it shares with its like on other devices or sensors, such as "SENSOR.stuck".
    family: str = ""

    @property
    def by_key(self) -> bool:
        """Whether it is a key that the operator presses, and so comes between two ticks."""
        return self.level == "operator" and not self.lasting


def fault(
    name: str, level: Level = "world", *, transient: bool = True, **ranges: tuple[float, float]
) -> Callable[[F], F]:
    """Mark a part's method as a fault. Its parameters, with defaults, are the fault's."""
    return _marker("fault", (name, level, transient, ranges))


def chore(task: str, seconds: float = 10.0) -> Callable[[F], F]:
    """Mark a part's method as what the stand-in operator does for `AskOperator task=...`."""
    return _marker("chore", (task, seconds))


def _marker(attribute: str, value: object) -> Callable[[F], F]:
    def mark(method: F) -> F:
        setattr(method, attribute, value)
        return method

    return mark


def marked(part: object, attribute: str) -> Iterator[tuple[Any, Callable[..., Any]]]:
    """Each of a part's marks of one sort, with its bound method."""
    for name, function in inspect.getmembers(type(part), inspect.isfunction):
        if hasattr(function, attribute):
            yield getattr(function, attribute), getattr(part, name)


def faults_of(part: object) -> Iterator[FaultKind]:
    """A part's faults. `{name}` in a fault's name stands for the part's `name`."""
    for (name, level, transient, ranges), method in marked(part, "fault"):
        signature = inspect.signature(method)
        defaults = {key: each.default for key, each in signature.parameters.items()}
        lasting = signature.return_annotation not in (None, "None")
        full_name = name.format(name=getattr(part, "name", ""))
        description = inspect.getdoc(method) or ""
        yield FaultKind(full_name, level, description, method, defaults, ranges, transient, lasting)


def enlist(effects: list[F], effect: F) -> Undo:
    """Add an effect to a list. Returns what takes it out again, which may be called twice."""
    effects.append(effect)

    def undo() -> None:
        if effect in effects:
            effects.remove(effect)

    return undo

"""The one spelling of a fault: `NAME[:KEY=VALUE,...]`."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from random import Random
from typing import Any, Literal

from bondwork.behaviours.engine.errors import did_you_mean
from bondwork.behaviours.engine.ports import convert
from bondwork.devices.sim.faults import FaultKind

# What every fault takes beside its own parameters.
TIMING = {
    "at": "Start at this many seconds of mission time; random is somewhere in a random job item",
    "item": "Start once this job item is in hand; may be random",
    "node": "Start on entering this node: a name, a type, a tree's ID, or the end of a path",
    "entry": "With node: which entry counts, from 1",
    "after": "Start this many seconds after the above",
    "lasts": "once, a number of seconds, or forever; left out, until the operator puts it right",
    "every": "Start again every so many seconds",
}
# `at=random` falls this far into its item, at most.
RANDOM_S = 20.0
LARGEST = 1_000_000

Span = float | Literal["once", "forever"] | None

# A comma starts a new pair only before a key, because a node's name may hold commas.
_BETWEEN_PAIRS = re.compile(r",\s*(?=\w+\s*=)")


@dataclass(frozen=True)
class Fault:
    spelling: str
    kind: FaultKind
    parameters: Mapping[str, Any]
    at: float = 0.0
    item: str | None = None
    node: str | None = None
    entry: int = 1
    after: float = 0.0
    lasts: Span = None
    every: float | None = None

    @property
    def transient(self) -> bool:
        return self.kind.transient and self.lasts != "forever" and self.every is None


def spell(name: str, values: Mapping[str, object]) -> str:
    """A spelling with more keys."""
    pairs = ",".join(f"{key}={value}" for key, value in values.items())
    return f"{name}{',' if ':' in name else ':'}{pairs}" if pairs else name


def parse(spelling: str, kinds: Mapping[str, FaultKind], items: Sequence[str], seed: int) -> Fault:
    """Read a fault, drawing what it leaves to chance from the seed. Raises `ValueError`."""
    name, _, rest = (part.strip() for part in spelling.partition(":"))
    if name not in kinds:
        hint = did_you_mean(name, kinds) or " `bondwork faults` lists them."
        raise ValueError(f"there is no such fault.{hint}")
    kind, random = kinds[name], Random(f"{seed}/{spelling}")
    texts = _pairs(rest, [*kind.defaults, *TIMING])
    own = {key: texts.pop(key) for key in kind.defaults if key in texts}
    parameters = {key: _parameter(kind, key, text, random) for key, text in own.items()}
    if texts.get("at") == "random":
        del texts["at"]
        texts = {**({"item": "random"} if items else {}), "after": f"0..{RANDOM_S}", **texts}
    timing = {key: _timing(key, text, items, random) for key, text in texts.items()}
    fault = Fault(spelling, kind, parameters, **timing)
    if fault.node is None and kind.level == "tree":
        raise ValueError(f"it needs a node, as in {name}:node=NAME")
    if fault.node is None and "entry" in timing:
        raise ValueError('"entry" counts the entries of a node, and there is no node=NAME')
    if not kind.lasting and fault.lasts not in (None, "once"):
        raise ValueError("it is an event, which cannot last. To repeat it, give every=SECONDS")
    return fault


def _pairs(text: str, known: Sequence[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for pair in filter(None, _BETWEEN_PAIRS.split(text.strip(", "))):
        key, _, value = (part.strip() for part in pair.partition("="))
        if key not in known:
            hint = did_you_mean(key, known) or f" It takes {', '.join(known)}."
            raise ValueError(f'it has no parameter "{key}".{hint}')
        if not value:
            raise ValueError(f'"{key}" needs a value, as in {key}=VALUE')
        if key in pairs:
            raise ValueError(f'"{key}" is given twice')
        pairs[key] = value
    return pairs


def _parameter(kind: FaultKind, key: str, text: str, random: Random) -> Any:
    sort = type(kind.defaults[key])
    if sort not in (int, float):
        return convert(text, sort if sort is bool else str)
    if text == "random" and key in kind.ranges:
        return sort(random.uniform(*kind.ranges[key]))
    value = _number(key, text, random, sort)
    if key == "share" and not 0 <= value <= 1:
        raise ValueError(f'"share" is from 0 to 1, not {text}')
    if key == "seconds" and value < 0:
        raise ValueError(f'"seconds" cannot be {text}')
    return value


def _timing(key: str, text: str, items: Sequence[str], random: Random) -> Any:
    if key == "node" or (key == "lasts" and text in ("once", "forever")):
        return text
    if key == "item":
        if text in items:
            return text
        if text == "random" and items:
            return random.choice(items)
        raise ValueError(f'the job has no item "{text}".{did_you_mean(text, items)}')
    try:
        value = _number(key, text, random, int if key == "entry" else float)
    except ValueError as error:
        words = {"lasts": ("once", "forever"), "at": ("random",)}.get(key, ())
        also = f" It may also be {' or '.join(words)}." if words else ""
        raise ValueError(f"{error}.{did_you_mean(text, words) or also}") from None
    if value < 0 or (value == 0 and key not in ("at", "after")):
        raise ValueError(f'"{key}" cannot be {text}')
    return value


def _number(key: str, text: str, random: Random, sort: type) -> Any:
    """A number, or one drawn from `LOW..HIGH`."""
    try:
        ends = sorted(convert(end, sort) for end in text.split("..", 1))
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None
    if max(map(abs, ends)) > LARGEST:
        raise ValueError(f"{key}: {text} is beyond ±{LARGEST:,}")
    if len(ends) == 1:
        return ends[0]
    return random.randint(*ends) if sort is int else random.uniform(*ends)

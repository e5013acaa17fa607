"""A key for each item of a loop, by which another run of the program knows it again."""

from __future__ import annotations

import dataclasses
import enum
import hashlib
import json
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

# A key starts with one of these, unless it is the item's value.
BY_ID, REPEATED, OPAQUE = "id ", "again ", "place "
LONGEST = 48


def keys_of(items: Sequence[Any]) -> list[str]:
    """Each item's `id` if it has one, and else its value. No two keys are the same."""
    keys, seen = [], Counter[str]()
    for place, item in enumerate(items):
        key = _key(item) or f"{OPAQUE}{place + 1}"
        seen[key] += 1
        keys.append(key if seen[key] == 1 else f"{REPEATED}{seen[key]} {key}")
    return keys


def _key(item: Any) -> str | None:
    name = item.get("id") if isinstance(item, Mapping) else getattr(item, "id", None)
    if isinstance(name, str | int):
        return f"{BY_ID}{name}"
    try:
        text = json.dumps(item, default=_plain, sort_keys=True, separators=(",", ":"))
    except (TypeError, ValueError, RecursionError):
        return None
    return text if len(text) <= LONGEST else f"#{hashlib.sha256(text.encode()).hexdigest()[:20]}"


def _plain(value: Any) -> Any:
    if isinstance(value, enum.Enum):
        return value.name
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if dataclasses.is_dataclass(value):
        return [getattr(value, each.name) for each in dataclasses.fields(value)]
    if fields := not callable(value) and getattr(value, "__dict__", None):
        return fields
    # Python's own text for an object holds its address, which no other run shares.
    if " at 0x" in (text := repr(value)):
        raise TypeError(text)
    return text

"""The snapshot of a world that writes none: its attributes and its parts', as JSON values.

A number or a text stands for itself. Anything else is a list that starts with a tag. Restoring runs
no code of a stored class, and imports nothing.
"""

from __future__ import annotations

import contextlib
import dataclasses
import enum
import math
import pickle
import sys
from collections import deque
from collections.abc import Collection, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from bondwork.devices.cell import CellConfig, DeviceEntry
from bondwork.devices.settings import Model

# Stands for what cannot be stored, such as a function. The new world's own is left in its place.
_AS_NEW = ["as new"]
_COLLECTIONS: dict[str, Any] = {
    kind.__name__: kind for kind in (list, tuple, set, frozenset, deque)
}


class Memory:
    def __init__(self, parts: Sequence[object]) -> None:
        self._parts = parts
        self._last: dict[str, object] = {}

    def changes(self, key: str, part: object, but: Collection[str]) -> dict[str, Any]:
        """Those of a part's attributes that have changed since the last call."""
        changed = {}
        for name, value in _attributes(part).items():
            if name in but:
                continue
            # Pickling is many times quicker than encoding, and most of a world stays as it is.
            mark = _fingerprint(value) or self._encode(value)
            if self._last.get(f"{key}.{name}", _AS_NEW) != mark:
                self._last[f"{key}.{name}"] = mark
                changed[f"{key}.{name}"] = self._encode(value)
        return changed

    def restore(self, key: str, part: object, state: Mapping[str, Any]) -> None:
        prefix = f"{key}."
        own = {k.removeprefix(prefix): v for k, v in state.items() if k.startswith(prefix)}
        self._fill(part, {name: value for name, value in own.items() if "." not in name})

    def _encode(self, value: Any, within: tuple[int, ...] = ()) -> Any:
        kind = type(value)
        if value is None or kind in (bool, int, str):
            return value
        if isinstance(value, float):
            return float(value) if math.isfinite(value) else ["float", str(value)]
        if isinstance(value, enum.Enum):
            return ["member", _name_of(kind), value.name]
        if isinstance(value, bytes | bytearray):
            return [kind.__name__, value.hex()]
        for index, part in enumerate(self._parts):
            if value is part:
                return ["part", index]
        if id(value) in within:
            return _AS_NEW
        within = (*within, id(value))
        if kind.__module__ == "numpy" and hasattr(value, "tolist"):
            listed = self._encode(value.tolist(), within)
            return ["array", str(value.dtype), listed] if value.ndim else listed
        if isinstance(value, dict):
            return ["dict", [[self._encode(x, within) for x in pair] for pair in value.items()]]
        if isinstance(value, list | tuple | set | frozenset | deque):
            members = [self._encode(each, within) for each in value]
            if hasattr(kind, "_fields"):
                return ["named", _name_of(kind), members]
            tag = next(name for name, each in _COLLECTIONS.items() if isinstance(value, each))
            return [tag, sorted(members, key=repr) if "set" in tag else members]
        if not _is_data(kind):
            return _AS_NEW
        fields = {name: self._encode(each, within) for name, each in _attributes(value).items()}
        return ["object", _name_of(kind), fields]

    def _decode(self, stored: Any, new: Any = None) -> Any:
        """`new` is what the new world has there. It is filled in place, as parts may share it."""
        if not isinstance(stored, list):
            return stored
        if stored == _AS_NEW or stored == self._encode(new):
            return new
        match stored:
            case ["float", text]:
                return float(text)
            case ["bytes", text]:
                return bytes.fromhex(text)
            case ["bytearray", text]:
                return bytearray.fromhex(text)
            case ["part", index]:
                return self._parts[index] if index < len(self._parts) else new
            case ["array", kind, values]:
                import numpy as np

                array = np.array(self._decode(values), kind)
                if not isinstance(new, np.ndarray) or new.shape != array.shape:
                    return array
                new[...] = array
                return new
            case ["dict", pairs]:
                new = new if isinstance(new, dict) else {}
                keys = [self._decode(key) for key, _ in pairs]
                values = [self._decode(p[1], new.get(k)) for k, p in zip(keys, pairs, strict=True)]
                new.clear()
                for key, value in zip(keys, values, strict=True):
                    new[key] = value
                return new
            case [tag, members]:
                return self._collection(_COLLECTIONS[tag], members, new)
            case ["member", name, member]:
                return _class_named(name, new)[member]
            case ["named", name, members]:
                return tuple.__new__(_class_named(name, new), map(self._decode, members))
        kind = _class_named(stored[1], new)
        # One that can be a key, as a frozen dataclass can, may be shared with the job.
        if type(new) is not kind or _is_hashed_by_value(kind):
            new = _blank(kind)
        self._fill(new, stored[2])
        return new

    def _collection(self, kind: Any, members: list[Any], new: Any) -> Any:
        olds = list(new) if isinstance(new, list | tuple | deque) else []
        olds += [None] * len(members)
        # An object of the new world is kept only if it is unchanged, since the order may differ.
        values = [
            old if self._encode(old) == each or each == _AS_NEW else self._decode(each)
            for each, old in zip(members, olds, strict=False)
        ]
        if not isinstance(new, kind) or kind in (tuple, frozenset):
            return kind(values)
        new.clear()
        (new.update if kind is set else new.extend)(values)
        return new

    def _fill(self, thing: object, fields: Mapping[str, Any]) -> None:
        has = _attributes(thing)
        for name, stored in fields.items():
            if stored != _AS_NEW:
                object.__setattr__(thing, name, self._decode(stored, has.get(name)))


def _attributes(thing: object) -> dict[str, Any]:
    if hasattr(thing, "__dict__"):
        return vars(thing)
    slots = (name for kind in type(thing).__mro__ for name in getattr(kind, "__slots__", ()))
    return {name: getattr(thing, name) for name in slots if hasattr(thing, name)}


def _fingerprint(value: object) -> bytes | None:
    if isinstance(value, dict | list | set | tuple):
        with contextlib.suppress(Exception):
            return pickle.dumps(value)
    return None


def _is_data(kind: type) -> bool:
    """Whether a class is a record or a user's own, and not a piece of machinery."""
    package = kind.__module__.partition(".")[0]
    if issubclass(kind, Model | CellConfig | DeviceEntry | PurePath | type):
        return False
    if package == "bondwork":
        return dataclasses.is_dataclass(kind) or "id" in getattr(kind, "__annotations__", ())
    file = getattr(sys.modules.get(kind.__module__), "__file__", None) or ""
    return package not in sys.stdlib_module_names and (file.endswith(".py") or not file)


def _is_hashed_by_value(kind: Any) -> bool:
    return kind.__hash__ not in (None, object.__hash__)


def _name_of(kind: type) -> str:
    return f"{kind.__module__}:{kind.__qualname__}"


def _class_named(name: str, new: object) -> Any:
    module, _, path = name.partition(":")
    if type(new).__qualname__ == path:
        return type(new)
    found: Any = sys.modules.get(module)
    for part in path.split("."):
        found = getattr(found, part, None)
    if not isinstance(found, type) or not (issubclass(found, tuple) or _is_data(found)):
        raise LookupError(f"cannot be restored: it held a {path}, which {module} does not define")
    return found


def _blank(kind: Any) -> object:
    return kind.model_construct() if hasattr(kind, "model_construct") else object.__new__(kind)

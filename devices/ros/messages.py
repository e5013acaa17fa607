"""Messages as plain values, and their conversion to and from ROS's generated classes.

The generated classes do not check what they are given, and a value of the wrong type aborts the
whole process when it is sent. So nothing reaches them except through `build`.
"""

from __future__ import annotations

import copy
import dataclasses
import difflib
import functools
import importlib
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import BaseModel

Message = dict[str, Any]

LARGEST_FLOAT32 = 3.402823466e38
_SEQUENCE = re.compile(r"sequence<(.+?)(?:, (\d+))?>")
_ARRAY = re.compile(r"(.+)\[(\d+)\]")
_STRING = re.compile(r"w?string(?:<(\d+)>)?")
_INTEGER = re.compile(r"(u?)int(\d+)")
_FIELD = re.compile(r"\w+(\[-?\d+\])*(\.\w+(\[-?\d+\])*)*", re.ASCII)


class BadMessage(ValueError):
    """A message, a field or a type is wrong. The text says which, and why."""


@functools.cache
def installed_type(name: str) -> Any:
    """The class of a type such as "std_msgs/msg/Bool", or None if its package is not installed."""
    package, sort, short = name.split("/")
    try:
        module = importlib.import_module(f"{package}.{sort}")
    except ImportError as error:
        if error.name == f"{package}.{sort}" and _is_ros_package(package):
            raise BadMessage(f"{package} has no {sort} types") from None
        return None
    if module.__file__ is None:
        # A folder of .msg sources in the working directory imports as an empty package.
        return None
    known = [each for each, thing in vars(module).items() if isinstance(thing, type)]
    if short not in known:
        raise BadMessage(f'{package} has no {sort} "{short}".{_nearest(short, known)}')
    return getattr(module, short)


def part_of(type_name: str, part: str) -> Any:
    """The class of a type's "Goal", "Request" and so on, or with no `part` the type's own."""
    whole = installed_type(type_name)
    return getattr(whole, part) if whole and part else whole


def plain(value: Any) -> Any:
    """A copy made of dictionaries, lists, numbers, booleans and text."""
    if type(value) in (bool, int, float, str) or value is None:
        return value
    if hasattr(value, "get_fields_and_field_types"):
        kind: Any = type(value)
        return {name: _plain_field(getattr(value, name)) for name in _fields(kind)}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, BaseModel):
        return plain(value.model_dump())
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return plain(dataclasses.asdict(value))
    if isinstance(value, Mapping):
        return {str(name): plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple | bytes):
        return [plain(each) for each in value]
    for simple in (int, float, str):
        if isinstance(value, simple):
            return simple(value)
    raise BadMessage(f"a message cannot hold a {type(value).__name__}")


def as_message(value: Any) -> Message:
    if not isinstance(message := plain(value), dict):
        raise BadMessage(f'a message is a table such as json:{{"data": 1}}, not {_shown(message)}')
    return message


def build(kind: Any, message: Any, where: str = "") -> Any:
    """An instance of a generated class. Fields that are left out keep their defaults."""
    if not isinstance(message, dict):
        raise BadMessage(f"{where} is a {kind.__name__}, which is a table, not {_shown(message)}")
    built = kind()
    for name, value in message.items():
        field_type = _field_type(kind, name)
        setattr(built, name, _value(field_type, value, f"{where}.{name}".lstrip(".")))
    return built


@functools.lru_cache(maxsize=1024)
def steps(field: str) -> tuple[str | int, ...]:
    """The names and indexes in a field such as "poses[0].position.x"."""
    if not _FIELD.fullmatch(field):
        raise BadMessage(f'"{field}" is not a field, such as "pose.position.x" or "ranges[0]"')
    return tuple(name or int(index) for index, name in re.findall(r"\[(-?\d+)\]|(\w+)", field))


def example_at(kind: Any, field: str) -> Any:
    """A plain value of the sort that a field of a generated class holds."""
    found = ""
    for step in steps(field):
        if isinstance(step, int) and (listed := _listed(found)):
            found = listed[0]
        elif isinstance(step, str) and (not found or _is_nested(found)):
            found = _field_type(_nested(found) if found else kind, step)
        else:
            raise BadMessage(f'"{field}" goes inside a {found}, which has no "{step}"')
    if _listed(found) or _is_nested(found):
        return [] if _listed(found) else {}
    return "" if _STRING.fullmatch(found) else False if found == "boolean" else 0


def value_at(message: Any, field: str) -> Any:
    """One field as a plain value. Of a generated class's message, no other field is converted."""
    for step in steps(field):
        if hasattr(message, "get_fields_and_field_types"):
            kind: Any = type(message)
            nested = _is_nested(_inside(_fields(kind), step, field))
            message = getattr(message, str(step))
            message = message if nested else _plain_field(message)
        else:
            message = _inside(message, step, field)
    return plain(message)


def with_value(message: Message, field: str, value: Any) -> Message:
    """A copy of a message with one field set. Tables on the way to it are made as needed."""
    inner = changed = copy.deepcopy(message)
    *way, last = steps(field)
    for step in way:
        if isinstance(inner, dict) and isinstance(step, str):
            inner.setdefault(step, {})
        inner = _inside(inner, step, field)
    if not (isinstance(inner, dict) and isinstance(last, str)):
        _inside(inner, last, field)
    inner[last] = value  # type: ignore[index]
    return changed


def _inside(value: Any, step: str | int, field: str) -> Any:
    if isinstance(value, dict) and step in value:
        return value[step]
    if isinstance(value, list) and isinstance(step, int) and -len(value) <= step < len(value):
        return value[step]
    hint = _nearest(str(step), value) if isinstance(value, dict) else ""
    raise BadMessage(f'the message has no field "{field}".{hint}')


def _value(field_type: str, value: Any, where: str) -> Any:
    def wrong(wanted: str) -> BadMessage:
        return BadMessage(f"{where} takes {wanted}, not {_shown(value)}")

    if listed := _listed(field_type):
        inner, fewest, most = listed
        if not isinstance(value, list):
            raise wrong("a list")
        if not fewest <= len(value) <= most:
            count = f"{most}" if fewest else f"at most {most}"
            raise BadMessage(f"{where} takes {count} values, not {len(value)}")
        return [_value(inner, each, f"{where}[{index}]") for index, each in enumerate(value)]
    if _is_nested(field_type):
        return build(_nested(field_type), value, where)
    if field_type == "boolean":
        if value not in (0, 1):
            raise wrong("true or false")
        return bool(value)
    if text := _STRING.fullmatch(field_type):
        if not isinstance(value, str) or re.search("[\0\ud800-\udfff]", value):
            raise wrong("text")
        if text[1] and len(value if field_type[0] == "w" else value.encode()) > int(text[1]):
            raise wrong(f"text of at most {text[1]} characters")
        return value
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise wrong("a number")
    whole = _INTEGER.fullmatch("uint8" if field_type == "octet" else field_type)
    if whole is None:
        largest = LARGEST_FLOAT32 if field_type == "float" else 1.7e308
        if largest < abs(value) < math.inf:
            raise wrong(f"a number within ±{largest:.1e}")
        return float(value)
    low = 0 if whole[1] else -(2 ** (int(whole[2]) - 1))
    high = low + 2 ** int(whole[2]) - 1
    if not low <= value <= high or value != int(value):
        raise wrong(f"a whole number from {low} to {high}")
    return bytes([int(value)]) if field_type == "octet" else int(value)


def _plain_field(value: Any) -> Any:
    """ROS gives an octet as `bytes` of length one."""
    if isinstance(value, list):
        return [_plain_field(each) for each in value]
    return value[0] if isinstance(value, bytes) else plain(value)


def _listed(field_type: str) -> tuple[str, int, float] | None:
    """For an array or a sequence: the type of its values, and the fewest and most of them."""
    if array := _ARRAY.fullmatch(field_type):
        return array[1], int(array[2]), int(array[2])
    if sequence := _SEQUENCE.fullmatch(field_type):
        return sequence[1], 0, int(sequence[2]) if sequence[2] else math.inf
    return None


@functools.cache
def _is_nested(field_type: str) -> bool:
    return "/" in field_type and not _listed(field_type)


def _nested(field_type: str) -> Any:
    return installed_type(field_type.replace("/", "/msg/"))


@functools.cache
def _fields(kind: Any) -> dict[str, str]:
    return dict(kind.get_fields_and_field_types())


def _field_type(kind: Any, name: str) -> str:
    fields = _fields(kind)
    if name not in fields:
        hint = _nearest(name, fields) or f" It has: {', '.join(fields) or 'none'}."
        raise BadMessage(f'{kind.__name__} has no field "{name}".{hint}')
    return fields[name]


def _is_ros_package(package: str) -> bool:
    """Whether a folder that Python can import holds generated types, and not only their sources."""
    for sort in ("msg", "srv", "action"):
        try:
            if importlib.import_module(f"{package}.{sort}").__file__:
                return True
        except ImportError:
            continue
    return False


def _nearest(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, list(known), n=1)
    return f' Did you mean "{close[0]}"?' if close else ""


def _shown(value: Any) -> str:
    text = f'"{value}"' if isinstance(value, str) else str(value)
    return text if len(text) <= 40 else f"{text[:40]}..."

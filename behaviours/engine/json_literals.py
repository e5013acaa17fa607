"""Literals that start with `json:`, for the values that plain text cannot spell."""

from __future__ import annotations

import functools
import json
import math
from collections import Counter
from typing import Any

PREFIX = "json:"
# BehaviorTree.CPP adds this field to each object that it writes, to name the C++ type.
_TYPE_TAG = "__type"


def is_json(text: str) -> bool:
    return text.lstrip().startswith(PREFIX)


def from_json(text: str, kind: Any) -> Any:
    """The value of a `json:` literal as this type. Raises `ValueError`."""
    try:
        data = json.loads(
            text.lstrip().removeprefix(PREFIX),
            object_pairs_hook=_fields,
            parse_float=_finite,
            parse_constant=_finite,
        )
    except json.JSONDecodeError as error:
        place = f'at character {error.pos + 1} after "{PREFIX}"'
        raise ValueError(f"this is not valid JSON {place}: {error.msg}") from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply") from None
    return data if kind is Any or kind is object else _as_type(data, kind)


def _fields(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for name, count in Counter(name for name, _ in pairs).items():
        if count > 1:
            raise ValueError(f'the JSON gives "{name}" twice')
    return {name: value for name, value in pairs if name != _TYPE_TAG}


def _finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f'"{text}" is not a number')
    return number


def _as_type(data: Any, kind: Any) -> Any:
    # pydantic is slow to import, and most trees never need it.
    import pydantic

    try:
        return _validator(kind).validate_json(json.dumps([data]))[0]
    except pydantic.ValidationError as error:
        raise ValueError("; ".join(map(_complaint, error.errors()[:3]))) from None
    except (pydantic.PydanticUserError, NameError, TypeError) as error:
        cause = str(error).partition("\n")[0]
        raise ValueError(f"the port's type cannot be read from JSON: {cause}") from None


@functools.lru_cache(maxsize=256)
def _validator(kind: Any) -> Any:
    import pydantic

    # A dataclass takes these settings only from a type around it. A model keeps its own.
    settings = pydantic.ConfigDict(strict=True, extra="forbid", arbitrary_types_allowed=True)
    return pydantic.TypeAdapter(tuple[kind], config=settings)


def _complaint(error: Any) -> str:
    steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in error["loc"][1:])
    place = "".join(steps).removeprefix(".")
    if error["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        return f'there is no field "{place}"'
    if error["type"].startswith("missing"):
        return f'the JSON lacks "{place}"'
    cause = error["msg"].removeprefix("Input ").removeprefix("Value error, ")
    subject = f'"{place}" in the JSON' if place else "the JSON"
    return f"{subject} {cause}" if cause.startswith("should") else f"{subject}: {cause}"

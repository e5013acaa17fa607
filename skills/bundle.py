"""Needs that are grouped as the machine groups them."""

from __future__ import annotations

import functools
from collections.abc import Callable, Collection, Mapping
from typing import Any


class Bundle:
    """The base of a dataclass whose fields are needs, such as a hand with its sensors.

    A skill that takes one needs each field as if it had named it, and owns each actuator in it.
    """


def gathering(
    function: Callable[..., Any], bundles: Mapping[str, type], own: Collection[str]
) -> Callable[..., Any]:
    """The function, taking its bundles' fields in their place. `own` names its other parameters."""

    @functools.wraps(function)
    def gather(**given: Any) -> Any:
        made = {
            name: kind(**{field: given[field] for field in kind.__match_args__})  # type: ignore[attr-defined]
            for name, kind in bundles.items()
        }
        return function(**made, **{name: given[name] for name in own})

    return gather if bundles else function

"""The `$` settings that a cell needs of its Grbl controllers, as lines to send them."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from bondwork.behaviours.engine.errors import InputError
from bondwork.devices.axes_settings import AxesSettings
from bondwork.devices.grbl_setup import Needs
from bondwork.missions.authoring.mission import equip
from bondwork.missions.cli.device_status import find_cell_file

# A controller acts on `?`, `!`, `~` and all that is not ASCII, even in a comment.
_UNSAFE = re.compile(r"[^\w ,.:$'-]", re.ASCII)
COMMENT_WIDTH = 72
STOCK_AXES = 3


def needs_of(cell: str, plugins: Sequence[str], hal: bool) -> dict[str, Needs]:
    file = find_cell_file(cell)
    devices = equip(file, plugins)[2].devices
    found = {
        name: Needs(entry.settings, hal)
        for name, entry in devices.items()
        if isinstance(entry.settings, AxesSettings)
    }
    if not found:
        raise InputError(file, None, "this cell has no Grbl controller")
    for name, needs in found.items():
        if not hal and len(needs.axes) > STOCK_AXES:
            cause = f"{name} has {len(needs.axes)} axes and stock Grbl has three. It needs grblHAL"
            raise InputError(file, None, cause)
    return found


def as_lines(found: Mapping[str, Needs]) -> Iterator[str]:
    for name, needs in found.items():
        axes = ", ".join(axis.name for axis in needs.axes)
        yield from _comment(f"{name}, on {'grblHAL' if needs.hal else 'Grbl'}. Its axes: {axes}.")
        for note in needs.notes():
            yield from _comment(note)
        for why, group in groupby(needs.settings(), lambda each: each.why):
            yield from _comment(why)
            yield from map(str, group)


def as_json(found: Mapping[str, Needs]) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "settings": {f"${each.number}": each.value for each in needs.settings()},
            "notes": list(needs.notes()),
        }
        for name, needs in found.items()
    ]


def _comment(text: str) -> list[str]:
    return [f"; {line}" for line in textwrap.wrap(_UNSAFE.sub("_", text), COMMENT_WIDTH)]

"""The units that a table may give for its columns."""

from __future__ import annotations

import math
import re
from typing import NamedTuple


class Unit(NamedTuple):
    """`factor` turns a number into millimetres, degrees, seconds or newtons."""

    measures: str
    factor: float


_SPELLINGS = {
    r"mm|millimet(re|er)s?": Unit("length", 1.0),
    r"cm|centimet(re|er)s?": Unit("length", 10.0),
    r"m|met(re|er)s?": Unit("length", 1000.0),
    r"in|inch(es)?|\"|′′|”": Unit("length", 25.4),
    r"ft|foot|feet": Unit("length", 304.8),
    r"deg(ree)?s?|°": Unit("angle", 1.0),
    r"rad(ian)?s?": Unit("angle", 180 / math.pi),
    r"s|sec(ond)?s?": Unit("time", 1.0),
    r"ms": Unit("time", 0.001),
    r"n": Unit("force", 1.0),
    r"kn": Unit("force", 1000.0),
    # A user's columns may be in these, and are read as they stand.
    r"-|–|%|[km]?[avwgl]|n[ .·]?m|rpm|k?hz|m?bar|[km]?pa|°c"
    r"|(mm|deg|°|m?l|g)/(s2?|min)|mm[23]": Unit("other", 1.0),
}
_MEASURES = {
    **dict.fromkeys(("x", "y", "z", "length", "width", "height", "depth"), "length"),
    **dict.fromkeys(("yaw", "heading"), "angle"),
}


def unit_called(text: str) -> Unit | None:
    """`text` is in lower case."""
    plain = text.removeprefix("in ").rstrip(".")
    return next((unit for words, unit in _SPELLINGS.items() if re.fullmatch(words, plain)), None)


def factor_for(column: str, text: str) -> float | None:
    """What to multiply a column by. None if its unit is not known, or is not of such a column."""
    if (unit := unit_called(text)) is None:
        return None
    # A column such as "depth_m" is meant to be in the unit that it names.
    if "_" in column and unit_called(column.rpartition("_")[2]) == unit:
        return 1.0
    fits = unit.factor == 1 or _MEASURES.get(column, unit.measures) == unit.measures
    return unit.factor if fits else None

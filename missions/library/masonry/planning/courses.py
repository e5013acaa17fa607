"""The heights of the courses: whole units where they fit, and a cut course under a sill or head."""

from __future__ import annotations

import math
from collections.abc import Iterable


def course_lines(wanted: Iterable[float], gauge: float, lowest: float, joint: float) -> list[float]:
    """The floor and the top of each course, with a line at or near each height that is wanted.

    `gauge` is a unit's height with its bed joint, and `lowest` the same for the lowest cut.
    A height within a joint of a whole course takes that. One too near the line below is given up.
    """
    lines = [0.0]
    for height in sorted(wanted):
        base = lines[-1]
        whole = round((height - base) / gauge)
        if abs(base + whole * gauge - height) <= joint / 2:
            height = base + whole * gauge
        if height - base < lowest:
            continue
        count = math.ceil((height - base) / gauge - 1e-9)
        # The cut is shared among as many of the top courses as it takes to keep each tall enough.
        cut = next(
            (n for n in range(1, count + 1) if height - base - (count - n) * gauge >= n * lowest), 0
        )
        if not cut:
            lines += [base + gauge * number for number in range(1, count)]
            continue
        lines += [base + gauge * number for number in range(1, count - cut + 1)]
        base = lines[-1]
        lines += [base + (height - base) * number / cut for number in range(1, cut + 1)]
    return lines


def nearest_line(lines: list[float], height: float) -> int:
    return min(range(len(lines)), key=lambda index: abs(lines[index] - height))

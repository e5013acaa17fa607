"""The heights of the courses, which are the same right round a design."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from bondwork.missions.library.masonry.planning.faces import edges_of
from bondwork.missions.library.masonry.planning.leaves import Leaf

# Courses are arranged for a height if this share of the walls that reach it start or stop there.
COMMON = 0.25


def gauge_leaves(
    leaves: Sequence[Leaf], gauge: float, lowest: float, joint: float, play: float
) -> list[float]:
    """The floor and the top of each course. The arguments are those of `course_lines`.

    Units are cut only where they meet a sill or a top. But if many of them would then be too low
    for the gripper, the courses under that height are cut all round.
    """
    tops: Counter[float] = Counter()
    feet: Counter[float] = Counter()
    for leaf in leaves:
        for start, height, end, to_height in edges_of(leaf.face):
            if abs(height - to_height) < 1 and (start > end or height < leaf.face.bounds[1] + 1):
                (tops if start > end else feet)[round(height, 1)] += round(abs(end - start))
    highest = max(leaf.face.bounds[3] for leaf in leaves)
    wanted: list[float] = []
    for height in sorted({*tops, *feet}):
        reaching = sum(each.end - each.start for each in leaves if each.face.bounds[3] > height - 1)
        if max(tops[height], feet[height]) < COMMON * reaching:
            continue
        base = course_lines(wanted, gauge, lowest, joint, play)[-1]
        fits = _whole_courses(height - base, gauge, joint, play)
        if fits or feet[height] or (height - base) % gauge < lowest:
            wanted.append(height)
    lines = course_lines(wanted, gauge, lowest, joint, play)
    while lines[-1] < highest - joint / 2:
        lines.append(lines[-1] + gauge)
    return lines


def course_lines(
    wanted: Iterable[float], gauge: float, lowest: float, joint: float, play: float = 0.0
) -> list[float]:
    """The floor and the top of each course, with a line at or near each height that is wanted.

    `gauge` is a unit's height with its bed joint, and `lowest` the same for the lowest cut.
    Bed joints are made up to `play` thicker or thinner if that saves a cut course. A height too
    near the line below is given up.
    """
    lines = [0.0]
    for height in sorted(wanted):
        base = lines[-1]
        if whole := _whole_courses(height - base, gauge, joint, play):
            pitch = min(max((height - base) / whole, gauge - play), gauge + play)
            lines += [base + pitch * number for number in range(1, whole + 1)]
            continue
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


def _whole_courses(height: float, gauge: float, joint: float, play: float) -> int:
    """How many uncut courses come within half a joint of a height, or 0 if none do."""
    count = round(height / gauge)
    return count if abs(count * gauge - height) <= count * play + joint / 2 else 0

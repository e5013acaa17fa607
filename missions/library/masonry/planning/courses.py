"""The heights of the courses, which are the same right round a design."""

from __future__ import annotations

import bisect
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Sequence

from bondwork.missions.library.masonry.planning.faces import edges_of
from bondwork.missions.library.masonry.planning.leaves import Leaf

# How many of the commonest heights the courses may be arranged for.
CANDIDATES = 10
# A gap that would take a lower or a shorter piece than this is filled with mortar.
CRUMB_MM = 25.0
# Against a cut unit: what it costs to fill such a gap, and to leave a low piece to the operator.
CRUMB_COST, PIECE_COST = 0.5, 3.0


def gauge_leaves(
    leaves: Sequence[Leaf], gauge: float, lowest: float, joint: float, play: float
) -> list[float]:
    """The floor and the top of each course. The arguments are those of `course_lines`.

    A unit is cut where it meets a sill or a top. A course ends at such a height, all round the
    design, only if that takes less cutting in all.
    """
    levels: Counter[tuple[float, bool]] = Counter()
    for leaf in leaves:
        for start, height, end, to_height in edges_of(leaf.face):
            if abs(height - to_height) < 1 and (start > end or height < leaf.face.bounds[1] + 1):
                levels[round(height, 1), start > end] += round(abs(end - start))
    reaches = [(leaf.face.bounds[3], leaf.end - leaf.start) for leaf in leaves]
    highest = max(top for top, _ in reaches)

    def lines_for(wanted: Sequence[float]) -> list[float]:
        lines = course_lines(wanted, gauge, lowest, joint, play)
        while lines[-1] < highest - joint / 2:
            lines.append(lines[-1] + gauge)
        return lines

    def cost(wanted: Sequence[float]) -> float:
        """About the length of wall that is cut to height."""
        lines = lines_for(wanted)
        low = [top for bed, top in itertools.pairwise(lines) if top - bed < gauge - play - 0.01]
        total = sum(length for top in low for reach, length in reaches if reach > top - joint)
        for (height, is_top), length in levels.items():
            index = min(max(bisect.bisect(lines, height), 1), len(lines) - 1)
            under, over = height - lines[index - 1], lines[index] - height
            if min(under, over) > joint / 2:
                left = under if is_top else over
                # The top of the work is built to its true height, even for two cut courses.
                crumb = left < CRUMB_MM + joint and height < highest - 1
                total += length * (CRUMB_COST if crumb else PIECE_COST if left < lowest else 1.0)
        return total

    heights = [height for (height, _), _ in levels.most_common(CANDIDATES) if height > joint]
    choices = (some for count in range(4) for some in itertools.combinations(heights, count))
    return lines_for(min(choices, key=cost))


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

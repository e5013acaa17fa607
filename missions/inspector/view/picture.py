"""Sketches of the work in braille dots, two across and four down each cell.

What is done is solid, what is in hand is chequered and the rest is outlined.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterator, Sequence

from rich.text import Text

from bondwork.missions.authoring.sketch import Sketch

Dot = tuple[int, int]
Point = tuple[float, float]

# From the weakest to the strongest: a cell takes the style of its strongest dot.
STYLES = ("dim blue", "dim", "green", "bold yellow")
SCENERY, TO_DO, DONE, IN_HAND = range(4)
BITS = ((0x01, 0x02, 0x04, 0x40), (0x08, 0x10, 0x20, 0x80))
GAP = 2
# Sketches stand side by side if each can have this much of the size that it would have alone.
LEAST_SHARE = 0.8


class Drawing:
    """One sketch, fitted to `width` by `height` cells."""

    def __init__(self, sketch: Sketch, width: int, height: int) -> None:
        self.width, self.height = width, height
        left, bottom, across, up = _extent(sketch)
        scale = min((2 * width - 1) / across, (4 * height - 1) / up)
        x0, y0 = (2 * width - 1 - across * scale) / 2, (4 * height - 1 + up * scale) / 2
        self.shapes: list[tuple[str, set[Dot], set[Dot]]] = []
        for shape in sketch.shapes:
            points = [
                (round(x0 + (x - left) * scale), round(y0 - (y - bottom) * scale))
                for x, y in _finite(shape.points)
            ]
            edges = list(itertools.pairwise(points + points[:1] * shape.closed))
            outline = {*points, *(dot for a, b in edges for dot in _line(a, b))}
            self.shapes.append((shape.item, outline, set(_inside(edges if shape.closed else []))))

    def lines(self, done: Collection[str], in_hand: str | None) -> list[Text]:
        """A cell that holds any work shows only that, since it has one colour."""

        def rank(item: str) -> int:
            if item in done:
                return DONE
            return IN_HAND if item == in_hand else TO_DO if item else SCENERY

        dots: dict[Dot, int] = {}
        for item, outline, inside in sorted(self.shapes, key=lambda shape: rank(shape[0])):
            drawn = outline
            if rank(item) >= DONE and inside:
                # The outline is rubbed out, which leaves a joint between neighbours.
                for dot in outline | inside:
                    dots.pop(dot, None)
                drawn = inside - outline or inside
                if rank(item) == IN_HAND:
                    drawn = _chequered(drawn)
            dots.update(dict.fromkeys(drawn, rank(item)))
        cells: dict[Dot, tuple[int, int]] = {}
        for (x, y), strength in dots.items():
            strongest, bits = cells.get((x // 2, y // 4), (0, 0))
            if strength > strongest and strongest < DONE <= strength:
                bits = 0
            if strength >= DONE or strongest < DONE:
                cells[x // 2, y // 4] = (max(strength, strongest), bits | BITS[x % 2][y % 4])
        lines = [Text() for _ in range(self.height)]
        for (row, line), column in itertools.product(enumerate(lines), range(self.width)):
            strongest, bits = cells.get((column, row), (0, 0))
            line.append(chr(0x2800 + bits) if bits else " ", STYLES[strongest] if bits else None)
        return lines


class Picture:
    """As many of a job's sketches as fit, from the one that is `first`."""

    def __init__(self, sketches: Sequence[Sketch]) -> None:
        self.sketches = [each for each in sketches if any(_finite(s.points) for s in each.shapes)]
        self.first = 0
        self.title = ""
        self._drawings: list[Drawing] = []
        self._lines: list[Text] = []
        self._fitted: object = None
        self._painted: object = None

    def turn(self) -> None:
        self.first = (self.first + 1) % max(len(self.sketches), 1)

    def draw(
        self, width: int, height: int, done: Collection[str], in_hand: str | None
    ) -> list[Text]:
        if not self.sketches or width < 1 or height < 1:
            return []
        if self._fitted != (fitted := (width, height, self.first)):
            self._fitted = fitted
            self._fit(width, height)
        if self._painted != (painted := (fitted, set(done), in_hand)):
            self._painted = painted
            columns = [drawing.lines(set(done), in_hand) for drawing in self._drawings]
            self._lines = [Text(" " * GAP).join(row) for row in zip(*columns, strict=True)]
        return self._lines

    def _fit(self, width: int, height: int) -> None:
        shown = self.sketches[self.first :] + self.sketches[: self.first]
        extents = map(_extent, shown)
        alone = [min(max(2 * height * across / up, 6), width) for _, _, across, up in extents]
        while len(shown) > 1 and LEAST_SHARE * sum(alone) > width - GAP * (len(shown) - 1):
            del shown[-1], alone[-1]
        share = (width - GAP * (len(shown) - 1)) / sum(alone)
        self._drawings = [
            Drawing(sketch, max(int(cells * share + 1e-9), 1), height)
            for sketch, cells in zip(shown, alone, strict=True)
        ]
        self.title = " · ".join(sketch.title for sketch in shown)


def _finite(points: Sequence[Point]) -> list[Point]:
    return [(x, y) for x, y in points if math.isfinite(x + y)]


def _extent(sketch: Sketch) -> tuple[float, float, float, float]:
    """The left, the bottom, the width and the height."""
    xs, ys = zip(*(dot for shape in sketch.shapes for dot in _finite(shape.points)), strict=True)
    return min(xs), min(ys), max(max(xs) - min(xs), 1e-6), max(max(ys) - min(ys), 1e-6)


def _line(a: Dot, b: Dot) -> Iterator[Dot]:
    steps = max(abs(b[0] - a[0]), abs(b[1] - a[1]))
    for step in range(1, steps):
        yield round(a[0] + (b[0] - a[0]) * step / steps), round(a[1] + (b[1] - a[1]) * step / steps)


def _chequered(dots: set[Dot]) -> set[Dot]:
    """Every other dot, inside a whole rim."""
    return {
        (x, y)
        for x, y in dots
        if (x + y) % 2 or not {(x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)} <= dots
    }


def _inside(edges: Sequence[tuple[Dot, Dot]]) -> Iterator[Dot]:
    rows = [y for (_, y), _ in edges]
    for y in range(min(rows, default=0), max(rows, default=0)):
        crossings = sorted(
            ax + (bx - ax) * (y - ay) / (by - ay)
            for (ax, ay), (bx, by) in edges
            if (ay <= y) != (by <= y)
        )
        for start, end in zip(crossings[::2], crossings[1::2], strict=True):
            yield from ((x, y) for x in range(math.ceil(start), math.ceil(end)))

"""Covering a wall with stations.

The wall is cut into cells, each one course high. From a feasible place the gantry covers a window
of cells. The lowest cell still to do always gets the window that covers most with it.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bondwork.devices import CellConfig
from bondwork.devices.axes import AxesSettings
from bondwork.devices.facade.layout import WIRES, Frame, FramePose, Raking
from bondwork.devices.facade.site import AnchorMove, Span, Station
from bondwork.missions.library.facade.planning.files import Design
from bondwork.skills.facade.job import TILT_MARGIN, best_tilts, hub
from bondwork.skills.facade.statics import Array, highest_tension

Cells = NDArray[np.bool_]
# The row and column of a window's bottom left cell.
Place = tuple[int, int]

CELL_MM = 40.0
# On a large wall, places for the frame are tried further apart, to keep to about this many.
MOST_PLACES = 12_000
PATH_STEP_MM = 40.0


class Unplannable(ValueError):
    """`keys` lead to the line of the design that is at fault."""

    def __init__(self, keys: list[str | int], message: str) -> None:
        super().__init__(message)
        self.keys = keys


@dataclass(frozen=True)
class Workspace:
    """For one set of anchors: the frame's places, by row and column, and their best tilts.

    `highest` is the tension in the tightest wire, and infinity where the frame cannot hang.
    """

    anchors: Array
    spots: Array
    tilts: Array
    highest: Array

    def pose(self, row: int, column: int) -> FramePose:
        x, y = self.spots[row, column].tolist()
        return FramePose(x, y, float(self.tilts[row, column]))


@dataclass(frozen=True)
class Layout:
    """`workspaces` has one for the first anchors, and one after each of `moves` that is used."""

    stations: list[Station]
    workspaces: list[Workspace]
    unreachable: list[Span]
    needless: list[AnchorMove]


class Grid:
    """The cells to rake, with a border of one window all round so that windows can overhang."""

    def __init__(self, design: Design, config: CellConfig) -> None:
        self.wall = wall = design.wall
        self.frame = config.section(Frame)
        self.rows, self.columns = _window(config, wall.gauge)
        courses = np.arange(1 - self.rows, len(wall.courses()) + self.rows) + 1
        lefts = (
            np.arange(1 - self.columns, math.ceil(wall.width / CELL_MM) + self.columns) * CELL_MM
        )
        self.courses, self.lefts = courses, lefts
        self.todo: Cells = np.zeros((len(courses), len(lefts)), bool)
        for row, course in enumerate(courses.tolist()):
            y = wall.bed_y(course)
            for left, right in wall.free(y, y) if course in wall.courses() else ():
                self.todo[row] |= (lefts + CELL_MM > left) & (lefts < right)
            if design.areas:
                middles = lefts + CELL_MM / 2
                self.todo[row] &= np.any(
                    [
                        (middles >= a.x) & (middles < a.x + a.width) & (a.y < y <= a.y + a.height)
                        for a in design.areas
                    ],
                    axis=0,
                )
        self.wanted = self.todo.copy()

    def workspace(self, anchors: Array) -> Workspace:
        """A place for each window, which is known by its bottom left cell."""
        wall = self.wall
        xs = self.lefts[: 1 - self.columns or None] + self.columns * CELL_MM / 2
        ys = (
            wall.origin[1]
            + (self.courses[: 1 - self.rows or None] - 1 + self.rows / 2) * wall.gauge
        )
        spots = np.stack(np.meshgrid(xs, ys), -1)
        exits = np.array(self.frame.exits.listed())
        on_wall = (spots + exits.min(0) >= 0) & (spots + exits.max(0) <= (wall.width, wall.height))
        tried = on_wall.all(-1)
        stride = min(math.ceil(math.sqrt(tried.sum() / MOST_PLACES)), self.rows, self.columns) or 1
        tried &= (np.indices(tried.shape) % stride == 0).all(0)
        tilts, highest = np.zeros(tried.shape), np.full(tried.shape, np.inf)
        tilts[tried], highest[tried] = best_tilts(self.frame, anchors, spots[tried])
        return Workspace(anchors, spots, tilts, highest)

    def cover(self, workspace: Workspace) -> Iterator[Place]:
        """Windows that take out of `todo` all that the workspace reaches."""
        rows, columns = self.rows, self.columns
        usable, middle = np.isfinite(workspace.highest), hub(self.frame, workspace.anchors)
        for row, column in np.argwhere(self.todo).tolist():
            low, left = max(row - rows + 1, 0), max(column - columns + 1, 0)
            near = np.s_[low : row + 1, left : column + 1]
            while self.todo[row, column] and usable[near].any():
                around = self.todo[low : row + rows, left : column + columns]
                windows = np.lib.stride_tricks.sliding_window_view(around, (rows, columns))
                # Tension only breaks ties.
                worth = windows.sum((2, 3)) - workspace.highest[near] / 1e6
                best = np.unravel_index(np.where(usable[near], worth, -1).argmax(), worth.shape)
                place = low + int(best[0]), left + int(best[1])
                usable[place] = False
                if _in_sight(self.frame, workspace.anchors, middle, workspace.pose(*place)):
                    self.todo[self.window(place)] = False
                    yield place

    def window(self, place: Place) -> tuple[slice, slice]:
        return np.s_[place[0] : place[0] + self.rows, place[1] : place[1] + self.columns]

    def share_out(self, stages: list[list[Place]]) -> list[dict[Place, list[Span]]]:
        """Drop each window that the others make needless, and give every cell to one window."""
        covered = np.zeros(self.wanted.shape, int)
        kept = [(stage, place) for stage, places in enumerate(stages) for place in places]
        for _, place in kept:
            covered[self.window(place)] += 1
        for stage, place in kept[::-1]:
            window = self.window(place)
            if (covered[window][self.wanted[window]] > 1).all():
                covered[window] -= 1
                kept.remove((stage, place))
        left = self.wanted.copy()
        shares: list[dict[Place, list[Span]]] = [{} for _ in stages]
        for stage, place in kept:
            if spans := list(self.spans(left[self.window(place)], *place)):
                shares[stage][place] = spans
            left[self.window(place)] = False
        return shares

    def spans(self, cells: Cells, row: int = 0, column: int = 0) -> Iterator[Span]:
        for course, line in zip(self.courses[row:].tolist(), cells.tolist(), strict=False):
            left = float(self.lefts[column])
            for wanted, run in itertools.groupby(line):
                span = Span(course, left, left + CELL_MM * len(list(run)))
                if wanted and any(self.wall.cuts(span)):
                    yield span
                left = span.right


def lay_out(design: Design, config: CellConfig) -> Layout:
    grid, anchors = Grid(design, config), np.array(design.anchors.listed(), float)
    if not grid.todo.any():
        raise Unplannable(["areas" if design.areas else "wall"], "there is no joint here to rake")
    if np.isinf(highest_tension(grid.frame, anchors, hub(grid.frame, anchors))):
        raise Unplannable(["anchors"], "the frame cannot hang in the middle of these anchors")
    workspaces, moves, needless = [grid.workspace(anchors)], [], []
    stages = [list(grid.cover(workspaces[0]))]
    for move in design.anchor_moves:
        anchors = workspaces[-1].anchors.copy()
        anchors[WIRES.index(move.wire)] = move.to
        if places := list(grid.cover(after := grid.workspace(anchors))):
            moves.append(move)
            workspaces.append(after)
            stages.append(places)
        else:
            needless.append(move)
    stations: list[Station] = []
    for stage, (workspace, shares) in enumerate(
        zip(workspaces, grid.share_out(stages), strict=True)
    ):
        if stage:
            move = moves[stage - 1]
            if (
                pose := _parking(grid.frame, workspaces[stage - 1], workspace.anchors, move)
            ) is None:
                message = f"nowhere can four wires hold the frame while {move.wire} is moved"
                raise Unplannable(["anchor_moves", design.anchor_moves.index(move)], message)
            stations.append(Station(str(len(stations) + 1), pose, move=move))
        left = {workspace.pose(*place): spans for place, spans in shares.items()}
        while left:
            # The first is the lowest, and each next one is the nearest.
            pose = min(left, key=stations[-1].pose.distance) if stations else next(iter(left))
            stations.append(Station(str(len(stations) + 1), pose, left.pop(pose)))
    if not any(station.spans for station in stations):
        raise Unplannable(["anchors"], "from these anchors the frame reaches none of the joints")
    return Layout(stations, workspaces, list(grid.spans(grid.todo)), needless)


def _window(config: CellConfig, gauge: float) -> tuple[int, int]:
    """The most courses and cells that the gantry covers at any tilt, with travel to spare."""
    raking, tilt = config.section(Raking), config.section(Frame).tilt_limit - TILT_MARGIN
    across, up = (
        min(-axis.min, axis.max) - raking.spare_travel
        for axis in config.settings("gantry", AxesSettings).axes[:2]
    )
    cos, sin = math.cos(math.radians(tilt)), math.sin(math.radians(tilt))
    best = (0, 0)
    for rows in range(1, int(2 * up / gauge) + 1):
        half = rows * gauge / 2
        wide = min((across - half * sin) / cos, (up - half * cos) / sin) - raking.overlap
        best = max(best, (rows, int(2 * wide / CELL_MM)), key=math.prod)
    if not math.prod(best):
        raise Unplannable(["wall", "brick_height"], "the cell's gantry does not span one course")
    return best


def _in_sight(frame: Frame, anchors: Array, start: FramePose, goal: FramePose) -> bool:
    line = np.linspace(start, goal, math.ceil(start.distance(goal) / PATH_STEP_MM) + 2)
    return bool(np.isfinite(highest_tension(frame, anchors, line)).all())


def _parking(frame: Frame, before: Workspace, after: Array, move: AnchorMove) -> FramePose | None:
    """The place with the lowest tensions before, during and after an anchor's move."""
    spots = before.spots[np.isfinite(before.highest)][::7]
    tilts, during = best_tilts(frame, before.anchors, spots, WIRES.index(move.wire))
    poses = np.column_stack([spots, tilts])
    worst = np.max(
        [during, *(highest_tension(frame, a, poses) for a in (before.anchors, after))], 0
    )
    for index in np.argsort(worst)[: min(np.isfinite(worst).sum(), 50)]:
        pose = FramePose(*poses[index].tolist())
        if all(_in_sight(frame, each, hub(frame, each), pose) for each in (before.anchors, after)):
            return pose
    return None

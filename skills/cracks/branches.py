"""Looking round what has been sealed. Sealant hides a crack, so whatever is seen there is open.

The sensor goes round the sealant at a fixed distance, with its laser line along that way. A branch,
a sharp turn and a crack that was lost too soon must all cross it, at whatever angle they leave.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Annotated

import numpy as np
from numpy.typing import NDArray

from bondwork.behaviours import Failure
from bondwork.devices import Pose
from bondwork.devices.cracks.crack import Line, lengths, place_of, pose_at, resample
from bondwork.devices.cracks.layout import ReferenceGroove
from bondwork.devices.cracks.line_sensor import LineSensor
from bondwork.devices.cracks.scara import Scara
from bondwork.skills.cracks.follow import ALLOWED_MM
from bondwork.skills.cracks.road_map import Survey, recall_glimpses, recall_trails
from bondwork.skills.cracks.scanning import Scanner
from bondwork.skills.cracks.seek import SWEEP_SPEED, take_up
from bondwork.skills.cracks.trail import Trail
from bondwork.skills.journal import Journal
from bondwork.skills.skill import skill

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

# Clear of the band of sealant. Past a trail's end it is nearer, where the lance has blown clean.
ASIDE_MM, END_NEARER_MM = 33.0, 2.0
# The way round has a place each PITCH. It does not go into a notch that is tighter than BEND.
PITCH_MM, BEND_MM = 6.0, 8.0
# It is cut at a fork, where it turns outward by this much within this many places. The ends of the
# laser line cover the corner, and the wrist is spared the turn.
CORNER_RAD, CORNER = 0.9, 2
# To keep the arm's speed up, it may stray this far, and face this far off straight out.
EASE_MM, EASE_RAD = 6.0, 0.7
# It goes no farther than this outside the workspace.
OUTSIDE_MM = 12.0
# A gap between two trails may lie inside the way round them both, and is looked at this far in.
GAP_MM = 17.0
# The arc past the end of a trail that is this long: its radius, and its reach each way.
LONG_MM, BEYOND_MM, ARC_RAD = 200.0, 105.0, 0.4
# What lies this near the map of a crack that is still to do is left for that crack's turn.
CLAIMED_MM = 70.0

Speed = Annotated[float, "Millimetres a second"]


@skill(gives=("openings", "looked"))
async def look_round(
    arm: Scara,
    sensor: LineSensor,
    journal: Journal,
    groove: ReferenceGroove,
    *,
    looked: Annotated[int, "How many of the job's trails have been looked round"] = 0,
    speed: Speed = SWEEP_SPEED,
    beyond: Annotated[
        float, "Millimetres past each end at which to look as well, or 0"
    ] = BEYOND_MM,
) -> tuple[list[Pose], int]:
    """Go round what has been sealed since the last look, and give each open crack leaving it."""
    trails = recall_trails(journal)
    scanner = Scanner(arm, sensor)
    ways = ways_round(trails, trails[looked:], ASIDE_MM, arm.linkage.margin)
    ways += ways_beyond(trails, trails[looked:], beyond, arm.linkage.margin)
    # From the last one back, which is the shortest way.
    then = Pose(groove.x, groove.y, 0.0, groove.yaw)
    openings = (await scanner.tour(ways, max(speed, 5.0), then))[::-1]
    for glimpse in recall_glimpses(journal) if not looked else ():
        if all(trail.distance(place_of(glimpse)) > ALLOWED_MM for trail in trails):
            openings.append(glimpse)
    return openings, len(trails)


@skill(gives="more")
async def any_new_trail(
    journal: Journal, *, looked: Annotated[int, "As `LookRound` gave it"] = 0
) -> bool:
    """Give whether anything has been sealed that `LookRound` has not gone round."""
    return bool(journal.recall("trails", 0) > looked)


@skill(gives="survey", fails=("cannot_seal",))
async def trace_opening(
    arm: Scara, sensor: LineSensor, journal: Journal, *, opening: Pose
) -> Survey:
    """Trace an opening to its far end, and start a trail that comes back, if it is still open.

    Gives the survey of the crack that it belongs to.
    """
    place = place_of(opening)
    trails = recall_trails(journal)
    item = min(trails, key=lambda trail: trail.distance(place)).item if trails else None
    survey = Survey(next((c for c in journal.job if c.id == item), journal.job.items[0]), journal)
    await take_up(Scanner(arm, sensor), survey, opening)
    return survey


@skill(fails=("no_crack", "cannot_seal"))
async def scan_for_branches(
    arm: Scara,
    sensor: LineSensor,
    *,
    survey: Survey,
    aside: Annotated[float, "Millimetres"] = 52.0,
    speed: Speed = 300.0,
) -> None:
    """Go round one crack's trails, `aside` mm from them, and start a trail on any open branch."""
    scanner, journal = Scanner(arm, sensor), survey.journal
    later = [c for c in journal.job if c.id != survey.crack.id and not journal.is_done(c)]
    claimed = [crack.line(20.0) + survey.slip for crack in later if crack.mapped]
    ways = ways_round(survey.trails, survey.own, max(aside, PITCH_MM), arm.linkage.margin)
    for opening in (await scanner.tour(ways, max(speed, 5.0), scanner.goal))[::-1]:
        free = all(np.abs(line - place_of(opening)).min() > CLAIMED_MM for line in claimed)
        if free and await take_up(scanner, survey, opening.turned(yaw=180.0)):
            return
    raise Failure("no_crack", f"no open branch leaves {survey.crack.id}")


def ways_round(
    trails: Sequence[Trail], new: Sequence[Trail], aside: float, margin: Callable[[complex], float]
) -> list[list[Pose]]:
    """The parts of the way round all the trails that are beside the new ones, facing out."""
    import shapely

    def band(some: Sequence[Trail], width: float) -> BaseGeometry:
        spines = [_spine(trail) for trail in some]
        lines = [shapely.LineString(np.column_stack([s.real, s.imag])) for s in spines]
        return shapely.union_all(shapely.buffer(lines, width))

    if not new:
        return []
    sealed, beside = band(trails, aside + BEND_MM).buffer(-BEND_MM), band(new, aside + BEND_MM)
    ways = []
    for part in shapely.get_parts(sealed):
        for number, ring in enumerate(shapely.get_rings(part)):
            points = shapely.get_coordinates(ring) @ np.array([1, 1j])
            line = resample(points[:: -1 if ring.is_ccw == (number == 0) else 1], PITCH_MM)[:-1]
            wanted = shapely.contains_xy(beside, line.real, line.imag)
            wanted &= [margin(place) > -OUTSIDE_MM for place in line.tolist()]
            ways += _parts(line, wanted)
    for trail in trails:
        for end, way in ((trail.nodes[-1], trail.heading()), (trail.nodes[0], trail.backwards())):
            gap = end + GAP_MM * way
            near = any(each.distance(gap) < aside + GAP_MM for each in trails if each is not trail)
            bare = near and not any(each.covers(gap) for each in trails)
            if bare and shapely.contains_xy(beside, gap.real, gap.imag):
                ways.append([pose_at(gap, way).shifted(by) for by in (-PITCH_MM, PITCH_MM)])
    return ways


def ways_beyond(
    trails: Sequence[Trail], new: Sequence[Trail], far: float, margin: Callable[[complex], float]
) -> Iterator[list[Pose]]:
    """An arc past each free end of a long trail. A crack often goes on after a break."""
    for trail in new if far > ASIDE_MM else ():
        ends = ((trail.nodes[0], trail.backwards()), (trail.nodes[-1], trail.heading()))
        for end, way in ends if trail.length > LONG_MM else ():
            if margin(end) < OUTSIDE_MM or any(
                each.distance(end) < far / 2 for each in trails if each is not trail
            ):
                continue
            out = way * np.exp(1j * np.arange(-ARC_RAD, ARC_RAD, 2 * PITCH_MM / far))
            if arc := [
                pose_at(end + far * w, w) for w in out.tolist() if margin(end + far * w) > 0
            ]:
                yield arc


def _parts(ring: Line, wanted: NDArray[np.bool_]) -> Iterator[list[Pose]]:
    """The wanted stretches of a clockwise ring, between corners. A whole one ends at its start."""
    chords = np.roll(ring, -CORNER) - ring
    corners = np.angle(chords * np.roll(chords, CORNER).conj()) > CORNER_RAD
    kept = wanted & ~corners & (len(ring) > 4 * CORNER)
    if kept.all():
        places = _eased(ring, "wrap")
        yield [*places, places[0]]
        return
    order = np.roll(np.arange(len(ring)), -int(kept.argmin()))
    edges = np.flatnonzero(np.diff(kept[order], append=False)).reshape(-1, 2) + 1
    parts = [ring[order[first:last]] for first, last in edges if last - first > 1]
    parts = [part[(inset := min(CORNER, len(part) // 2 - 1)) : len(part) - inset] for part in parts]
    if not parts and wanted.any() and (corners.any() or wanted.all()):
        # A small hole in the sealant is all corners, and is crossed.
        far = ring[np.abs(ring - ring.mean()).argmax()]
        parts = [np.array([far, 2 * ring.mean() - far + 0.1])]
    yield from (_eased(part, "odd") for part in parts)


def _eased(way: Line, ends: str) -> list[Pose]:
    """Places near a clockwise way, facing roughly out, on a curve that an arm takes fast."""
    chords = np.roll(way, -1) - np.roll(way, 1) if ends == "wrap" else np.gradient(way)
    turning = "wrap" if ends == "wrap" else "edge"
    normals = 1j * np.exp(1j * np.angle(_smoothed(chords, 2.0, turning)))
    line, facing = way, normals
    for _ in range(6):
        off = (_smoothed(line, 2.7, ends) - way) / normals
        line = way + normals * (off.real.clip(-EASE_MM / 4, EASE_MM) + 1j * off.imag)
        turn = np.angle(_smoothed(facing, 5.4, turning) / normals)
        facing = normals * np.exp(1j * turn.clip(-EASE_RAD, EASE_RAD))
    line, facing = _smoothed(line, 2.0, ends), _smoothed(facing, 3.3, turning)
    return list(map(pose_at, line.tolist(), facing.tolist()))


def _spine(trail: Trail) -> Line:
    """A trail without its roughness, and a little short of each end."""
    line = resample(_smoothed(np.array([*trail.nodes, trail.nodes[-1] + 0.1]), 3.0, "odd"), 3.0)
    along = lengths(line)
    inset = min(END_NEARER_MM, along[-1] / 3)
    return np.asarray(np.interp(np.linspace(inset, along[-1] - inset, len(line)), along, line))


def _smoothed(line: Line, spread: float, ends: str) -> Line:
    reach = int(3 * spread)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / spread) ** 2)
    if ends == "odd":
        padded = np.pad(line, reach, "reflect", reflect_type="odd")
    else:
        padded = np.pad(line, reach, "wrap" if ends == "wrap" else "edge")
    return np.asarray(np.convolve(padded, weights / weights.sum(), "valid"), complex)

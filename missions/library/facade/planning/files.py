"""The facade's two files: the design that a user writes, and the job that planning makes of it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from bondwork.devices import CellConfig
from bondwork.devices.axes import AxesSettings
from bondwork.devices.facade.layout import WIRES, ByWire, FramePose, Raking, Spot
from bondwork.devices.facade.site import AnchorMove, Rectangle, Span, Station, Wall
from bondwork.devices.settings import Model
from bondwork.missions.files.toml import KeyPath, TomlFile
from bondwork.missions.files.toml_text import toml_pairs
from bondwork.skills.facade.job import FacadeJob

FORMAT = 1
# An anchor further than this from the wall is a mistake of units.
FURTHEST_MM = 20_000


class Site(Model):
    format: int = FORMAT
    trade: Literal["facade"] = "facade"
    wall: Wall
    anchors: ByWire[Spot]


class Design(Site):
    # The parts of the wall to rake. With none, it is the whole wall.
    areas: tuple[Rectangle, ...] = ()
    # Made in turn, each once all that can be reached without it is done.
    anchor_moves: tuple[AnchorMove, ...] = ()


class StationEntry(Model):
    id: str = Field(min_length=1, coerce_numbers_to_str=True)
    x: float
    y: float
    tilt: float
    joints: tuple[tuple[int, float, float], ...] = ()
    move_anchor: AnchorMove | None = None


class JobFile(Site):
    stations: tuple[StationEntry, ...] = Field(min_length=1)


def read_design(file: TomlFile) -> Design:
    file.check_format(FORMAT)
    if "stations" in file.data:
        raise file.error(["stations"], "this is already a job. Run it with --job")
    design = file.read(Design)
    moves = [(["anchor_moves", index], move) for index, move in enumerate(design.anchor_moves)]
    _check_site(file, design, moves)
    return design


def read_job(path: Path, config: CellConfig) -> FacadeJob:
    file = TomlFile(path)
    file.check_format(FORMAT)
    if "stations" not in file.data and "wall" in file.data:
        raise file.error([], "this has no stations. Make a job of a design with `bondwork plan`")
    job = file.read(JobFile)
    stations = [
        Station(
            each.id,
            FramePose(each.x, each.y, each.tilt),
            [Span(*joint) for joint in each.joints],
            each.move_anchor,
        )
        for each in job.stations
    ]
    moves = [
        (["stations", index, "move_anchor"], station.move)
        for index, station in enumerate(stations)
        if station.move
    ]
    _check_site(file, job, moves)
    raking = config.section(Raking)
    if job.wall.joint <= raking.cutter_width:
        message = f"the joints are no wider than the cell's {raking.cutter_width:g} mm cutter"
        raise file.error(["wall", "joint"], message)
    seen: set[str] = set()
    for index, station in enumerate(stations):
        if station.id in seen:
            raise file.error(["stations", index, "id"], f"there is already a {station}")
        seen.add(station.id)
        if problem := next(_problems(station, job.wall, config), None):
            raise file.error(["stations", index, "joints"], f"{station}: {problem}")
    return FacadeJob(job.wall, job.anchors.listed(), stations)


def job_text(design: Design, stations: Sequence[Station]) -> str:
    wall = design.wall.model_dump(exclude_none=True)
    openings = wall.pop("openings")
    lines = [
        "# A facade job, made by `bondwork plan`. Millimetres and degrees.",
        "# Each of a station's joints is a course, and the x at which its stretch starts and ends.",
        *_table("", {"format": FORMAT, "trade": "facade"}),
        *_table("[wall]", wall),
        *(line for opening in openings for line in _table("[[wall.openings]]", opening)),
        *_table("[anchors]", design.anchors.model_dump()),
    ]
    for station in stations:
        entry: dict[str, Any] = {"id": station.id, **station.pose._asdict()}
        if station.move:
            entry["move_anchor"] = station.move.model_dump()
        else:
            entry["joints"] = station.spans
        lines += _table("[[stations]]", entry)
    return "\n".join(lines) + "\n"


def _table(header: str, values: dict[str, Any]) -> list[str]:
    return ["", header] * bool(header) + toml_pairs(values, "{:.10g}".format)


def _check_site(file: TomlFile, site: Site, moves: Sequence[tuple[Any, AnchorMove]]) -> None:
    wall, anchors = site.wall, dict(zip(WIRES, site.anchors.listed(), strict=True))
    for index, hole in enumerate(wall.openings):
        if not (-hole.width < hole.x < wall.width and -hole.height < hole.y < wall.height):
            raise file.error(["wall", "openings", index], "this opening is not on the wall")
    if max(map(abs, wall.origin)) > 1000:
        raise file.error(["wall", "origin"], "the origin must be within 1000 mm of the corner")
    _check_anchors(file, ["anchors"], wall, anchors)
    moved: set[str] = set()
    for keys, move in moves:
        if move.wire in moved:
            raise file.error(keys, f"the {move.wire} anchor is moved twice, and can be only once")
        moved.add(move.wire)
        anchors[move.wire] = move.to
        _check_anchors(file, keys, wall, anchors)


def _check_anchors(file: TomlFile, keys: KeyPath, wall: Wall, anchors: dict[Any, Spot]) -> None:
    for wire, (x, y) in anchors.items():
        if max(-x, x - wall.width, -y, y - wall.height) > FURTHEST_MM:
            raise file.error([*keys, wire], f"the {wire} anchor is over 20 m from the wall")
    for axis, word, pairs in (
        (0, "left of", [WIRES[:2], WIRES[1:3], WIRES[:2:-1]]),
        (1, "below", [("bottom_left", "top_left"), ("bottom_right", "top_right")]),
    ):
        for first, second in pairs:
            if anchors[first][axis] >= anchors[second][axis]:
                raise file.error([*keys, first], f"the {first} anchor must be {word} {second}")


def _problems(station: Station, wall: Wall, config: CellConfig) -> Iterator[str]:
    if bool(station.spans) == bool(station.move):
        yield "it must have either joints or move_anchor"
    for span in station.spans:
        if span.course not in wall.courses():
            yield f"the wall has no course {span.course}"
        elif not any(wall.cuts(span, config.section(Raking).overlap)):
            yield f"course {span.course} has no joint between {span.left:g} and {span.right:g}"
    across, up = config.settings("gantry", AxesSettings).axes[:2]
    for cut in station.cuts(wall, config.section(Raking).overlap):
        for x, y in (station.pose.in_frame(*end) for end in (cut.start, cut.end)):
            if not (across.min <= x <= across.max and up.min <= y <= up.max):
                yield f"the gantry cannot reach {cut}"

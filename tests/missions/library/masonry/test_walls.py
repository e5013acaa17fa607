import itertools
import math
import random
import re

import pytest
from shapely import Polygon, unary_union

from bondwork.behaviours import InputError
from bondwork.devices.masonry.layout import Hand
from bondwork.missions.authoring import library
from bondwork.missions.authoring.mission import load_mission
from bondwork.missions.authoring.planning import make_plan, save_plan
from bondwork.missions.executive.executive import Executive
from bondwork.missions.library.masonry.planning.courses import course_lines
from bondwork.missions.library.masonry.planning.job_file import read_blocks
from bondwork.missions.library.masonry.planning.order import laying_order

BONDS = ["stretcher", "english", "flemish", "garden-wall", "flemish_garden_wall"]
# Seeds whose design has a pier just over one block wide, with no room for the full lap.
NARROW_PIERS = [80, 142, 285]
ROOM = "[[walls]]\npoints = [[500, 500], [3300, 500], [3300, 1900], [500, 1900]]\nclosed = true\n"


@pytest.fixture
def planned(tmp_path):
    def plan(design, **options):
        if isinstance(design, str):
            (tmp_path / "design.toml").write_text(design)
            design = tmp_path / "design.toml"
        made = make_plan(design, **options)
        (tmp_path / "job.csv").write_text(made.job)
        return read_blocks(tmp_path / "job.csv")[0], "\n".join(made.summary)

    return plan


def courses(blocks):
    by_height = {}
    for block in blocks:
        by_height.setdefault(round(block.z), []).append(block)
    return [course for _, course in sorted(by_height.items())]


def perpends(course):
    """The middle of each joint between two ends, with the direction of its wall."""
    for a, b in itertools.combinations(course, 2):
        along, across, _ = a.top.local(b.x, b.y)
        in_line = abs(across) < 1 and abs(a.yaw - b.yaw) % 180 < 1
        if in_line and abs(along) - (a.length + b.length) / 2 < 11:
            yield a.top.shifted(math.copysign(a.length / 2 + 5, along))


def assert_sound(blocks, lap=86):
    robots = [block for block in blocks if not block.by_hand]
    assert min(block.length for block in robots) >= 170
    assert min(block.height for block in robots) >= 110
    for course in courses(blocks):
        outlines = [Polygon(block.box.corners()) for block in course]
        assert (
            min((a.distance(b) for a, b in itertools.combinations(outlines, 2)), default=10) > 7.9
        )
    for lower, upper in itertools.pairwise(courses(blocks)):
        pairs = itertools.product(perpends(lower), list(perpends(upper)))
        assert min((math.dist(a[:2], b[:2]) for a, b in pairs), default=100) >= lap - 0.1


def footprint(course):
    """A course with its joints closed."""
    grown = [Polygon(block.box.corners()).buffer(5.1, join_style="mitre") for block in course]
    return unary_union(grown).buffer(-5.1, join_style="mitre")


@pytest.mark.parametrize("bond", BONDS)
def test_a_room_with_a_partition_is_bonded_in_every_course(planned, bond):
    partition = "[[walls]]\npoints = [[2000, 500], [2000, 1900]]\n"

    blocks, _ = planned(f'height = 900\nbond = "{bond}"\n{ROOM}{partition}')

    assert_sound(blocks)
    assert len(laying_order(blocks, Hand())) == len(blocks)
    for course in courses(blocks):
        assert footprint(course).area == pytest.approx(100 * (8400 + 1300), rel=1e-3)
    for x, y in ((500, 500), (3300, 1900), (2000, 500)):
        yaws = [round(each.yaw) % 180 for each in blocks if each.box.distance_in_plan(x, y) == 0]
        assert yaws in ([0, 90, 0, 90], [90, 0, 90, 0])


@pytest.mark.parametrize(
    ("bond", "patterns"),
    [
        ("stretcher", ["SSSS", "SSSS", "SSSS", "SSSS"]),
        ("english", ["SSSS", "HHHH", "SSSS", "HHHH"]),
        ("flemish", ["SHSH", "SHSH", "SHSH", "SHSH"]),
        ("garden_wall", ["SSSS", "SSSS", "SSSS", "HHHH"]),
        ("flemish garden wall", ["SSSHSSS"] * 4),
    ],
)
def test_each_bond_has_its_pattern(planned, bond, patterns):
    blocks, _ = planned(f'height = 900\nbond = "{bond}"\n[[walls]]\npoints = [[0, 0], [9000, 0]]')

    for course, pattern in zip(courses(blocks), patterns, strict=True):
        course.sort(key=lambda block: block.x)
        assert pattern in "".join({440: "S", 215: "H"}.get(each.length, "c") for each in course)


def test_a_double_wall_has_whole_headers_across_it(planned):
    design = 'height = 330\nbond = "english"\nunit = { length = 440, width = 215, height = 100 }\n'

    blocks, _ = planned(design + "[[walls]]\ndouble = true\npoints = [[0, 0], [4040, 0]]")

    first, second, _ = courses(blocks)
    assert {block.y for block in first} == {-112.5, 112.5}
    assert sum((block.yaw % 180, block.length) == (90, 440) for block in second) >= 14
    assert footprint(second).area == pytest.approx(4040 * 440)


def test_a_cavity_wall_keeps_its_cavity_round_a_corner(planned):
    partition = "[[walls]]\npoints = [[2000, 500], [2000, 1900]]\n"

    blocks, _ = planned(f"height = 450\n{ROOM}cavity = 60\n{partition}")

    assert_sound(blocks)
    for course in courses(blocks):
        inner, outer = sorted(footprint(course).geoms, key=lambda leaf: leaf.bounds, reverse=True)
        assert outer.bounds == pytest.approx((370, 370, 3430, 2030))
        assert inner.distance(outer) == pytest.approx(60)


def test_an_opening_has_its_true_size_and_a_lintel(planned):
    wall = "[[walls]]\npoints = [[0, 0], [4000, 0]]\n"
    opening = "openings = [{ at = 1234, width = 915, sill = 800, height = 1000 }]"

    blocks, _ = planned(f"height = 2500\nlift = 2500\njoint_tolerance = 0\n{wall}{opening}")

    assert_sound(blocks)
    faces = [
        Polygon.from_bounds(b.x - b.length / 2, b.box.bottom, b.x + b.length / 2, b.box.top)
        for b in blocks
    ]
    closed = unary_union([face.buffer(5.1, join_style="mitre") for face in faces]).buffer(
        -5.1, join_style="mitre"
    )
    assert closed.bounds == pytest.approx((0, 10, 4000, 2500), abs=0.02)
    assert closed.interiors[0].bounds == pytest.approx((1234, 800, 2149, 1810), abs=0.02)
    assert [block.length for block in blocks if block.kind == "lintel"] == [915 + 300]


@pytest.mark.parametrize("seed", [*range(6), 19, *NARROW_PIERS])
def test_random_designs_are_sound(planned, seed):
    draw = random.Random(seed)
    a, b, turn = draw.uniform(2400, 5000), draw.uniform(900, 3000), draw.uniform(0, 2 * math.pi)
    corners = [(0, 0), (a, 0), (a, b), (a + draw.uniform(700, 2000), b)]
    points = [
        [x * math.cos(turn) - y * math.sin(turn), x * math.sin(turn) + y * math.cos(turn)]
        for x, y in corners
    ]
    at, width, sill = draw.uniform(450, 900), draw.uniform(500, 900), draw.choice([0, 400, 675])
    opening = f"{{ at = {at}, width = {width}, sill = {sill}, height = {draw.uniform(300, 500)} }}"
    style = f'lift = 2000\nheight = {draw.uniform(1500, 1800)}\nbond = "{draw.choice(BONDS)}"\n'

    blocks, summary = planned(f"{style}[[walls]]\npoints = {points}\nopenings = [{opening}]")

    assert_sound(blocks, lap=40 if "the lap is under 86 mm" in summary else 86)
    assert len(laying_order(blocks, Hand())) == len(blocks)


@pytest.mark.parametrize(
    ("wanted", "lines"),
    [
        ([675], [0, 225, 450, 675]),
        ([600], [0, 225, 450, 600]),
        ([500], [0, 225, 362.5, 500]),
        ([450, 480], [0, 225, 450]),
    ],
)
def test_courses_are_cut_to_meet_a_height(wanted, lines):
    assert course_lines(wanted, gauge=225, lowest=120, joint=10) == lines


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ("hieght = 900\n" + ROOM, r':1: unknown key "hieght". Did you mean "height"'),
        ("height = nan\n" + ROOM, ":1: height"),
        ("height = 900\n" + ROOM + "cavity = -5", ":5: walls.0.cavity"),
        ("height = 900\nformat = 2\n" + ROOM, ":2: this is format 2"),
        ("height = 900\n" + ROOM + "openings = [{at=9000, width=500, height=500}]", "past its end"),
        ("height = 0.9\n" + ROOM, "less than a course"),
    ],
)
def test_a_bad_design_is_refused_at_its_line(planned, design, message):
    with pytest.raises(InputError, match=message):
        planned(design)


@pytest.mark.parametrize(
    ("file", "size", "open_area"),
    [
        ("SimpleWall.ifc", (4000, 200, 4000), 915 * 2134),
        ("wall-with-opening-and-window.ifc", (3000, 300, 2000), 1000 * 1000),
    ],
)
def test_an_ifc_wall_plans_at_its_true_size(planned, shared, file, size, open_area):
    blocks, _ = planned(shared / "ifc" / file, settings={"joint_tolerance": "0"})

    left, front, right, back = footprint(blocks).bounds
    top = max(block.top.z for block in blocks)
    assert (right - left, back - front, top) == pytest.approx(size, abs=0.1)
    face = sum((block.length + 10) * (block.height + 10) for block in blocks)
    assert face == pytest.approx(size[0] * size[2] - open_area, rel=0.01)


def test_an_ifc_storey_skips_its_concrete_walls_by_name(planned, shared):
    file = shared / "ifc" / "AC-Grundriss_KG.ifc"

    blocks, summary = planned(file, storey="KG")

    assert {block.width for block in blocks} == {175, 240}
    assert max(block.top.z for block in blocks) == pytest.approx(2800)
    assert summary.count("Skipped") == summary.count("Stahlbeton, not masonry") == 4
    assert {block.width for block in planned(file, walls=["WALL | MW 17.5(1)"])[0]} == {175}
    with pytest.raises(InputError, match='Those that do: "KG"'):
        planned(file, storey="EG")


def test_the_summary_has_the_cut_list_and_the_mortar(planned):
    _, summary = planned("height = 450\n[[walls]]\npoints = [[500, 500], [1390, 500]]")

    assert "block 100 × 215: 3×440, 2×215" in summary
    litres = (880 + 870) * 100 * 10 / 1e6 + 3 * 225 * 100 * 10 / 1e6
    assert f"Mortar: {litres:.1f} l" in summary


def test_the_library_design_is_drawn_and_built_with_its_lintel(tmp_path):
    design, job = library.FOLDER / "masonry" / "design.toml", tmp_path / "wall.csv"
    list(save_plan(make_plan(design), design, job, None))
    executive = Executive(load_mission("masonry", job=job))

    outcome = executive.run()

    assert (tmp_path / "wall.png").read_bytes().startswith(b"\x89PNG")
    assert (outcome.status, outcome.prompts, outcome.failures) == ("success", 1, {})
    assert executive.world.violations == executive.world.defects() == []


def test_a_course_is_not_checked_where_the_operator_has_already_built_on_it(planned, tmp_path):
    door = "openings = [{ at = 72, width = 308, sill = 0, height = 225 }]"
    blocks, _ = planned("height = 450\n" + wall([[800, 600], [2000, 600]], door))
    executive = Executive(load_mission("masonry", job=tmp_path / "job.csv"))

    outcome = executive.run()

    assert [block.kind for block in blocks[-2:]] == ["piece", "lintel"]
    assert (outcome.status, outcome.failures) == ("success", {})


def test_a_large_block_that_is_still_rolling_level_clears_the_wall(planned, tmp_path):
    cell = library.FOLDER / "masonry" / "wide.toml"
    unit = "unit = { length = 490, width = 240, height = 238 }\n"
    planned(f"height = 750\n{unit}" + wall([[1089, 536], [2043, 1083], [1850, 1420]]), cell=cell)
    executive = Executive(load_mission("masonry", job=tmp_path / "job.csv", cell=cell))

    assert executive.run().status == "success"
    assert executive.world.violations == []


def test_a_block_is_laid_over_a_hole_that_is_too_narrow_for_a_lintel(tmp_path):
    rows = [(1, 1000, 117.5), (2, 1570, 117.5), (3, 1285, 342.5)]
    lines = (f"{name},{x},600,{z},0,440,100,215\n" for name, x, z in rows)
    (job := tmp_path / "job.csv").write_text("id,x,y,z,yaw,length,width,height\n" + "".join(lines))

    outcome = Executive(load_mission("masonry", job=job)).run()

    assert (outcome.status, outcome.failures) == ("success", {})


def test_the_design_in_the_manual_is_sound_and_within_the_cells_reach(planned, request):
    page = (request.config.rootpath / "docs" / "walls.md").read_text("utf-8")

    blocks, summary = planned(page.split("```toml\n")[1].split("```")[0])

    assert_sound(blocks)
    assert "cannot" not in summary


def wall(points, more=""):
    return f"[[walls]]\npoints = {points}\n{more}\n"


def test_the_joints_are_stretched_before_a_block_is_cut(planned):
    design = "height = 225\n" + wall([[500, 500], [2296, 500]])

    stretched, _ = planned(design)
    sawn, _ = planned("joint_tolerance = 0\n" + design)

    assert [block.length for block in stretched] == [440] * 4
    assert [block.joint_back for block in laying_order(stretched, Hand())] == [None, 12, 12, 12]
    assert sum(block.length != 440 for block in sawn) == 2


def test_a_cut_goes_where_the_course_above_needs_none(planned):
    _, summary = planned(library.FOLDER / "masonry" / "design.toml")

    assert "5 of the 21 units are cut." in summary


@pytest.mark.parametrize("turn", [3, 30, 45, 80, 120])
def test_a_corner_of_any_angle_is_bonded_and_its_wedge_is_buttered(planned, turn):
    end = [1900 + 1100 * math.cos(math.radians(turn)), 500 + 1100 * math.sin(math.radians(turn))]

    blocks, _ = planned("height = 450\n" + wall([[500, 500], [1900, 500], end]))

    assert not any(block.by_hand for block in blocks)
    at_corner = [
        min(each, key=lambda b: b.box.distance_in_plan(1900, 500)) for each in courses(blocks)
    ]
    assert {round(block.yaw) % 180 for block in at_corner} == {0, turn}
    for course in courses(laying_order(blocks, Hand())):
        joints = [each for b in course for each in (b.joint_front, b.joint_back) if each]
        outlines = [Polygon(block.box.corners()) for block in course]
        skew = min(turn % 90, 90 - turn % 90)
        assert len(joints) == len(course) - 1
        assert min(a.distance(b) for a, b in itertools.combinations(outlines, 2)) > 7.9
        assert max(joints) > 8 + 40 * math.sin(math.radians(skew))


def test_a_curved_wall_follows_its_arc_with_wedges_between_its_blocks(planned):
    blocks, _ = planned("height = 450\n" + wall([[600, 600], [3000, 600]], "radius = -2000"))

    assert all(abs(math.dist((b.x, b.y), (1800, -1000)) - 2000) < 10 for b in blocks)
    whole = [b for b in laying_order(blocks, Hand()) if b.length == 440]
    wedges = [each for b in whole for each in (b.joint_front, b.joint_back) if each]
    assert max(wedges) == pytest.approx(8 + 50 * 460 / 2000, abs=1.5)


def test_what_the_gripper_cannot_take_goes_to_the_operator_in_one_call(planned):
    door = "openings = [{ at = 90, width = 800, height = 900 }]"

    blocks, summary = planned("height = 1125\n" + wall([[500, 500], [2500, 500]], door))

    assert [(b.kind, b.length) for b in blocks if b.by_hand][:4] == [("piece", 90)] * 4
    assert "Planned 100.0%" in summary
    assert "The operator sets 5, in 1 call." in summary
    assert {len(b.batch) for b in laying_order(blocks, Hand()) if b.by_hand} == {5}


def test_a_wall_above_the_arms_reach_is_planned_up_to_it(planned):
    blocks, summary = planned("height = 2700\n" + wall([[500, 500], [2290, 500]]))

    assert max(block.top.z for block in blocks) == 1350
    assert "This lift is 1350 mm high. The 50.0% above it is the next lift." in summary
    assert "cannot" not in summary


def test_a_strip_too_low_for_a_unit_is_named(planned):
    _, summary = planned(f"height = 900\n{ROOM}" + wall([[1000, 900], [2790, 900]], "height = 255"))

    assert "The 30 mm under the level of 255 mm is too low for a unit" in summary


def test_a_cell_that_cannot_build_a_design_or_a_job_names_one_that_can(planned, tmp_path):
    _, summary = planned("height = 225\n" + wall([[500, 500], [9000, 500]]))

    assert "out of the gantry's reach. The mobile mission's cell.toml would do" in summary
    with pytest.raises(InputError, match=r"out of reach.* The mobile mission's cell.toml would do"):
        load_mission("masonry", job=tmp_path / "job.csv")


def test_the_cell_that_is_named_for_a_cavity_wall_has_room_between_its_leaves(planned):
    design = "height = 225\n" + wall([[500, 500], [9000, 500]], "cavity = 75")
    narrow, wide = (library.FOLDER / "mobile" / name for name in ("cell.toml", "wide.toml"))

    assert f"would do: --cell {wide}" in planned(design)[1]
    assert re.search(f"no room beside the units.*--cell {wide}", planned(design, cell=narrow)[1])
    assert "cannot build" not in planned(design, cell=wide)[1]


def test_a_plan_tells_its_progress_and_a_huge_one_is_refused_before_any(planned):
    told = []

    with pytest.raises(InputError, match=r":2: .* about 800,000 units, and the most is 250,000"):
        planned(
            "height = 90000\n" + wall([[0, 0], [900000, 0]]), progress=lambda *a: told.append(a)
        )
    assert told == []
    planned("height = 450\n" + ROOM, progress=lambda *a: told.append(a))
    assert ("Setting out", 1, 2) in told


def test_a_wedge_that_only_the_earlier_block_faces_is_filled(planned, tmp_path):
    planned("height = 225\n" + wall([[1200, 1250], [2000, 1250], [2353, 1735]]))

    outcome = Executive(load_mission("masonry", job=tmp_path / "job.csv")).run()

    assert (outcome.status, outcome.reason) == ("success", None)

import functools
import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from bondwork.behaviours import InputError
from bondwork.devices.facade.layout import Frame
from bondwork.missions.authoring import library
from bondwork.missions.authoring.mission import load_mission
from bondwork.missions.authoring.planning import make_plan
from bondwork.skills.facade.statics import load, wires_at

FOLDER = library.FOLDER / "facade"
DESIGN = (FOLDER / "design.toml").read_text("utf-8")
SHORT = (FOLDER / "short.toml").read_text("utf-8")


@functools.cache
def shipped():
    return make_plan(FOLDER / "design.toml"), load_mission("facade")


def changed(tmp_path, text, old, new):
    assert old in text
    path = tmp_path / "changed.toml"
    path.write_text(text.replace(old, new, 1), "utf-8")
    return path


def test_the_shipped_job_is_what_the_shipped_design_gives():
    assert shipped()[0].job == (FOLDER / "job.toml").read_text("utf-8")


def test_every_station_can_be_held_by_a_linear_programmes_tensions():
    mission = shipped()[1]
    frame, moved = mission.config.section(Frame), set()

    for station in mission.job:
        matrix = wires_at(frame, mission.job.anchors_after(moved), station.pose).matrix
        bounds = [frame.working_tensions] * 5
        if station.move:
            bounds[1] = (0, 0)
            moved.add(station.id)
        assert linprog(np.zeros(5), A_eq=matrix, b_eq=load(frame), bounds=bounds).success
        assert abs(station.pose.tilt) <= frame.tilt_limit


def test_no_joint_is_in_two_stations_and_neighbours_overlap():
    job = shipped()[1].job
    cuts = [cut for station in job for cut in station.cuts(job.wall, 15.0)]
    perpends = [cut.name for cut in cuts if cut.kind == "perpend"]
    beds = sorted((cut.start[0], cut.end[0]) for cut in cuts if cut.name.startswith("bed 55 "))

    assert len(perpends) == len(set(perpends))
    assert len(beds) > 2
    assert {before[1] - after[0] for before, after in itertools.pairwise(beds)} == {30}


def test_no_cut_comes_near_an_opening():
    job = shipped()[1].job
    window = job.wall.openings[0]

    for cut in (cut for station in job for cut in station.cuts(job.wall, 15.0)):
        beside = cut.end[0] <= window.x - 40 or cut.start[0] >= window.x + window.width + 40
        assert beside or cut.start[1] >= window.y + window.height + 40


def test_what_is_out_of_reach_is_reported_and_a_raised_anchor_lessens_it(tmp_path):
    def missed(plan):
        return float(next(line for line in plan.summary if "Out of reach" in line).split()[-2])

    fixed = make_plan(changed(tmp_path, DESIGN, DESIGN[DESIGN.index("[[anchor_moves]]") :], ""))

    assert missed(fixed) > missed(shipped()[0]) + 2


def test_an_anchor_move_that_gains_nothing_is_left_out(tmp_path):
    middle = "x = 1200\ny = 1500\nwidth = 500\nheight = 300"
    plan = make_plan(
        changed(tmp_path, DESIGN, "x = 1240\ny = 2820\nwidth = 2110\nheight = 1180", middle)
    )

    assert "move_anchor" not in plan.job
    assert plan.job.count("[[stations]]") == 1
    assert any("left out" in line for line in plan.summary)


def test_the_workspace_is_drawn(tmp_path):
    pytest.importorskip("matplotlib")

    shipped()[0].draw(tmp_path / "plan.svg")

    assert "Highest tension" in (tmp_path / "plan.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("width = 3350", "width = 3.35", "wall.width"),
        ("joint = 10", "joint = 5", "no wider than"),
        ("top_left = [0, 4000]", "top_lfet = [0, 4000]", 'Did you mean "top_left"'),
        ("top_left = [0, 4000]", "top_left = [2000, 4000]", "must be left of top_centre"),
        ("top_right = [3350, 4000]", "top_right = [33500, 4000]", "over 20 m"),
        ('wire = "top_centre"', 'wire = "middle"', "top_centre"),
        ("format = 1", "format = 2", "format 2"),
    ],
)
def test_a_bad_design_is_refused_at_its_line(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause) as error:
        make_plan(changed(tmp_path, DESIGN, old, new))

    assert f"changed.toml:{DESIGN[: DESIGN.index(old)].count(chr(10)) + 1}:" in str(error.value)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('id = "3"', 'id = "1"', "already a station 1"),
        ("[[39, 1800, 2100]]", "[[39, 1800, 2600]]", "cannot reach bed 39"),
        ("[[39, 1800, 2100]]", "[[99, 1800, 2100]]", "no course 99"),
        ("[[39, 1800, 2100]]", "[[39, 2100, 1800]]", "no joint between"),
        ("[[39, 1800, 2100]]", "[]", "either joints or move_anchor"),
        ("tilt = 6", "tilt = nan", "finite"),
    ],
)
def test_a_bad_job_is_refused_at_its_line(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause) as error:
        load_mission("facade", job=changed(tmp_path, SHORT, old, new))

    assert f"changed.toml:{SHORT[: SHORT.index(old)].count(chr(10)) + 1}:" in str(error.value)


def test_a_design_and_a_job_are_told_apart():
    with pytest.raises(InputError, match="bondwork plan"):
        load_mission("facade", job=FOLDER / "design.toml")
    with pytest.raises(InputError, match="already a job"):
        make_plan(FOLDER / "short.toml")

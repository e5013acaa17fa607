"""A guard that has been made quick still sees every change."""

import pytest

from bondwork.behaviours import Context, NodeError
from bondwork.missions.testing.cloning import Mould
from bondwork.skills import skill


class Door:
    shut = True


def Below(level: float) -> bool:
    return level < 5


@skill
def is_below(*, level: float) -> bool:
    return level < 5


@skill
def is_shut(door: Door) -> bool:
    return door.shut


def Drains(levels: list[int]) -> bool:
    return levels.pop() == 2


def guarded(bench, guard, **options):
    for each in (Below, is_below, is_shut, Drains):
        bench.registry.add(each)
    inner = f'<BehaviorTree ID="T"><ReactiveSequence>{guard}<Sleep msec="9"/></ReactiveSequence>'
    tree = bench.load('<SubTree ID="T" v="{outer}"/>', f"{inner}</BehaviorTree>", **options)
    assert [tree.tick().name for _ in range(4)] == ["RUNNING"] * 4
    return tree


@pytest.mark.parametrize(
    "guard", ['<Below level="{v}"/>', '<IsBelow level="{v}"/>', '<ScriptCondition code="v < 5"/>']
)
def test_a_key_that_is_written_or_removed_is_seen_at_once(bench, guard):
    tree = guarded(bench, guard, values={"outer": 1})

    for level, ticks in ((9, 1), (2, 30), (7, 30), (1, 1), (8, 1), (3, 30)):
        tree.blackboard["outer"] = level
        assert {tree.tick().name for _ in range(ticks)} == {"RUNNING" if level < 5 else "FAILURE"}
    tree.blackboard.unset("outer")
    with pytest.raises(NodeError, match="is not set"):
        tree.tick()


def test_a_key_that_changes_on_every_tick_is_still_converted_when_it_must_be(bench):
    tree = guarded(bench, '<IsBelow level="{v}"/>', values={"outer": 1.0})

    for level in (2.0, 6.0, "7", "3", 9, 4.5, 5.0) * 10:
        tree.blackboard["outer"] = level
        assert tree.tick().name == ("RUNNING" if float(level) < 5 else "FAILURE")
        tree.halt()


def test_a_script_sees_a_list_that_is_changed_in_place(bench):
    tree = guarded(bench, '<ScriptCondition code="v"/>', values={"outer": [1]})

    tree.blackboard["outer"].clear()

    assert tree.tick().name == "FAILURE"


def test_a_literal_list_is_new_at_each_call(bench):
    guarded(bench, '<Drains levels="1;2"/>')


def test_a_clone_asks_its_own_devices(bench):
    door = Door()
    tree = guarded(bench, "<IsShut/>", context=Context(float, provide=lambda name, kind: door))
    clone, its_door = Mould((tree, door)).cast()

    its_door.shut = False

    assert (tree.tick().name, clone.tick().name) == ("RUNNING", "FAILURE")

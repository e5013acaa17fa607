import asyncio
import contextlib
import threading

import pytest
from machines import true_gantry
from typer.testing import CliRunner

from bondwork.missions.authoring.mission import load_mission
from bondwork.missions.cli import build_app
from bondwork.missions.executive.executive import Executive
from bondwork.missions.inspector.plain import follow
from bondwork.missions.inspector.session import supervise
from bondwork.missions.inspector.view.app import Inspector
from bondwork.missions.inspector.view.viewpoint import Viewpoint
from bondwork.missions.records.recorder import Recorder
from bondwork.missions.records.run_file import RunFile

PATIENCE_S = 60


def tree(tmp_path, body):
    path = tmp_path / "tree.xml"
    path.write_text(f'<root BTCPP_format="4"><BehaviorTree ID="T">{body}</BehaviorTree></root>')
    return load_mission(path)


def record(executive, path):
    with contextlib.closing(Recorder.start(executive, path)):
        executive.run()
    return RunFile(path)


@pytest.fixture(scope="module")
def ended(tmp_path_factory):
    executive = Executive(true_gantry(), faults=["gripper.uneven:item=1", "block.oversize:item=2"])
    return record(executive, tmp_path_factory.mktemp("runs") / "ended.run")


@contextlib.contextmanager
def live(executive, path, **options):
    """A run on a thread of its own."""
    recording = threading.Event()

    def run():
        with contextlib.closing(Recorder.start(executive, path)):
            recording.set()
            supervise(executive, path, view="none", **options)

    thread = threading.Thread(target=run)
    thread.start()
    try:
        assert recording.wait(PATIENCE_S)
        yield RunFile(path)
    finally:
        executive.end("interrupted")
        thread.join()


class User:
    def __init__(self, pilot):
        self.app = pilot.app
        self.press = pilot.press
        self.pilot = pilot

    def pane(self, name):
        pane = self.app.screen.query_one(f"#{name}")
        return "\n".join(pane.render_line(y).text for y in range(pane.size.height))

    async def sees(self, name, *texts):
        for _ in range(20 * PATIENCE_S):
            if all(text in self.pane(name) for text in texts):
                return
            await asyncio.sleep(0.05)
        raise AssertionError(f"{texts} never showed in:\n{self.pane(name)}")


def play(run, script, size=(80, 24)):
    async def main():
        async with Inspector(run).run_test(size=size) as pilot:
            await script(User(pilot))

    asyncio.run(main())


def test_a_replay_jumps_between_failures_and_shows_why_each_happened(ended):
    async def script(user):
        await user.sees("banner", "REPLAY", "success", "0 of 3 done")
        await user.sees("devices", "gantry", "pump")
        await user.press("n")
        await user.sees("tree", "✗ GripBlock", "✓ AlignGripper", "· ShowBlock")
        await user.sees("node", "GripBlock failure", "uneven_grip: the block is tilted", "gauges")
        await user.press("n")
        await user.sees("node", "AcceptBlock failure", "bad_block")
        await user.press("n")
        await user.sees("keys", "no later failure")
        await user.press("p")
        await user.sees("node", "GripBlock failure")
        await user.press("left", "left")
        await user.sees("node", "GripBlock running")
        await user.press("g", "#", "3", "enter")
        await user.sees("banner", "2 of 3 done")
        await user.press("g", "0", ":", "3", "0", "enter")
        await user.sees("banner", "0:30 /")
        await user.press("end")
        await user.sees("banner", "3 of 3 done")
        await user.sees("events", "bad_block", "ended success")

    play(ended, script)


def test_a_large_terminal_shows_every_pane_and_a_tiny_one_does_no_harm(ended):
    async def script(user):
        await user.press("n")
        await user.sees("devices", "gantry", " yaw ", "profiler")
        await user.sees("node", "gauges idle front")
        await user.sees("blackboard", "block block 1")
        await user.sees("failures", "uneven_grip")
        await user.sees("events", "gripper.uneven:item=1")
        line = next(y for y, row in enumerate(user.pane("tree").split("\n")) if "AlignGr" in row)
        await user.pilot.click("#tree", offset=(20, line + 1))
        await user.sees("node", "AlignGripper success", "{size}")
        await user.pilot.resize_terminal(12, 5)
        await user.press("tab", "tab", "z")
        await user.pilot.resize_terminal(80, 24)
        await user.sees("devices", "gantry", " yaw ", "profiler")

    play(ended, script, size=(140, 44))


def test_stepping_back_shows_what_stepping_forward_did(ended):
    view = Viewpoint(ended)

    def state():
        nodes = [view.visit(node.index) for node in ended.nodes]
        return view.time, nodes, view.entries(), view.device("gantry"), view.progress

    forward = [state()]
    while view.step(1):
        forward.append(state())
    backward = [state()]
    while view.step(-1):
        backward.append(state())

    assert len(forward) > 100
    assert backward[::-1] == forward
    assert forward[0][2].keys() < forward[-1][2].keys()


def test_time_left_comes_from_the_items_so_far(ended):
    view = Viewpoint(ended)
    assert view.seconds_left() is None

    view.to_item("2")

    first = [each.time for each in ended.log("journal") if each.name in ("begun", "done")][:2]
    assert view.seconds_left() == pytest.approx(2 * (first[1] - first[0]), abs=0.1)


def test_a_node_is_not_charged_for_a_pause(tmp_path):
    executive = Executive(tree(tmp_path, '<Sleep msec="2000"/>'))
    executive.observers.append(
        lambda: executive.pause() if 1 < executive.clock.now < 9 else executive.resume()
    )
    view = Viewpoint(record(executive, tmp_path / "a.run"))

    view.seek(99)

    assert view.time > 9.9
    assert view.visit(0).took == pytest.approx(2, abs=0.1)


def test_a_resumed_run_starts_with_idle_nodes_and_an_empty_blackboard(tmp_path):
    mission = tree(tmp_path, '<Sequence><Script code="k := 1"/><Sleep msec="900"/></Sequence>')
    first = Executive(mission)
    first.observers.append(lambda: first.clock.now > 0.5 and first.end("interrupted"))
    run = record(first, tmp_path / "a.run")
    assert CliRunner().invoke(build_app(), ["resume", str(run.path)]).exit_code == 0
    view = Viewpoint(run)

    view.seq = view.timeline.sessions.values[1] - 1
    assert (view.visit(2).status, view.entries()[0, "k"]) == ("HALTED", 1)
    view.seq += 1
    assert (view.visit(2).status, view.entries()) == ("IDLE", {})
    view.seek(99)
    assert (view.visit(2).status, view.visit(2).runs) == ("SUCCESS", 2)


def test_off_a_terminal_a_run_is_told_in_lines(ended):
    lines = list(follow(ended))

    assert any("failure uneven_grip: GripBlock" in line for line in lines)
    assert lines[-1].startswith("Success: 3 of 3 items")


def test_a_thousand_nodes_are_followed_folded_and_searched(tmp_path):
    groups = "".join(
        f'<Sequence name="group {group}">'
        + "".join(f'<Sleep name="leaf {group}.{leaf}" msec="20"/>' for leaf in range(25))
        + "</Sequence>"
        for group in range(40)
    )
    run = record(Executive(tree(tmp_path, f"<Sequence>{groups}</Sequence>")), tmp_path / "a.run")
    assert len(run.nodes) > 1000

    async def script(user):
        await user.sees("tree", "▶ leaf 0.0")
        await user.press("slash", *"39.24", "enter")
        await user.sees("tree", "· leaf 39.24")
        await user.press("enter")
        await user.sees("tree", "· group 39 ▸")
        await user.press("escape", "end", "left", "left")
        await user.sees("tree", "▶ leaf 39.24", "✓ leaf 39.23")
        await user.press("enter")
        await user.sees("tree", "✓ group 38 ▸")

    play(run, script)


def test_names_with_markup_or_control_codes_show_as_text(tmp_path):
    body = '<AskOperator name="[red]a[/]&#155;2J&#10;b" message="[/bold] [@click=app.quit]c"/>'
    run = record(Executive(tree(tmp_path, body)), tmp_path / "a.run")

    async def script(user):
        await user.press("end")
        await user.sees("tree", r"[red]a[/]\x9b2J\nb")
        await user.sees("events", "[/bold] [@click=app.quit]c")
        await user.press("slash", "r")
        await user.sees("choices", r"[red]a[/]\x9b2J\nb")

    play(run, script)


def test_a_live_run_is_stepped_broken_faulted_and_aborted_by_its_keys(tmp_path):
    async def script(user):
        await user.sees("banner", "PAUSED")
        await user.sees("keys", "space resume")
        await user.press("s")
        await user.sees("banner", "before ResetDevices")
        await user.sees("tree", "◆ ResetDevices")
        await user.press("slash", *"LevelG", "enter", "b")
        await user.sees("tree", "●")
        await user.press("f", *"unev", "tab", "enter")
        await user.sees("keys", "Injected gripper.uneven")
        await user.press("minus")
        await user.sees("banner", "200×")
        await user.sees("keys", "space resume")
        await user.press("escape", "space")
        await user.sees("banner", "before LevelGripper")
        await user.sees("events", "uneven_grip")
        await user.sees("devices", "‖ gripper")
        await user.press("j", "down", "down", "plus")
        await user.sees("tree", "› z")
        await user.press("right")
        await user.sees("tree", "retraces the jogs")
        await user.sees("banner", "PAUSED")
        await user.press("t", "k", "enter")
        await user.sees("keys", "Taught k = ")
        await user.press("escape", "x", "n")
        assert not executive.ending
        await user.press("x", "y")
        await user.sees("banner", "REPLAY", "aborted")

    executive = Executive(true_gantry())
    with live(executive, tmp_path / "a.run", paused=True) as run:
        play(run, script)

    assert executive.tree.blackboard["k"].z == pytest.approx(
        executive.world.gantry.joints[2], abs=0.01
    )


def test_a_prompt_is_shown_and_answered(tmp_path):
    executive = Executive(tree(tmp_path, '<AskOperator message="Stand clear"/>'))
    executive.speed, executive.operator.stand_in = 1.0, None

    async def script(user):
        await user.sees("prompt", "Stand clear", "y continue")
        await user.press("y")
        await user.sees("banner", "REPLAY", "success")

    with live(executive, tmp_path / "a.run") as run:
        play(run, script)


def test_one_who_cannot_reach_the_socket_only_watches(tmp_path, monkeypatch):
    executive = Executive(tree(tmp_path, "<AlwaysSuccess/>"))
    monkeypatch.setattr("bondwork.missions.inspector.view.viewpoint.connect", lambda _: None)

    async def script(user):
        await user.sees("banner", "PAUSED", "watching only")
        await user.press("space", "x", "y")
        await user.sees("keys", "Only its owner")
        assert executive.clock.paused and not executive.ending

    with live(executive, tmp_path / "a.run", paused=True) as run:
        play(run, script)

import functools
from dataclasses import replace
from pathlib import Path

import pytest

from bondwork.behaviours import InputError
from bondwork.devices.settings import BusSettings
from bondwork.missions.authoring.mission import load_mission
from bondwork.missions.executive.executive import Executive
from bondwork.missions.testing.mission_source import load_short

masonry = functools.cache(lambda: load_short("masonry"))
workshop = functools.cache(lambda: load_mission(Path(__file__).parent / "workshop"))


def read(spelling, seed=1):
    return Executive(masonry(), seed=seed).injector.read(spelling)


def run(*faults):
    """The outcome, and the times at which faults started."""
    executive, starts = Executive(workshop(), faults=faults), []
    executive.events.watchers.append(
        lambda event: event.kind == "fault" and starts.append(event.time)
    )
    return executive.run(), starts


@pytest.mark.parametrize(
    ("spelling", "message"),
    [
        ("griper.slip", 'Did you mean "gripper.slip"?'),
        ("zzz", "`bondwork faults` lists them"),
        ("gripper.slip:mn=3", 'no parameter "mn"'),
        ("gripper.slip:mm=much", '"much" is not a number'),
        ("gripper.slip:mm=nan", '"nan" is not a number'),
        ("gripper.slip:mm=1e300", "is beyond"),
        ("gripper.slip:mm", '"mm" needs a value'),
        ("gripper.slip:mm=1,mm=2", "given twice"),
        ("gripper.slip:lasts=5", "an event, which cannot last"),
        ("gripper.slip:item=99", 'the job has no item "99"'),
        ("gripper.slip:node=VerifyGrp", 'Did you mean "VerifyGrip"?'),
        ("gripper.slip:entry=2", "there is no node=NAME"),
        ("gripper.slip:at=-1", '"at" cannot be -1'),
        ("gripper.slip:every=0", '"every" cannot be 0'),
        ("gripper.jam:lasts=forver", 'Did you mean "forever"?'),
        ("pump.reply_dropped:share=2", "from 0 to 1"),
        ("tree.fail", "it needs a node"),
    ],
)
def test_a_wrong_spelling_is_explained(spelling, message):
    with pytest.raises(InputError) as raised:
        Executive(masonry(), faults=[spelling])

    assert f'fault "{spelling}"' in str(raised.value)
    assert message in str(raised.value)


def test_faults_are_refused_on_real_ports():
    config = replace(workshop().config, buses={"line": BusSettings(port="no-such-port")})

    with pytest.raises(InputError, match="refused on real ports"):
        Executive(replace(workshop(), config=config), faults=["tree.fail:node=RunMotor"])


def test_what_is_left_to_chance_comes_from_the_seed():
    spelling = "gripper.slip:mm=5..9,along=random,at=random"
    drawn = [read(spelling, seed) for seed in (1, 1, 2)]

    first, again, other = ((each.parameters, each.item, each.after) for each in drawn)
    assert first == again != other
    assert all(5 <= each.parameters["mm"] <= 9 and each.item in masonry().job.ids for each in drawn)


def test_a_fault_starts_at_its_time_and_again_if_asked():
    _, starts = run("io.reply_repeated:at=0.5,every=0.4,lasts=once")

    assert starts[:3] == pytest.approx([0.5, 0.9, 1.3], abs=0.03)


@pytest.mark.parametrize("lasts", ["once", "forever"])
def test_the_rounds_of_a_repeated_fault_do_not_pile_up(lasts):
    executive = Executive(workshop(), faults=[f"io.reply_repeated:every=0.02,lasts={lasts}"])
    executive.wait(lambda: False, 0.2)

    assert len(executive.simulation.wires["line"].reply_tampers) == 1


def test_a_fault_starts_after_a_node_is_entered():
    (_, (entered,)), (_, (later,)) = (
        run(f"io.reply_repeated:node=mix, slowly,after={after}") for after in (0, 0.5)
    )

    assert entered > 0.1
    assert later - entered == pytest.approx(0.5, abs=0.03)


def test_a_fault_waits_for_its_entry():
    outcome, _ = run("tree.fail:node=RunMotor", "tree.fail:node=Sequence/ReadRegister,entry=2")
    never, starts = run("tree.fail:node=ReadRegister,entry=2")

    assert outcome.failures == {"injected": 2}
    assert (never.failures, starts) == ({}, [])


def test_a_fault_waits_for_its_item():
    executive = Executive(masonry(), faults=["gantry.sag:item=2"])
    for item, droop in (("1", 0.0), ("2", 1.0)):
        executive.journal.current = item
        executive.pass_time()

        assert executive.world.wrist.droop == droop


@pytest.mark.parametrize(
    ("timing", "status", "prompts"),
    [
        ("lasts=once", "success", 1),
        ("at=0", "success", 1),
        ("lasts=8", "success", 2),
        ("lasts=forever", "failure", 3),
    ],
)
def test_a_fault_lasts_once_until_put_right_for_a_while_or_for_good(timing, status, prompts):
    outcome, _ = run(f"ranger.distance.out_of_range:node=ReadRegister,{timing}")

    assert (outcome.status, outcome.prompts) == (status, prompts)


@pytest.mark.parametrize(("lasts", "status"), [({}, "success"), ({"lasts": "forever"}, "failure")])
def test_the_operator_cannot_put_right_what_lasts_for_good(rig, lasts, status):
    cell = rig("masonry")
    cell.inject("conveyor.jam", **lasts)
    assert cell.run("RejectBlock").reason == "device_fault"

    cell.run("AskOperator", task="check_devices", message="Check the devices")
    cell.run("ResetDevices")

    assert cell.run("RejectBlock").status == status


def test_the_stand_in_does_only_what_the_prompt_asks(rig):
    cell = rig("masonry")
    cell.inject("pump.blocked")
    cell.inject("level.unplugged")

    cell.run("AskOperator", task="clear_nozzle", message="Clear the nozzle")

    assert not cell.truth.pump.blocked
    assert cell.states["level"] == "disconnected"


def test_a_node_can_be_made_to_fail_succeed_hang_or_raise():
    clean, _ = run()
    failed, _ = run("tree.fail:node=RunMotor,after=0.5,reason=flood")
    lied, _ = run("tree.succeed:node=RunMotor")
    hung, _ = run("tree.hang:node=RunMotor,lasts=7")
    raised, _ = run("tree.raise:node=RunMotor,after=0.5")

    assert (failed.status, failed.failures) == ("success", {"flood": 1})
    assert lied.status == "success"
    assert lied.mission_s < clean.mission_s - 1
    assert hung.mission_s - clean.mission_s == pytest.approx(7, abs=0.2)
    assert (raised.status, raised.reason) == ("failure", "exception")


def test_a_hang_that_lasts_once_ends_when_the_node_is_halted(workshop_with_timeout):
    outcome = Executive(workshop_with_timeout, faults=["tree.hang:node=AlwaysSuccess"]).run()

    assert (outcome.status, outcome.mission_s > 2) == ("success", True)


@pytest.fixture
def workshop_with_timeout(only_node):
    nodes = 'RetryUntilSuccessful num_attempts="2"><Timeout msec="2000"><AlwaysSuccess/></Timeout>'
    folder = only_node("AlwaysSuccess")["mission"]
    tree = folder / "mission.xml"
    tree.write_text(tree.read_text().replace("AlwaysSuccess/>", f"{nodes}</RetryUntilSuccessful>"))
    return load_mission(folder)

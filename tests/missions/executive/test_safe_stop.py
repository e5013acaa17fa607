"""Every exit leaves the machine at rest with its load held, and observers cannot hurt a run."""

import signal

import pytest

from bondwork.behaviours import Failure
from bondwork.behaviours.engine.status import RUNNING
from bondwork.devices.clock import Clock
from bondwork.missions import Executive, load_mission
from bondwork.missions.executive.signals import stopping_on_signals
from bondwork.skills import skill


@pytest.fixture
def pumping(one_block):
    """An executive in mid-bead: the gantry moves, the pump runs, and a block is held."""
    executive = Executive(one_block)
    executive.connect()
    while not (executive.world.pump.running and executive.world.jaws.piece):
        assert not executive.ending
        executive.tick()
    assert len(executive.world.hazards()) >= 2
    return executive


def buttering(executive):
    return next(n for n in executive.tree.nodes if n.name == "ButterBlock" and n.status is RUNNING)


def assert_safe(executive):
    assert executive.world.hazards() == []
    assert executive.world.violations == []
    assert executive.world.jaws.piece is not None
    assert executive.unconfirmed == []


def fail_with(error):
    def fail(*_):
        raise error

    return fail


def go_on(executive):
    """Run on from the middle, where there is no need to wait for the devices."""
    executive.connect = lambda: None
    return executive.run()


def test_a_bug_in_a_skill_and_another_in_its_halt_stop_safely_and_name_the_node(pumping):
    node = buttering(pumping)
    node.run = fail_with(ZeroDivisionError("no flow"))
    node.halt = fail_with(RuntimeError("cannot halt"))

    outcome = go_on(pumping)

    assert (outcome.status, outcome.reason) == ("failure", "exception")
    assert "ButterBlock raised ZeroDivisionError: no flow" in outcome.message
    assert "clean_up_failed" in [event.name for event in pumping.events.recent]
    assert not any(node.status is RUNNING for node in pumping.tree.nodes)
    assert_safe(pumping)


def test_a_bug_in_one_driver_leaves_the_others_to_be_stopped(pumping):
    pumping.cell.links["tool"].service = fail_with(IndexError("short frame"))

    outcome = go_on(pumping)

    assert outcome.reason == "exception"
    assert "IndexError: short frame" in outcome.message
    assert pumping.world.hazards() == []


def test_a_keyboard_interrupt_is_raised_only_after_the_stop_even_if_it_comes_again(pumping):
    left = [KeyboardInterrupt] * 3
    outcomes = []

    def press():
        if left:
            raise left.pop()

    pumping.observers.append(press)
    pumping.closers.append(outcomes.append)

    with pytest.raises(KeyboardInterrupt):
        go_on(pumping)

    assert [outcome.status for outcome in outcomes] == ["interrupted"]
    assert_safe(pumping)


def test_signals_while_paused_stop_safely(pumping):
    pumping.pause()
    pumping.wait(lambda: False, 2.0)
    assert pumping.world.hazards() == []

    with stopping_on_signals(pumping):
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)
        outcome = go_on(pumping)

    assert (outcome.exit_code, outcome.message) == (130, "stopped by Ctrl-C")
    assert_safe(pumping)


@skill
async def work(clock: Clock, *, seconds: float) -> None:
    await clock.sleep(seconds)


@skill
def stumble() -> None:
    raise Failure("stumbled")


def executive_of(path):
    return Executive(load_mission(path, plugins=[__file__]))


@pytest.mark.parametrize(
    ("signals", "cleaned_up"),
    [
        ([signal.SIGTERM], True),
        ([signal.SIGQUIT], True),
        ([signal.SIGHUP, signal.SIGHUP], True),
        ([signal.SIGINT, signal.SIGINT], False),
    ],
)
def test_a_second_ctrl_c_cuts_the_clean_up_short(tree_file, signals, cleaned_up):
    executive = executive_of(
        tree_file('<Finally><Work seconds="99"/><Work seconds="9"/></Finally>')
    )
    left = list(signals)
    executive.observers.append(
        lambda: left and executive.clock.now > 1 and signal.raise_signal(left.pop())
    )
    earlier = signal.signal(signal.SIGHUP, signal.SIG_DFL)

    with stopping_on_signals(executive):
        outcome = executive.run()

    assert signal.signal(signal.SIGHUP, earlier) == signal.SIG_DFL
    assert outcome.status == "interrupted"
    assert (outcome.mission_s > 9) == cleaned_up
    assert not any(node.status is RUNNING for node in executive.tree.nodes)


def test_a_run_under_nohup_outlives_its_terminal(tree_file):
    executive = executive_of(tree_file('<Work seconds="1"/>'))
    executive.observers.append(lambda: signal.raise_signal(signal.SIGHUP))
    earlier = signal.signal(signal.SIGHUP, signal.SIG_IGN)

    with stopping_on_signals(executive):
        outcome = executive.run()
    signal.signal(signal.SIGHUP, earlier)

    assert outcome.status == "success"


def test_observers_that_raise_are_dropped_and_change_nothing(tree_file):
    path = tree_file('<Fallback><Stumble/><Work seconds="1"/></Fallback>')
    watched = executive_of(path)
    watched.observers.append(fail_with(BrokenPipeError()))
    watched.events.watchers.append(fail_with(BrokenPipeError()))

    outcome, alone = watched.run(), executive_of(path).run()

    assert (outcome.status, outcome.mission_s) == ("success", alone.mission_s)
    assert outcome.failures == {"stumbled": 1}
    assert [event.name for event in watched.events.recent].count("observer_dropped") == 2


def test_a_stop_that_is_not_confirmed_is_reported(pumping):
    pumping.simulation.wires["mortar"].plugged = False
    pumping.end("interrupted")

    assert "pump did not confirm its stop" in go_on(pumping).warnings

import itertools
import math
from random import Random

import pytest

from bondwork.devices import DeviceError

HOME, FAR = (0.0, 0.0, 500.0), (900.0, 600.0, 300.0)
CORNERS = [(0, 0, 400), (200, 0, 400), (200, 200, 400), (200, 200, 300), (50, 200, 300)]
WIRE_FAULTS = ["reply_dropped", "reply_corrupted", "reply_late", "reply_repeated"]


def pieces(corners=CORNERS, each=30):
    for a, b in itertools.pairwise([HOME, *corners]):
        for step in range(1, each + 1):
            yield tuple(x + (y - x) * step / each for x, y in zip(a, b, strict=True))


async def follow(arm, points):
    for point in points:
        arm.queue_move(point)
    await arm.finish()


def off_the_way(joints, corners=CORNERS):
    """How far a place is from a way whose legs each follow one axis."""
    return min(
        math.dist(joints, [sorted(three)[1] for three in zip(a, b, joints, strict=True)])
        for a, b in itertools.pairwise([HOME, *corners])
    )


def under_way(bench, to=FAR):
    move = bench.run(follow(bench.arm, [to]), ticks=30)
    assert bench.machine.moving
    return move


def spoil_once(bench, old, new):
    def tamper(data):
        if old in data:
            tampers.remove(tamper)
        return [(0.0, data.replace(old, new))]

    tampers = bench.simulation.wires["motion"].reply_tampers
    tampers.append(tamper)
    return tampers


def test_it_must_be_homed_before_it_moves(gantry):
    bench = gantry(homed=False)
    with pytest.raises(DeviceError, match="arm cannot move while it is unhomed"):
        bench.arm.queue_move(FAR)

    bench.run(bench.arm.home())

    assert bench.machine.joints == pytest.approx(HOME)
    assert (bench.arm.state, bench.arm.joints) == ("idle", HOME)


def test_unhomed_it_creeps_by_the_distance_asked(gantry):
    bench = gantry(homed=False)
    bench.run(bench.arm.move_by((10.0, 0.0, -25.0)))
    assert bench.machine.joints == pytest.approx((40, 20, 455))
    assert bench.arm.state == "unhomed"


@pytest.mark.parametrize("x", [-0.1, 1000.1, math.nan])
def test_a_move_past_a_limit_never_reaches_the_wire(gantry, x):
    bench = gantry()
    sent = bench.overhear("motion")
    assert bench.failure_of(follow(bench.arm, [(x, 0, 500)])).reason == "out_of_reach"
    assert not any(b"G1" in data for data in sent)


@pytest.mark.parametrize("corners", [CORNERS, [(100, 0, 500), HOME, (100, 0, 500), HOME]])
def test_finish_waits_for_the_true_end(gantry, corners):
    bench = gantry()
    seen = []
    bench.each_tick.append(lambda: seen.append(bench.machine.joints[0]))

    bench.run(follow(bench.arm, pieces(corners)))

    assert not bench.machine.planner.queue
    assert bench.machine.joints == pytest.approx(corners[-1]) == bench.arm.joints
    assert max(seen) > 99


def test_a_stop_drops_the_queue_and_keeps_the_position(gantry):
    bench = gantry()
    under_way(bench).close()

    bench.arm.stop()
    bench.arm.stop()
    bench.until(lambda: bench.arm.at_rest)

    assert bench.arm.state == "idle"
    assert not bench.machine.planner.queue
    assert 100 < bench.machine.joints[0] < 400
    assert bench.arm.goal == pytest.approx(bench.machine.joints, abs=1e-3)


def test_a_garbled_hold_state_does_not_bring_the_reset_forward(gantry):
    bench = gantry()
    under_way(bench).close()
    tampers = spoil_once(bench, b"Hold:1", b"Hold:0")

    bench.arm.stop()
    bench.until(lambda: bench.arm.at_rest)

    assert not tampers
    assert bench.arm.state == "idle"


def test_a_hold_that_was_lost_is_sent_again(gantry):
    bench = gantry()
    under_way(bench).close()
    plug_in = bench.inject("arm.unplugged")
    bench.arm.stop()
    plug_in()

    bench.until(lambda: bench.arm.at_rest)

    assert bench.arm.state == "idle"
    assert bench.machine.joints[0] < 400


def test_stopping_a_homing_leaves_it_unhomed_and_still(gantry):
    bench = gantry(homed=False)
    bench.run(bench.arm.home(), ticks=4).close()
    bench.arm.stop()
    bench.until(lambda: bench.arm.at_rest)
    assert bench.arm.state == "unhomed"
    assert bench.machine.joints != pytest.approx(HOME)


@pytest.mark.parametrize("act", ["move", "home", "creep"])
def test_a_pause_stops_the_axes_and_a_resume_carries_on(gantry, act):
    bench = gantry(homed=act == "move")
    arm = bench.arm
    end = {"move": FAR, "home": HOME, "creep": (130, 20, 480)}[act]
    work = follow(arm, [FAR]) if act == "move" else arm.home() if act == "home" else None
    work = bench.run(work or arm.move_by((100, 0, 0)), ticks=5)

    # A single step resumes and pauses again before any report has come.
    bench.pause()
    bench.resume()
    bench.pause()
    bench.wait(2.0)
    assert not bench.machine.moving
    assert bench.machine.joints != pytest.approx(end)

    bench.resume()
    bench.run(work)
    assert bench.machine.joints == pytest.approx(end)


@pytest.mark.parametrize(("code", "kept"), [(1, False), (2, True), (5, True), (17, False)])
def test_an_alarm_fails_the_move_and_says_whether_the_position_is_kept(gantry, code, kept):
    bench = gantry()
    move = under_way(bench)
    bench.inject("arm.alarm", code=code)

    assert f"ALARM:{code} (" in str(bench.failure_of(move))
    bench.wait(3.0)
    assert bench.arm.state == "fault"
    bench.run(bench.arm.recover(5.0))

    assert bench.arm.state == ("idle" if kept else "unhomed")
    if not kept:
        bench.run(bench.arm.home())
    bench.run(follow(bench.arm, [FAR]))
    assert bench.machine.joints == pytest.approx(FAR)


@pytest.mark.parametrize("ticks", [0, 1, 3, 10, 40])
@pytest.mark.parametrize("heard", [True, False])
def test_a_reset_straight_after_an_alarm_takes(gantry, ticks, heard):
    bench = gantry()
    under_way(bench).close()
    if not heard:
        spoil_once(bench, b"ALARM", b"")
    bench.inject("arm.alarm", code=1)
    bench.until(lambda: bench.arm.troubled)
    bench.wait(0.02 * ticks)

    bench.run(bench.arm.recover(5.0))
    bench.run(bench.arm.home())

    assert bench.machine.joints == pytest.approx(HOME)


@pytest.mark.parametrize("new_executive", [False, True])
def test_it_does_not_recover_while_the_emergency_stop_is_pressed(gantry, new_executive):
    bench = gantry()
    release = bench.inject("arm.emergency_stop")
    bench.restart() if new_executive else bench.until(lambda: bench.arm.troubled)

    error = bench.failure_of(bench.arm.recover(8.0))
    assert ("emergency stop" if bench.machine.firmware.hal else "does not answer") in str(error)

    release()
    bench.run(bench.arm.recover(5.0))
    assert bench.arm.state == "unhomed"
    bench.run(bench.arm.home())


def test_a_link_that_is_lost_in_homing_is_noticed_if_the_firmware_reports_then(gantry):
    bench = gantry(homed=False)
    bench.machine.stand_at((1000, 1000, 0))
    bench.run(bench.arm.home(), ticks=100)
    assert bench.arm.state == "homing"
    bench.inject("arm.unplugged" if bench.machine.firmware.hal else "motion_bus.unplugged")
    assert bench.until(lambda: bench.arm.state == "disconnected") <= 1.3


@pytest.mark.parametrize("heard", [True, False])
@pytest.mark.parametrize("fault", ["arm.alarm", "arm.stall", "arm.reset"])
def test_a_lost_position_is_noticed_even_if_the_message_is_lost(gantry, fault, heard):
    bench = gantry()
    move = under_way(bench)
    undo = None if heard else bench.inject("arm.reply_dropped")
    bench.inject(fault)
    bench.wait(0.1)
    if undo:
        undo()

    assert bench.failure_of(move).reason == "device_fault"
    bench.run(bench.arm.recover(5.0))

    assert bench.arm.state == "unhomed"
    assert bench.arm.joints != pytest.approx(bench.machine.joints, abs=0.1)


def test_an_error_holds_the_lines_behind_it(gantry):
    bench = gantry()
    tampers = bench.simulation.wires["motion"].request_tampers
    tampers.append(lambda data: [(0.0, data.replace(b"G1X200", b"G7X200"))])

    error = bench.failure_of(follow(bench.arm, CORNERS))
    bench.wait(2.0)

    assert "error:20 (the command or the axis is not supported) for G53G1X200" in str(error)
    assert math.dist(bench.machine.joints, HOME) < 10


def test_a_hold_from_the_panel_is_a_fault_and_is_never_resumed(gantry):
    bench = gantry()
    move = under_way(bench)
    bench.machine.receive(b"!")
    assert "went into Hold:0 by itself" in str(bench.failure_of(move))
    bench.wait(1.0)
    assert not bench.machine.moving


def test_a_garbled_position_is_not_believed(gantry):
    bench = gantry()
    bench.run(follow(bench.arm, [FAR]))
    tampers = spoil_once(bench, b"900.000", b"900.100")
    seen = set()
    bench.each_tick.append(lambda: seen.add(bench.arm.joints))
    bench.wait(1.0)
    assert not tampers
    assert (seen, bench.arm.state) == ({FAR}, "idle")


def test_a_work_position_is_turned_into_the_machine_position(gantry):
    bench = gantry(homed=False)
    bench.machine.receive(b"$X\nG92X10Y20\n$10=%d\n" % (510 if bench.machine.firmware.hal else 2))
    bench.wait(1.0)
    bench.run(bench.arm.home())
    bench.run(follow(bench.arm, [FAR]))
    assert bench.arm.joints == pytest.approx(FAR) == bench.machine.joints


@pytest.mark.parametrize("fault", WIRE_FAULTS)
def test_a_move_is_finished_through_a_poor_line(gantry, fault):
    bench = gantry()
    more = {"seconds": 0.15} if fault == "reply_late" else {}
    bench.inject(f"arm.{fault}", share=1.0 if fault == "reply_repeated" else 0.2, **more)
    bench.arm.tracking = True

    bench.run(follow(bench.arm, pieces()))

    assert not bench.machine.planner.queue
    assert bench.machine.joints == pytest.approx(CORNERS[-1]) == bench.arm.joints
    assert max(off_the_way(joints) for _, joints in bench.arm.history) <= 0.2


def test_a_late_report_keeps_the_time_at_which_it_was_true(gantry):
    bench = gantry()
    truth = {}
    bench.each_tick.append(lambda: truth.update({bench.clock.now: bench.machine.joints}))
    move = under_way(bench)
    bench.inject("arm.reply_late", seconds=0.25)

    bench.run(move)

    stamped = [(truth[stamp], joints) for stamp, joints in bench.arm.history if stamp in truth]
    assert sum(300 < joints[0] < 850 for _, joints in stamped) >= 2
    assert max(math.dist(*pair) for pair in stamped) < 0.01


def test_a_lost_line_stops_the_move_rather_than_cut_a_corner(gantry):
    bench = gantry()
    bench.each_tick.append(lambda: off_the_way(bench.machine.joints) < 0.01 or pytest.fail("cut"))
    move = follow(bench.arm, pieces(each=4))
    move.send(None)
    tampers = bench.simulation.wires["motion"].request_tampers
    tampers.append(lambda data: [])
    bench.tick()
    tampers.clear()

    assert "a line did not reach it" in str(bench.failure_of(move))
    bench.run(bench.arm.recover(5.0))
    assert bench.arm.state == "idle"


@pytest.mark.parametrize(
    ("fault", "within"),
    [("motion_bus.unplugged", 0.3), ("arm.unplugged", 1.1), ("arm.reply_dropped", 1.1)],
)
@pytest.mark.parametrize("lasts", [0.2, 6.0])
def test_a_lost_link_is_a_fault_and_the_position_outlasts_it(gantry, fault, within, lasts):
    bench = gantry()
    move = under_way(bench)
    undo = bench.inject(fault)

    assert bench.until(lambda: bench.arm.troubled) <= within
    assert bench.failure_of(move).reason == "device_fault"
    assert bench.arm.readings() == {}
    bench.wait(lasts)
    undo()
    bench.run(bench.arm.recover(5.0))

    assert bench.arm.state == "idle"
    assert bench.arm.joints == pytest.approx(bench.machine.joints, abs=1e-3)


def test_a_new_executive_brakes_a_machine_that_it_finds_moving(gantry):
    bench = gantry()
    under_way(bench).close()
    origin = bench.machine.origin

    bench.restart()

    assert (bench.arm.state, bench.machine.moving) == ("unhomed", False)
    assert bench.machine.origin == origin


def test_a_passive_cell_only_asks(gantry):
    bench = gantry()
    under_way(bench).close()
    sent = bench.overhear("motion")

    bench.restart(passive=True)
    assert bench.arm.describe() == "Run"
    bench.wait(8.0)

    assert set(sent) == {b"?", b"$I\n", b"$N\n", b"$$\n"}
    assert bench.arm.readings() == dict(zip("xyz", FAR, strict=True))


def test_a_jog_ends_at_the_limits(gantry):
    bench = gantry()
    bench.arm.jog((-50, 20, 50))
    bench.arm.jog((5, 0, 0))
    bench.until(lambda: not bench.arm.jogging)
    assert bench.machine.joints == pytest.approx((5, 20, 500))


def test_an_unhomed_arm_refuses_to_jog(gantry):
    with pytest.raises(DeviceError, match="cannot jog before it is homed"):
        gantry(homed=False).arm.jog((1, 0, 0))


def test_jogs_in_a_pause_are_retraced_and_the_held_move_goes_on(gantry):
    bench = gantry()
    arm, machine = bench.arm, bench.machine
    move = bench.run(follow(arm, pieces()), ticks=40)
    bench.pause()
    bench.wait(0.5)
    paused_at = machine.joints

    arm.jog((0, 0, 20))
    arm.jog((0, 500, 0))
    arm.jog((300, 0, 0))
    bench.wait(1.5)
    arm.cancel_jog()
    bench.until(lambda: arm.at_rest)
    jogged_to = machine.joints
    assert arm.displaced
    assert jogged_to[::2] == pytest.approx((paused_at[0], paused_at[2] + 20), abs=1e-3)
    assert 10 < jogged_to[1] < 100

    way = [*CORNERS[:1], paused_at, (*paused_at[:2], jogged_to[2]), jogged_to]
    bench.each_tick = [lambda: off_the_way(machine.joints, way) < 0.01 or pytest.fail("strayed")]
    bench.until(bench.cell.ready_to_resume)
    assert machine.joints == pytest.approx(paused_at, abs=1e-3)

    bench.each_tick = [lambda: off_the_way(machine.joints) < 0.01 or pytest.fail("strayed")]
    bench.resume()
    bench.run(move)
    assert machine.joints == pytest.approx(CORNERS[-1])


def test_resuming_from_where_a_jog_left_it_fails_the_move(gantry):
    bench = gantry()
    move = under_way(bench)
    bench.pause()
    bench.arm.jog((0, 0, 10))
    bench.until(lambda: not bench.arm.jogging)
    bench.resume()
    assert "not back where it was paused" in str(bench.failure_of(move))


def ride_out(bench, random):
    """Work through random faults. It must keep to its way, and know when it is lost."""
    arm, machine = bench.arm, bench.machine
    undo = []

    def meddle():
        if random.random() < 0.01:
            name = random.choice([*WIRE_FAULTS * 2, "unplugged", "bus", "alarm", "reset", "stall"])
            more = {"share": random.uniform(0.1, 1)} if name in WIRE_FAULTS else {}
            more |= {"seconds": random.uniform(0.03, 1.5)} if name == "reply_late" else {}
            end = bench.inject("motion_bus.unplugged" if name == "bus" else f"arm.{name}", **more)
            undo.append((bench.clock.now + random.choice([0.02, 0.1, 0.5, 3]), end))
        for each in [each for each in undo if each[0] < bench.clock.now]:
            undo.remove(each)
            (each[1] or int)()
        assert off_the_way(machine.joints) < 0.01

    bench.each_tick.append(meddle)
    try:
        bench.run(follow(arm, pieces(each=random.choice([1, 4, 40]))))
        assert machine.joints == pytest.approx(CORNERS[-1], abs=0.01)
    except DeviceError:
        arm.stop()
    bench.wait(random.choice([0, 0.5, 3]))
    bench.each_tick.clear()
    for _, end in undo:
        (end or int)()
    machine._stall = None
    bench.wait(3.0)
    bench.run(arm.recover(10.0))
    assert not machine.moving
    if not arm.homed:
        bench.run(arm.home())
    assert arm.joints == pytest.approx(machine.joints, abs=0.01)
    bench.run(follow(arm, [FAR]))
    assert machine.joints == pytest.approx(FAR)


@pytest.mark.parametrize("seed", range(20))
def test_no_mix_of_faults_makes_it_stray_hang_or_misplace_itself(gantry, seed):
    ride_out(gantry(seed=seed), Random(seed))


def test_a_clean_up_can_move_after_an_abort_in_a_pause(gantry):
    bench = gantry()
    under_way(bench).close()
    bench.pause()
    bench.arm.stop()
    bench.clock.paused = False
    bench.until(lambda: bench.arm.at_rest)
    bench.run(follow(bench.arm, [HOME]))
    assert bench.machine.joints == pytest.approx(HOME)


@pytest.mark.parametrize("noise", [b"<Idle|MPos:0.0", b"\xff\x00garbage\r\n", b"ok"])
def test_partial_lines_and_garbage_are_a_lost_link(gantry, noise):
    bench = gantry()
    tampers = bench.simulation.wires["motion"].reply_tampers
    tampers.append(lambda data: [(0.0, noise)])
    assert bench.until(lambda: bench.arm.troubled) <= 1.1
    assert "its replies cannot be read" in bench.arm.trouble
    tampers.clear()
    bench.run(bench.arm.recover(5.0))


def test_doubled_answers_never_overfill_the_controller(gantry):
    bench = gantry()
    bench.inject("arm.reply_repeated")
    bench.each_tick.append(lambda: off_the_way(bench.machine.joints) < 0.01 or pytest.fail("cut"))
    for point in pieces(each=80):
        bench.arm.queue_move(point, 0.02)
    bench.run(bench.arm.finish())
    assert bench.machine.joints == pytest.approx(CORNERS[-1])


def test_a_motion_skill_streams_without_a_break_in_speed(gantry):
    bench = gantry()
    speeds = []
    bench.each_tick.append(lambda: speeds.append(bench.machine.velocity[0]))
    for step in range(1, 301):
        bench.arm.queue_move((3.0 * step, 0, 500), 0.02)
    bench.run(bench.arm.finish())
    assert speeds[10:290] == pytest.approx([150] * 280)


@pytest.mark.parametrize("ticks", range(1, 14))
def test_a_pause_at_any_tick_of_a_move_leaves_no_hold_behind(gantry, ticks):
    bench = gantry()
    move = bench.run(follow(bench.arm, [(10, 0, 500)]), ticks=ticks)
    bench.pause()
    bench.wait(0.5)
    bench.resume()
    if move:
        bench.run(move)
    bench.arm.release()
    bench.wait(1.0)
    assert (bench.arm.state, bench.arm.joints) == ("idle", (10, 0, 500))
    assert not bench.machine.planner.holding

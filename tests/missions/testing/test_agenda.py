"""The questions that a campaign asks first, and those that its runs raise."""

from collections import Counter
from dataclasses import replace
from random import Random

import pytest

from bondwork.missions import Executive
from bondwork.missions.testing.agenda import Agenda
from bondwork.missions.testing.fault_sampling import Lottery
from bondwork.missions.testing.itinerary import Visit
from bondwork.missions.testing.listing import kinds_of
from bondwork.missions.testing.mission_source import load_short
from bondwork.missions.testing.trial import Trial, Verdict, judge

GRIP = Visit("GripBlock", 1, 10.0, 90.0)


@pytest.fixture(scope="module")
def masonry():
    mission = load_short("masonry")
    return mission, kinds_of(mission)


def agenda_of(kinds, *names):
    lottery = Lottery([kind for kind in kinds if kind.name in names], [GRIP], 100.0)
    clean = Verdict(Trial(1, (), 900.0), "completed", visits=(GRIP,), working_s=100.0)
    return Agenda(lottery, clean, Counter(), 100.0)


def answer(agenda, faults, outcome="completed", **found):
    verdict = Verdict(Trial(1, faults, 900.0), outcome, started=faults, working_s=100.0, **found)
    agenda.learn(verdict, [agenda.lottery.shots[each] for each in faults])


def rest_of(agenda):
    return [run for _ in range(20) for run in agenda.take(5, Random(1))]


def size(agenda, spelling):
    return agenda.lottery.shots[spelling].keys["mm"]


def test_a_fault_is_tried_large_first_and_then_across_its_range(masonry):
    agenda = agenda_of(masonry[1], "block.broken")

    sizes = [size(agenda, fault) for (fault,) in rest_of(agenda)]

    assert sizes[0] > 70 and min(sizes) < 35 and len(set(sizes)) == 5


def test_a_new_prompt_is_met_with_a_careless_operator_and_a_power_cut(masonry):
    agenda = agenda_of(masonry[1], "gripper.drop", "operator.careless", "power.cut")
    drop, *_ = rest_of(agenda)

    answer(agenda, drop, visits=(Visit("AskOperator", 2, 50.0, 20.0, 7, True, 7, 1),))

    assert rest_of(agenda) == [
        (*drop, "operator.careless:node=AskOperator,entry=2"),
        (*drop, "power.cut:node=AskOperator,entry=2,after=20.0"),
    ]


def test_a_prompt_that_comes_again_is_skipped_the_first_time_and_the_last(masonry):
    kinds = [kind for kind in masonry[1] if kind.name == "operator.careless"]
    prompts = [Visit("AskOperator", n, 30.0 * n, 20.0, 7, True, 7) for n in (1, 2, 3)]
    clean = Verdict(Trial(1, (), 900.0), "completed", visits=(GRIP, *prompts), working_s=100.0)

    runs = rest_of(Agenda(Lottery(kinds, clean.visits, 100.0), clean, Counter(), 100.0))

    asked = "operator.careless:node=AskOperator"
    assert sorted(runs) == [(asked,), (f"{asked},entry=3",)]


def test_a_second_job_meets_each_fault_of_the_world_from_its_start(masonry):
    first = agenda_of(masonry[1], "gripper.drop")
    rest_of(first)
    clean = Verdict(Trial(1, (), 900.0, 1), "completed", visits=(GRIP,), working_s=300.0)

    second = Agenda(first.lottery, clean, first.asked, 100.0)

    assert rest_of(second) == [("gripper.drop:node=GripBlock",)]


def test_a_lapse_that_fell_on_another_prompt_is_tried_again(masonry):
    agenda = agenda_of(masonry[1], "gripper.drop", "operator.careless")
    drop, *_ = rest_of(agenda)
    meant, other = (Visit("AskOperator", 1, 50.0, 20.0, at, True, at, 3) for at in (7, 9))
    answer(agenda, drop, visits=(replace(meant, faults=1),))
    (careless,) = rest_of(agenda)

    answer(agenda, careless, visits=(other,))
    assert careless in rest_of(agenda)
    answer(agenda, careless, visits=(meant,))
    assert careless not in rest_of(agenda)


def test_a_near_miss_is_tried_again_larger_and_an_ordinary_run_is_not(masonry):
    agenda = agenda_of(masonry[1], "block.broken")
    (small,) = min(rest_of(agenda), key=lambda run: size(agenda, run[0]))

    answer(agenda, (small,), strains=(("perpend", 0.5),))
    assert rest_of(agenda) == []
    answer(agenda, (small,), strains=(("perpend", 0.9),))

    assert min(size(agenda, again) for (again,) in rest_of(agenda)) > size(agenda, small)


def test_a_fault_that_stops_a_run_though_it_could_be_put_right_gets_more_turns(masonry):
    agenda = agenda_of(masonry[1], "gripper.jam")
    (jam,) = rest_of(agenda)

    answer(agenda, jam, "stopped_safely", transient=True)

    assert len(set(rest_of(agenda))) == 3


def test_the_power_is_cut_while_the_last_block_is_laid_and_in_doubt(masonry):
    mission, kinds = masonry
    clean = judge(mission, Trial(1, (), 900.0))
    agenda = Agenda(Lottery(kinds, clean.visits, clean.mission_s), clean, Counter(), 100.0)

    (cut,) = agenda.in_doubt()
    (executive := Executive(mission, faults=cut)).run()

    assert "2" in executive.world.wall.laid and executive.journal.in_doubt("2", "lay")

from dataclasses import replace
from types import SimpleNamespace

import pytest

from bondwork.devices.sim import Measure, World
from bondwork.missions import Executive, Trade, load_mission
from bondwork.missions.testing.trial import Trial, judge
from bondwork.skills import Job, Journal, skill


class Slab(World):
    shallow, solid, going = (), (), ()

    def measures(self):
        for name in "ab":
            yield Measure(name, "depth", 5.0 if name in self.shallow else 50.0, "mm", 48, 52)

    def needs_work(self, item):
        return item not in self.solid

    def hazards(self):
        return list(self.going)


@skill
def gauge(journal: Journal, *, depth: float) -> None:
    journal.measure(journal.current, "depth", depth, "mm", 48, 52)


@skill
def leave(journal: Journal, *, item: str) -> None:
    if journal.current == item:
        journal.pass_over(item, "rebar", "there is steel in the way")


@pytest.fixture
def mission(tree_file):
    def make(body, **truth):
        def world(config, job, seed):
            made = Slab(config, seed)
            vars(made).update(truth)
            for message in truth.get("hits", ()):
                made.violate("collision", message)
            return made

        loaded = load_mission(tree_file(body))
        loaded.catalogue.registry.add(gauge)
        loaded.catalogue.registry.add(leave)
        job = Job([SimpleNamespace(id=name) for name in "ab"])
        return replace(loaded, job=job, trade=Trade(world=world))

    return make


ALL, BUT_B = "<ForEach><AlwaysSuccess/></ForEach>", '<ForEach><Leave item="b"/></ForEach>'


@pytest.mark.parametrize(
    ("tree", "truth", "reason", "kind"),
    [
        (ALL, {}, None, "completed"),
        (ALL, {"hits": ["the drill hit the wall"]}, "violation", "unsafe"),
        (ALL, {"going": ["the drill is turning"]}, "hazard", "unsafe"),
        (ALL, {"shallow": "b"}, "defect", "unsafe"),
        (BUT_B, {"shallow": "b"}, "passed_over", "stopped_safely"),
        (BUT_B, {"shallow": "ab"}, "defect", "unsafe"),
        (BUT_B, {"solid": "b"}, None, "completed"),
        ('<ForEach><Gauge depth="47"/></ForEach>', {}, "out_of_tolerance", "stopped_safely"),
        ('<ForEach><Gauge depth="49"/></ForEach>', {}, None, "completed"),
        ("<AlwaysSuccess/>", {"shallow": "ab"}, None, "completed"),
        ("<AlwaysSuccess/>", {"hits": ["the drill hit the wall"]}, "violation", "unsafe"),
    ],
)
def test_a_run_and_a_campaign_agree_on_the_work(mission, tree, truth, reason, kind):
    made = mission(tree, **truth)

    outcome = Executive(made).run()

    assert (outcome.reason, outcome.exit_code) == (reason, 1 if reason else 0)
    assert judge(made, Trial(1, (), 60.0)).outcome == kind


def test_a_violation_fails_even_a_run_that_was_interrupted(mission):
    executive = Executive(mission(ALL, hits=["the drill hit the wall"]))
    executive.end("interrupted")

    assert executive.run().exit_code == 1

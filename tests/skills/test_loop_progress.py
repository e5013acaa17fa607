import json
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import pytest

from bondwork.devices import next_tick
from bondwork.missions import Executive, load_mission
from bondwork.skills import Failure, Job, Journal, skill
from bondwork.skills.journal import Entry

SURVEY = '<ForEach item="{it}"><Work act="survey" on="{it}"/></ForEach>'
LAY = '<ForEach item="{it}"><Work act="lay" on="{it}"/></ForEach>'
DRILL = '<ForEach items="{holes}" item="{hole}"><Work act="drill" on="{hole}"/></ForEach>'


class Site:
    """Runs a tree, and runs it again from the journal alone."""

    def __init__(self, folder):
        self.folder, self.entries, self.did, self.jams = folder, [], [], []

    def run(self, body, stop_after=None, **values):
        @skill
        async def work(journal: Journal, *, act: str, on: Any) -> None:
            await next_tick()
            deed = f"{act} {getattr(on, 'id', on)}"
            if deed in self.jams:
                self.jams.remove(deed)
                raise Failure("jam", f"it jammed in {deed}")
            self.did.append(deed)

        file = self.folder / "mission.xml"
        file.write_text(f'<root BTCPP_format="4"><BehaviorTree ID="M">{body}</BehaviorTree></root>')
        mission = replace(load_mission(file), job=Job([SimpleNamespace(id=n) for n in "abc"]))
        mission.catalogue.registry.add(work)
        run = Executive(mission, entries=self.entries[:], values=values)
        run.journal.store = lambda entry: self.entries.append(
            replace(entry, data=json.loads(json.dumps(entry.data)))
        )
        run.observers.append(lambda: len(self.did) == stop_after and run.end("interrupted"))
        return run.run()

    def deeds(self):
        return ", ".join(self.did)


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


@pytest.mark.parametrize(("stop_after", "done"), [(2, 0), (3, 0), (4, 1)])
def test_each_loop_over_the_job_has_its_own_progress(site, stop_after, done):
    tree = f"<Sequence>{SURVEY}{LAY}</Sequence>"

    stopped, resumed = site.run(tree, stop_after), site.run(tree)

    assert (stopped.done, resumed.status, resumed.done) == (done, "success", 3)
    assert site.deeds() == "survey a, survey b, survey c, lay a, lay b, lay c"


def test_a_loop_that_was_not_sure_to_run_takes_the_items_up_again(site):
    tree = f"<Sequence>{SURVEY}<Fallback><AlwaysFailure/>{LAY}</Fallback></Sequence>"

    assert (site.run(tree, 4).done, site.run(tree).done) == (1, 3)


@pytest.mark.parametrize(
    "outer",
    [
        '<Repeat num_cycles="2">{}</Repeat>',
        '<ForEach items="1;2">{}</ForEach>',
        '<LoopInt queue="1;2" value="{{coat}}">{}</LoopInt>',
    ],
)
def test_each_turn_of_an_outer_loop_does_the_whole_job(site, outer):
    stopped, resumed = site.run(outer.format(LAY), 4), site.run(outer.format(LAY))

    assert (stopped.done, resumed.done, site.did) == (1, 3, ["lay a", "lay b", "lay c"] * 2)


@pytest.mark.parametrize(("loop", "act"), [(LAY, "lay"), (DRILL, "drill")])
def test_a_loop_that_is_entered_again_carries_on(site, loop, act):
    site.jams = [f"{act} b"]

    site.run(
        f'<RetryUntilSuccessful num_attempts="2">{loop}</RetryUntilSuccessful>', holes=[*"abc"]
    )

    assert site.deeds() == f"{act} a, {act} b, {act} c"


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ([1.5, 2.5, 3.5], [1.5, 2.5, 3.5]),
        ([1.5, 2.5, 3.5], [3.5, 2.5, 1.5]),
        ([1.5, 2.5, 3.5], [3.5]),
        ([7, 7, 7], [7, 7, 7]),
        ([{"id": n, "x": n} for n in range(3)], [{"id": n, "x": n + 0.1} for n in range(3)]),
        ([SimpleNamespace(x=n) for n in range(3)], [SimpleNamespace(x=n) for n in range(3)]),
    ],
)
def test_a_resumed_run_repeats_no_item_of_a_list(site, before, after):
    site.run(DRILL, 2, holes=before)

    assert (site.run(DRILL, holes=after).status, len(site.did)) == ("success", 3)


@pytest.mark.parametrize(
    ("before", "after"),
    [([1.5, 2.5, 3.5], [1.51, 2.49, 3.5]), ([object(), object()], [object(), object()])],
)
def test_a_resumed_run_that_cannot_tell_stops_and_no_branch_hides_that(site, before, after):
    tree = f"<ForceSuccess>{DRILL}</ForceSuccess>"
    site.run(tree, 1, holes=before)

    outcome = site.run(tree, holes=after)

    assert (outcome.status, outcome.reason, len(site.did)) == ("failure", "progress_unknown", 1)


def test_a_list_inside_the_job_is_gone_through_for_each_item(site):
    tree = f"<ForEach>{DRILL}</ForEach>"
    site.run(tree, 3, holes=[1, 2])

    assert (site.run(tree, holes=[1, 2]).done, site.did) == (3, ["drill 1", "drill 2"] * 3)


def test_a_loop_that_does_not_remember_starts_again(site):
    tree = DRILL.replace("<ForEach", '<ForEach remember="false"')
    site.run(tree, 1, holes=[1, 2])
    site.run(tree, holes=[1, 2])

    assert site.deeds() == "drill 1, drill 1, drill 2"


def test_a_journal_that_names_no_loop_resumes_only_a_tree_with_one(site):
    site.entries = [Entry("begun", "a"), Entry("done", "a")]
    assert site.run(f"<Sequence>{SURVEY}{LAY}</Sequence>").reason == "progress_unknown"

    assert (site.run(LAY).done, site.deeds()) == (3, "lay b, lay c")


def test_an_item_that_is_passed_over_fails_the_run_and_a_resume_tries_it_again(site):
    site.jams = ["survey b"]
    survey = SURVEY.replace("<Work", "<Fallback><Work").replace("</F", "<PassOver/></Fallback></F")
    tree = f"<Sequence>{survey}{LAY}</Sequence>"

    first, second = site.run(tree), site.run(tree)

    assert (first.status, first.reason, first.done) == ("failure", "passed_over", 2)
    assert first.passed_over == [{"item": "b", "reason": "jam", "message": "it jammed in survey b"}]
    assert (second.status, second.done, second.passed_over) == ("success", 3, [])
    assert site.deeds() == "survey a, survey c, lay a, lay c, survey b, lay b"


def test_an_item_with_a_part_passed_over_is_not_done(site):
    site.jams = ["drill 1"]
    drill = DRILL.replace("<Work", "<Fallback><Work").replace("</F", "<PassOver/></Fallback></F")
    tree = f"<ForEach>{drill}</ForEach>"

    first = site.run(tree, holes=[1, 2])

    assert (first.done, [each["item"] for each in first.passed_over]) == (2, ["a"])
    assert (site.run(tree, holes=[1, 2]).done, site.did[5:]) == (3, ["drill 1"])


def test_a_tree_cannot_force_a_success_over_items_that_it_left(site):
    site.jams = ["lay b"]

    outcome = site.run(f"<ForceSuccess>{LAY}</ForceSuccess>")

    assert (outcome.status, outcome.reason, outcome.done) == ("failure", "passed_over", 1)
    assert [each["reason"] for each in outcome.passed_over] == ["unfinished"] * 2


def test_items_that_the_tree_skips_on_purpose_are_listed_and_do_not_fail_it(site):
    outcome = site.run(LAY.replace("<Work", '<Work _skipIf="true"'))

    assert (outcome.status, outcome.done) == ("success", 0)
    assert [each["reason"] for each in outcome.passed_over] == ["skipped"] * 3

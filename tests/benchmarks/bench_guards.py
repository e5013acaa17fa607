"""Take each guard out of the library's trees, and count the runs until a campaign notices.

A guard is a node that only looks, and can stop the work: an action that checks, or a condition
that always gives one answer in a run with no faults. Taken out, it still looks but never objects.
A campaign notices with a bad run that is not bad with the guard in.

A run in which the guard never objects is the same with it or without, and is not simulated again.
The whole tree's two campaigns are reported as well, since they are ordinary faulted runs.
"""

import argparse
import contextlib
import re
from dataclasses import replace
from unittest import mock

from figures import show
from py_trees.common import Status

from bondwork.behaviours import Failure
from bondwork.missions import Executive
from bondwork.missions.authoring import library
from bondwork.missions.cli import campaign_summary
from bondwork.missions.testing import trial
from bondwork.missions.testing.campaigns import Draws
from bondwork.missions.testing.listing import kinds_of
from bondwork.missions.testing.mission_source import load_short, with_job
from bondwork.missions.testing.shared_runs import judge_and_shrink, judge_together

CHECKS = re.compile("Check|Verify|Confirm|Accept(Block|Fix)|Watch")
OBJECTED = "objected"


def guards_of(missions):
    """Each guard's type, with the answer that it gives when all is well."""
    answers = {}

    def note(node, former):
        if node.site.type.kind == "Condition" and node.status in (Status.SUCCESS, Status.FAILURE):
            answers.setdefault(node.site.type.name, set()).add(node.status)

    for mission in missions:
        executive = Executive(mission)
        executive.tree.context.watchers.append(note)
        executive.run()
    kinds = {node.site.type.name: node.site.type for node in executive.tree.nodes}
    checks = {
        name: Status.RUNNING if name.startswith("Watch") else Status.SUCCESS
        for name, kind in kinds.items()
        if CHECKS.match(name) and kind.reasons
    }
    constant = {name: seen.pop() for name, seen in answers.items() if len(seen) == 1}
    return checks | {name: each for name, each in constant.items() if name != "FailedWith"}


@contextlib.contextmanager
def watching(guards, without=None):
    """Meanwhile each run notes the guards that object, and one of them is overruled."""
    follow = trial.TrialRun._follow

    def wrap(node, failed):
        kind, run, usual = node.site.type, node.run, guards[node.site.type.name]

        def overruled():
            try:
                if (result := run()) in (usual, Status.RUNNING):
                    return result
            except Failure as failure:
                if failure.reason not in kind.reasons:
                    raise
                result = failure
            if kind.name == without:
                return usual
            failed.add(trial.Failed(kind.name, OBJECTED, ""))
            if isinstance(result, Failure):
                raise result
            return result

        node.run = overruled

    def following(self, executive):
        follow(self, executive)
        for node in executive.tree.nodes:
            if node.site.type.name in guards:
                wrap(node, self._failed)

    with mock.patch.object(trial.TrialRun, "_follow", following):
        yield


def objectors(verdict):
    return {each.node for each in verdict.failed if each.reason == OBJECTED}


def unmarked(verdict):
    return replace(verdict, failed=frozenset(f for f in verdict.failed if f.reason != OBJECTED))


class Study:
    def __init__(self, name, options):
        short = load_short(name)
        self.missions = [short, *filter(None, [with_job(short, short.trade.long_job)])]
        self.options, self.guards = options, guards_of(self.missions)
        # The verdicts of the whole tree, by trial.
        self.whole = {}

    def draws(self, aim):
        return Draws(self.missions, self.options.seed, kinds_of(self.missions[0]), aim=aim)

    def whole_campaign(self, aim):
        draws, verdicts = self.draws(aim), []
        runs = max(self.options.runs, self.options.whole_runs if aim else 0)
        while len(verdicts) < runs:
            for batch in draws.next_round(runs):
                with watching(self.guards):
                    judged = sorted(judge_and_shrink(self.missions[batch[min(batch)].job], batch))
                self.whole.update((verdict.trial, verdict) for _, verdict in judged)
                verdicts += [draws.learn(unmarked(verdict)) for _, verdict in judged]
        return draws.findings(verdicts)

    def without(self, guard, one):
        """A trial's verdict with a guard out, and whether that notices the loss."""
        mission, whole = self.missions[one.job], self.whole.get(one)
        if whole is not None and guard not in objectors(whole):
            return whole, False
        with watching(self.guards, guard):
            ((_, verdict),) = judge_together(mission, {0: one})
        if verdict.outcome in trial.BAD and whole is None:
            with watching(self.guards):
                ((_, whole),) = judge_together(mission, {0: one})
        return verdict, verdict.outcome in trial.BAD and whole.outcome not in trial.BAD

    def first_noticing(self, guard, trials):
        for number, one in enumerate(trials, 1):
            verdict, noticed = self.without(guard, one)
            if noticed:
                return number, verdict
        return None

    def aimed_without(self, guard):
        """The tree has no such node, so its reasons are not aimed at."""
        draws, done = self.draws(aim=True), 0
        targets = draws.reach.targets
        targets.all = [target for target in targets.all if target.node != guard]
        while done < self.options.runs:
            for batch in draws.next_round(self.options.runs):
                for one in batch.values():
                    verdict, noticed = self.without(guard, one)
                    done += 1
                    if noticed:
                        return done, verdict
                    draws.learn(unmarked(verdict))
        return None


def study(name, options):
    """Prints a row for each guard. Gives the runs that each noticed guard took, aimed and not."""
    each, counts = Study(name, options), []
    aimed, blind = each.whole_campaign(aim=True), each.whole_campaign(aim=False)
    for words, findings in (("aimed", aimed), ("random", blind)):
        print(f"\n{name}, whole tree, {words}:")
        campaign_summary.show(findings)
    for guard in each.guards:
        by_chance = each.first_noticing(guard, [verdict.trial for verdict in blind.verdicts])
        # A campaign of its own is spent only on a guard that some run has been seen to need.
        needed = by_chance or each.first_noticing(guard, [v.trial for v in aimed.verdicts])
        if not needed:
            times = sum(guard in objectors(verdict) for verdict in each.whole.values())
            show(f"{name} without {guard}", "", f"not noticed; it objected in {times} runs")
            continue
        by_aim = each.aimed_without(guard)
        pair = [(at[0], "") if at else (options.runs, "over ") for at in (by_aim, by_chance)]
        counts.append([count for count, _ in pair])
        told = "aimed {0[1]}{0[0]}, random {1[1]}{1[0]}".format(*pair)
        show(f"{name} without {guard}", "", f"{told}; {needed[1].outcome}: {needed[1].why[:70]}")
    return counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("missions", nargs="*", default=library.names())
    parser.add_argument("--runs", type=int, default=300, help="of each campaign, at most")
    parser.add_argument("--whole-runs", type=int, default=0, help="of the whole tree, if more")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    counts = [pair for name in options.missions for pair in study(name, options)]
    aimed, blind = (sum(pair[at] for pair in counts) for at in (0, 1))
    told = f"{aimed} against {blind} runs, {aimed / max(blind, 1):.2f}"
    show(f"Runs to notice {len(counts)} guards, aimed against random", "0.33", told)


if __name__ == "__main__":
    main()

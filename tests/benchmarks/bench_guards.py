"""Take each guard out of the library's trees, and count the runs until a campaign notices.

A guard is a node that only looks, and can stop the work: an action that checks, or a condition
that always gives one answer in a run with no faults. Taken out, it still looks but never objects.
A campaign notices with a bad run that is not bad with the guard in.

A run is the same with a guard or without until the guard objects, so the process forks only there.
Random draws do not depend on the tree, and one campaign serves for every guard. Aimed draws do. So
a guard gets an aimed campaign of its own, if either campaign of the whole tree has a run that needs
it. Those two are reported as well, since they are ordinary faulted runs.
"""

import argparse
import re
from collections import Counter
from dataclasses import replace
from unittest import mock

from figures import show
from py_trees.common import Status

from bondwork.behaviours import Failure
from bondwork.missions import Executive
from bondwork.missions.authoring import library
from bondwork.missions.cli import campaign_summary
from bondwork.missions.testing import shared_runs
from bondwork.missions.testing.campaigns import Draws
from bondwork.missions.testing.listing import kinds_of
from bondwork.missions.testing.mission_source import load_short, with_job
from bondwork.missions.testing.trial import BAD, Failed

CHECKS = re.compile("Check|Verify|Confirm|Accept(Block|Fix)|Watch")
# Marks among a run's failures: the guard was overruled, and this node was the next to fail.
OVERRULED, NEXT = "overruled", "next"
WHOLE = None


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


def company_for(guards, lacking):
    """Runs that also part where a guard objects. `lacking` has the guard that each is without."""

    class Company(shared_runs._Company):
        def _arm(self, executive):
            super()._arm(executive)
            marks = self._run._failed

            def heard(event):
                reasons = {each.reason for each in marks}
                if event.kind == "failure" and OVERRULED in reasons and NEXT not in reasons:
                    name = executive.tree.nodes[event.node or 0].site.type.name
                    marks.add(Failed(name, NEXT, event.name))

            executive.events.watchers.append(heard)
            for node in executive.tree.nodes:
                if node.site.type.name in guards:
                    self._overrule(node, marks)

        def _overrule(self, node, marks):
            kind, run, usual = node.site.type, node.run, guards[node.site.type.name]

            def overruled():
                try:
                    if (result := run()) in (usual, Status.RUNNING):
                        return result
                except Failure as failure:
                    if failure.reason not in kind.reasons:
                        raise
                    result = failure
                if self.part([place for place in self._trials if lacking[place] == kind.name]):
                    marks.add(Failed(kind.name, OVERRULED, ""))
                    return usual
                if isinstance(result, Failure):
                    raise result
                return result

            # A reactive parent would call a condition's `test` in place of `run`.
            node.run, node.test = overruled, None

    return Company


def marks_of(verdict, reason):
    return [each for each in verdict.failed if each.reason == reason]


def unmarked(verdict):
    kept = frozenset(each for each in verdict.failed if each.reason not in (OVERRULED, NEXT))
    return replace(verdict, failed=kept)


class Study:
    def __init__(self, name, options):
        short = load_short(name)
        self.missions = [short, *filter(None, [with_job(short, short.trade.long_job)])]
        self.options, self.guards = options, guards_of(self.missions)
        # By trial, and the guard that is out.
        self.verdicts = {}
        self._cleans = {}

    def draws(self, aim):
        draws = Draws(self.missions, self.options.seed, kinds_of(self.missions[0]), aim=aim)
        draws.cleans = self._cleans
        return draws

    def judge(self, pairs):
        """Simulate those that are new. Runs of one seed and job share what they can."""
        groups = {}
        for one, guard in dict.fromkeys(pairs):
            if (one, guard) not in self.verdicts:
                groups.setdefault((one.seed, one.job), []).append((one, guard))
        for (_, job), group in groups.items():
            batch, lacking = zip(*group, strict=True)
            with mock.patch.object(shared_runs, "_Company", company_for(self.guards, lacking)):
                judged = list(shared_runs._in_forks(self.missions[job], dict(enumerate(batch))))
            self.verdicts |= {pair: shared_runs.killed(pair[0]) for pair in group}
            self.verdicts |= {group[place]: verdict for place, verdict in judged}

    def notices(self, one, guard):
        verdict = self.verdicts[one, guard]
        if verdict.outcome not in BAD or not marks_of(verdict, OVERRULED):
            return False
        self.judge([(one, WHOLE)])
        return self.verdicts[one, WHOLE].outcome not in BAD

    def note_firsts(self, batch, guard, firsts):
        for number, one in batch.items():
            if guard not in firsts and self.notices(one, guard):
                firsts[guard] = number + 1, self.verdicts[one, guard]

    def whole_campaign(self, guards, aim):
        """Its findings, and for each guard the first of its runs that needs that."""
        draws, verdicts, firsts = self.draws(aim), [], {}
        while len(verdicts) < self.options.runs:
            for batch in draws.next_round(self.options.runs):
                left = [guard for guard in guards if guard not in firsts]
                self.judge((one, guard) for one in batch.values() for guard in (WHOLE, *left))
                for guard in left:
                    self.note_firsts(batch, guard, firsts)
                found = (self.verdicts[one, WHOLE] for one in batch.values())
                verdicts += [draws.learn(replace(v, fewest=v.started)) for v in found]
        return draws.findings(verdicts), firsts

    def aimed_without(self, guards):
        """A campaign for each, side by side. The tree has no such node to aim at."""
        campaigns, firsts = {guard: self.draws(aim=True) for guard in guards}, {}
        for guard, draws in campaigns.items():
            targets = draws.reach.targets
            targets.all = [target for target in targets.all if target.node != guard]
        while rounds := {
            guard: batches
            for guard, draws in campaigns.items()
            if guard not in firsts and (batches := draws.next_round(self.options.runs))
        }:
            for at in range(max(map(len, rounds.values()))):
                going = {g: each[at] for g, each in rounds.items() if each[at:] and g not in firsts}
                self.judge((one, guard) for guard, batch in going.items() for one in batch.values())
                for guard, batch in going.items():
                    self.note_firsts(batch, guard, firsts)
                    for one in batch.values():
                        campaigns[guard].learn(unmarked(self.verdicts[one, guard]))
        return firsts

    def why_unnoticed(self, guard):
        runs = [v for (_, out), v in self.verdicts.items() if out == guard]
        runs = [verdict for verdict in runs if marks_of(verdict, OVERRULED)]
        nexts = Counter(f"{m.node} ({m.after})" for v in runs for m in marks_of(v, NEXT))
        told = ", ".join(f"{name} in {count}" for name, count in nexts.most_common(3))
        return f"not noticed; overruled in {len(runs)} runs. The next to fail: {told or 'none'}"


def study(name, options):
    """Prints a row for each guard. Gives the runs that each noticed guard took, aimed and not."""
    each, counts = Study(name, options), []
    blind, by_chance = each.whole_campaign(each.guards, aim=False)
    aimed, needed = each.whole_campaign([g for g in each.guards if g not in by_chance], aim=True)
    for words, findings in (("aimed", aimed), ("random", blind)):
        print(f"\n{name}, whole tree, {words}:")
        campaign_summary.show(findings)
    by_aim = each.aimed_without([*by_chance, *needed])
    for guard in each.guards:
        firsts = by_aim.get(guard), by_chance.get(guard)
        if not (shown := firsts[0] or firsts[1] or needed.get(guard)):
            show(f"{name} without {guard}", "", each.why_unnoticed(guard))
            continue
        pair = [(at[0], "") if at else (options.runs, "over ") for at in firsts]
        counts.append([count for count, _ in pair])
        told = "aimed {0[1]}{0[0]}, random {1[1]}{1[0]}".format(*pair)
        show(f"{name} without {guard}", "", f"{told}; {shown[1].outcome}: {shown[1].why[:70]}")
        print("   ", *shown[1].started)
    return counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("missions", nargs="*", default=library.names())
    parser.add_argument("--runs", type=int, default=200, help="of each campaign, at most")
    parser.add_argument("--seed", type=int, default=11001)
    options = parser.parse_args()
    counts = [pair for name in options.missions for pair in study(name, options)]
    aimed, blind = (sum(pair[at] for pair in counts) for at in (0, 1))
    told = f"{aimed} against {blind} runs, {aimed / max(blind, 1):.2f}"
    show(f"Runs to notice {len(counts)} guards, aimed against random", "0.33", told)


if __name__ == "__main__":
    main()

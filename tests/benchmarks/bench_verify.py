"""What `bondwork verify` costs: on the library's missions, and against the size of a tree.

Run: python tests/benchmarks/bench_verify.py
"""

import itertools
import tempfile
import time
from pathlib import Path

from figures import show

from bondwork.missions.authoring import library
from bondwork.missions.testing.verification import verify_mission

SKILLS = """
from bondwork.skills import skill

@skill
def check() -> bool: ...
@skill(fails=["jam", "slip"])
async def work() -> None: ...
"""
RULES = """
[[rule]]
start = "last"
after = "first"

[[rule]]
never_together = ["first", "last"]

[[rule]]
name = "broken by a run through the whole tree"
start = "last"
after = "last"
"""


def balanced(parts):
    if len(parts) == 1:
        return parts[0]
    half = len(parts) // 2
    return f"<Sequence>{balanced(parts[:half])}{balanced(parts[half:])}</Sequence>"


def checklist(nodes):
    """A binary tree of checks, each with a skill that puts it right."""
    return balanced(["<Fallback><Check/><Work/></Fallback>"] * (nodes // 4))


def recoveries(nodes):
    """Steps with three retries and a remedy by reason, all inside a job's loop and 8 more."""
    remedy = '<Sequence><FailedWith reason="jam"/><Work/></Sequence>'
    steps = f'<RecoveryNode number_of_retries="3"><Work/>{remedy}</RecoveryNode>' * (nodes // 5)
    whole = f'<Sequence>{steps}</Sequence><AskOperator message="Help"/>'
    return f'<ForEach><RecoveryNode number_of_retries="8">{whole}</RecoveryNode></ForEach>'


def guarded(nodes):
    """The same, under a guard and a time limit that can halt it anywhere."""
    limited = f'<Timeout msec="60000">{recoveries(nodes)}</Timeout>'
    return f"<ReactiveSequence><Check/>{limited}</ReactiveSequence>"


def side_by_side(nodes):
    """Each further branch doubles the states, and more."""
    return f"<Parallel>{'<Work/>' * nodes}</Parallel>"


def timed(mission, **options):
    began = time.process_time()
    report = verify_mission(mission, **options)
    assert report.complete
    return report, f"{report.states:7,} states {time.process_time() - began:6.1f} s"


def main(folder):
    for name in library.missions():
        report, cost = timed(name)
        assert report.passed
        show(f"{name}, {len(report.rules)} rules", "20 s", cost)
    (folder / "own.py").write_text(SKILLS)
    (folder / "rules.toml").write_text(RULES)
    shapes = itertools.product((checklist, recoveries, guarded), (125, 500, 2000))
    for shape, nodes in (*shapes, *((side_by_side, count) for count in (4, 6, 8))):
        body = f'<Sequence><Work name="first"/>{shape(nodes)}<Work name="last"/></Sequence>'
        tree = folder / "mission.xml"
        tree.write_text(f'<root BTCPP_format="4"><BehaviorTree ID="T">{body}</BehaviorTree></root>')
        report, cost = timed(tree, plugins=[str(folder / "own.py")])
        assert [rule.verdict for rule in report.rules] == ["proved", "proved", "broken"]
        show(f"{shape.__name__}, {body.count('<') - body.count('</'):,} nodes", "", cost)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))

"""Simulated runs and campaigns for a processor second, beside the released commit.

A shared computer's speed changes from minute to minute. So the two sides take turns at single runs,
and do their campaigns at the same time.
"""

import argparse
import contextlib
import json
import os
import subprocess
import sys
import sysconfig
import tempfile
import time
from pathlib import Path
from statistics import median

from figures import show

RELEASE = "0e7ac71"
ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("behaviours", "devices", "missions", "skills")
# Both sides do the release's own short jobs, each on its own tree, cell and world.
JOBS = {
    "masonry": "campaign.csv",
    "mobile": "short.toml",
    "cracks": "short.csv",
    "facade": "short.toml",
}


def processor_s():
    """Of this process and of those that it has waited for."""
    return sum(os.times()[:4])


def serve(name, job, seed):
    """One side's process. Each line asks for a campaign of so many runs, or with 0 for one run."""
    from bondwork.missions import Executive, load_mission
    from bondwork.missions.testing import campaign

    mission = load_mission(name, job=Path(job))
    for runs in map(int, sys.stdin):
        if runs:
            start = processor_s()
            verdicts = campaign(name, runs=runs, seed=seed, job=job).verdicts
            faults = sum(len(verdict.started) for verdict in verdicts) / len(verdicts)
            facts = {"rate": len(verdicts) / (processor_s() - start), "faults": faults}
        else:
            start = time.process_time()
            outcome = Executive(mission).run()
            assert outcome.status == "success", outcome.message
            facts = {"seconds": time.process_time() - start, "mission_s": outcome.mission_s}
        print(json.dumps(facts), flush=True)


def view_of(source, folder):
    """A folder that Python finds a source tree in, as `bondwork`."""
    (folder / "bondwork").mkdir(parents=True)
    for package in PACKAGES:
        (folder / "bondwork" / package).symlink_to(source / package)
    return folder


def start_side(view, *arguments):
    # With -S the installed Bondwork is not found.
    path = os.pathsep.join([str(view), sysconfig.get_path("purelib")])
    command = [sys.executable, "-S", __file__, "--serve", json.dumps(arguments)]
    environment = {**os.environ, "PYTHONPATH": path, "OMP_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(command, env=environment, text=True, **pipes)


def ask(sides, runs):
    for side in sides:
        print(runs, file=side.stdin, flush=True)
    return [json.loads(side.stdout.readline()) for side in sides]


def single_runs(name, sides, repeats):
    # The first run also imports scipy.
    ask(sides, 0)
    pairs = [[ask([side], 0)[0] for side in sides] for _ in range(repeats)]
    ratios = [then["seconds"] / now["seconds"] for then, now in pairs]
    then, now = pairs[0]
    paced = median(ratios) * now["mission_s"] / then["mission_s"]
    told = f"{min(ratios):.2f} to {max(ratios):.2f}; {paced:.2f}× a mission second"
    show(f"{name}: one run", "2×", f"{median(ratios):.2f}× ({told})")


def campaigns(name, sides, runs):
    then, now = ask(sides, runs)
    faults = f"{then['faults']:.1f} and {now['faults']:.1f} faults a run"
    told = f"{now['rate'] / then['rate']:.2f}× ({then['rate']:.2f} to {now['rate']:.2f}; {faults})"
    show(f"{name}: campaign runs a processor second", "3×", told)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("missions", nargs="*", default=list(JOBS))
    parser.add_argument("--runs", type=int, default=200, help="of each side's campaign")
    parser.add_argument("--repeats", type=int, default=9)
    parser.add_argument("--seed", type=int, default=11001)
    parser.add_argument("--serve", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        return serve(*json.loads(options.serve))
    with tempfile.TemporaryDirectory() as scratch:
        released = Path(scratch) / "released"
        released.mkdir()
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", released], input=archive, check=True)
        views = view_of(released, Path(scratch) / "old"), view_of(ROOT, Path(scratch) / "new")
        for name in options.missions:
            job = str(released / "missions" / "library" / name / JOBS[name])
            with contextlib.ExitStack() as stack:
                sides = [stack.enter_context(start_side(v, name, job, options.seed)) for v in views]
                single_runs(name, sides, options.repeats)
                if options.runs:
                    campaigns(name, sides, options.runs)
    return None


if __name__ == "__main__":
    main()

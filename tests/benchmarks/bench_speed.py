"""Simulated runs and campaigns for a processor second, beside the released commit."""

import argparse
import json
import os
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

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


def measure(name, job, runs, seed, repeats):
    """Runs in a process of its own, on either side."""
    from bondwork.missions import Executive, load_mission
    from bondwork.missions.testing import campaign

    mission, times = load_mission(name, job=Path(job)), []
    # The first run also imports scipy.
    for _ in range(1 + repeats):
        start = processor_s()
        outcome = Executive(mission).run()
        times.append(processor_s() - start)
    assert outcome.status == "success", outcome.message
    start = processor_s()
    verdicts = campaign(name, runs=runs, seed=seed, job=job).verdicts if runs else []
    facts = {"run": min(times), "mission": outcome.mission_s, "campaign": processor_s() - start}
    faults = sum(len(verdict.started) for verdict in verdicts)
    print(json.dumps({**facts, "faults": faults}))


def view_of(source, folder):
    """A folder that Python finds a source tree in, as `bondwork`."""
    (folder / "bondwork").mkdir(parents=True)
    for package in PACKAGES:
        (folder / "bondwork" / package).symlink_to(source / package)
    return folder


def on_side(view, *arguments):
    # With -S the installed Bondwork is not found.
    path = os.pathsep.join([str(view), sysconfig.get_path("purelib")])
    command = [sys.executable, "-S", __file__, "--measure", json.dumps(arguments)]
    environment = {**os.environ, "PYTHONPATH": path, "OMP_NUM_THREADS": "1"}
    return json.loads(subprocess.check_output(command, env=environment))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("missions", nargs="*", default=list(JOBS))
    parser.add_argument("--runs", type=int, default=40, help="of the release's campaign")
    parser.add_argument("--more", type=int, default=5, help="times as many runs on this side")
    parser.add_argument("--repeats", type=int, default=4)
    parser.add_argument("--seed", type=int, default=11001)
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        return measure(*json.loads(options.measure))
    with tempfile.TemporaryDirectory() as scratch:
        released = Path(scratch) / "released"
        released.mkdir()
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", released], input=archive, check=True)
        old, new = view_of(released, Path(scratch) / "old"), view_of(ROOT, Path(scratch) / "new")
        for name in options.missions:
            job = str(released / "missions" / "library" / name / JOBS[name])
            runs, more = options.runs, options.runs * options.more
            then = on_side(old, name, job, runs, options.seed, options.repeats)
            now = on_side(new, name, job, more, options.seed, options.repeats)
            ratio = then["run"] / now["run"]
            paced = ratio * now["mission"] / then["mission"]
            told = f"{then['run']:.2f} s to {now['run']:.2f} s; {paced:.2f}× a mission second"
            show(f"{name}: one run", "2×", f"{ratio:.2f}× ({told})")
            if runs:
                before, after = runs / then["campaign"], more / now["campaign"]
                faults = f"{then['faults'] / runs:.1f} and {now['faults'] / more:.1f} faults a run"
                told = f"{after / before:.2f}× ({before:.2f} to {after:.2f}; {faults})"
                show(f"{name}: campaign runs a processor second", "3×", told)
    return None


if __name__ == "__main__":
    main()

"""The long campaign of each library mission, or of those named. `sweeps` sweeps every step."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from figures import show

from bondwork.missions.authoring import library
from bondwork.missions.cli import campaign_summary
from bondwork.missions.testing import campaign, workers

TESTS = Path(__file__).resolve().parents[1]
# With the 400 runs a mission of bench_guards.py, these make 10,000.
RUNS = 1050
# Once a fault has been fixed from a campaign's findings, its seed proves little. Take the next.
MACHINES = [11002, 11003]
PARTS = [*library.names(), "sweeps"]


def long_campaign(name, machine, options):
    sys.path.append(str(TESTS / "support"))
    from machines import calibrated

    with tempfile.TemporaryDirectory() as scratch:
        cell = None
        if machine != 1:
            cell, outcome = calibrated(name, machine, Path(scratch))
            assert outcome.status == "success", outcome.message
        with campaign_summary.progress_bar(options.runs) as progress:
            chosen = {"runs": options.runs, "jobs": options.jobs, "seed": options.seed or machine}
            findings = campaign(name, cell=cell, machine=machine, progress=progress, **chosen)
    campaign_summary.show(findings)
    facts = findings.as_json()
    bad = ", ".join(str(facts["outcomes"][each]) for each in ("unsafe", "hung", "crashed"))
    show(f"{name}: unsafe, hung, crashed in {facts['runs']} runs", "0, 0, 0", bad)
    done, transient = facts["transient"]["completed"], facts["transient"]["runs"]
    share = f"{done / max(transient, 1):.1%} of {transient}"
    show(f"{name}: runs with transient faults that complete", "90%" * (name == "masonry"), share)
    entered = f"{facts['branches'] - len(facts['never_entered'])} of {facts['branches']}"
    show(f"{name}: fallback branches entered", "all", entered)


def sweeps(options):
    words = ["-q", "-n", str(options.jobs), "--every-step", "-k", "sweep", str(TESTS)]
    done = subprocess.run([sys.executable, "-m", "pytest", *words], capture_output=True, text=True)
    if done.returncode:
        print(done.stdout)
    show("Sweeps at every step", "all pass", done.stdout.strip().rpartition("\n")[2])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--seed", type=int, help="by default the machine's number")
    parser.add_argument("--runs", type=int, default=RUNS)
    parser.add_argument("--machine", type=int, nargs="+", default=MACHINES)
    parser.add_argument("--jobs", type=int, default=workers.cores())
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(unknown)}")
    for part in options.parts or PARTS:
        if part == "sweeps":
            sweeps(options)
        else:
            for machine in options.machine:
                long_campaign(part, machine, options)


if __name__ == "__main__":
    main()

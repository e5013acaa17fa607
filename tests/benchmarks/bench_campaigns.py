"""The long campaign of each library mission, or of those named. `sweeps` sweeps each skill.

With --each-device, a mission gets a short campaign on the faults of each of its devices instead.
"""

import argparse
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from figures import show

from bondwork.missions import load_mission
from bondwork.missions.authoring import library
from bondwork.missions.cli import campaign_summary
from bondwork.missions.testing import campaign, workers
from bondwork.missions.testing.trial import BAD

TESTS = Path(__file__).resolve().parents[1]
# With the 400 runs a mission of bench_guards.py, these make 10,000.
RUNS, DEVICE_RUNS = 1050, 60
# Once a fault has been fixed from a campaign's findings, its seed proves little. Take the next.
MACHINES = [11002, 11003]
# A sweep's cost grows with the square of a skill's length, so a calibration cannot have every step.
POINTS = 100
PARTS = [*library.names(), "sweeps"]


def on_machine(name, machine, options, folder):
    """A campaign's arguments, for a machine that is calibrated from nothing."""
    sys.path.append(str(TESTS / "support"))
    from machines import calibrated

    cell = None
    if machine != 1:
        cell, outcome = calibrated(name, machine, folder)
        assert outcome.status == "success", outcome.message
    runs = options.runs or (DEVICE_RUNS if options.each_device else RUNS)
    seed = options.seed or machine
    return {"cell": cell, "machine": machine, "runs": runs, "jobs": options.jobs, "seed": seed}


def device_campaigns(name, chosen):
    outcomes, devices = Counter(), load_mission(name).config.devices
    for device in devices:
        for verdict in campaign(name, only=[f"{device}.*"], **chosen).verdicts:
            outcomes[verdict.outcome] += 1
            if verdict.outcome in BAD:
                run = f"job {verdict.trial.job}, seed {verdict.trial.seed}, {verdict.fewest}"
                print(f"  {verdict.outcome}: {verdict.why} ({run})", flush=True)
    runs = f"{outcomes.total()} runs on {len(devices)} devices"
    bad = ", ".join(str(outcomes[each]) for each in BAD)
    show(f"{name}: unsafe, hung, crashed in {runs}", "0, 0, 0", bad)


def long_campaign(name, chosen):
    with campaign_summary.progress_bar(chosen["runs"]) as progress:
        findings = campaign(name, progress=progress, **chosen)
    campaign_summary.show(findings)
    facts = findings.as_json()
    bad = ", ".join(str(facts["outcomes"][each]) for each in BAD)
    show(f"{name}: unsafe, hung, crashed in {facts['runs']} runs", "0, 0, 0", bad)
    done, transient = facts["transient"]["completed"], facts["transient"]["runs"]
    share = f"{done / max(transient, 1):.1%} of {transient}"
    show(f"{name}: runs with transient faults that complete", "90%" * (name == "masonry"), share)
    entered = f"{facts['branches'] - len(facts['never_entered'])} of {facts['branches']}"
    show(f"{name}: fallback branches entered", "all", entered)


def sweeps(options):
    words = ["-q", "-n", str(options.jobs), f"--sweep-points={POINTS}", "-k", "sweep", str(TESTS)]
    done = subprocess.run([sys.executable, "-m", "pytest", *words], capture_output=True, text=True)
    if done.returncode:
        print(done.stdout)
    show(f"Sweeps at {POINTS} steps", "all pass", done.stdout.strip().rpartition("\n")[2])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--seed", type=int, help="by default the machine's number")
    parser.add_argument("--runs", type=int, help=f"{RUNS}, or {DEVICE_RUNS} for each device")
    parser.add_argument("--each-device", action="store_true")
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
                with tempfile.TemporaryDirectory() as scratch:
                    chosen = on_machine(part, machine, options, Path(scratch))
                    (device_campaigns if options.each_device else long_campaign)(part, chosen)


if __name__ == "__main__":
    main()

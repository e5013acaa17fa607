"""The long campaign of each library mission, or of those named. `sweeps` sweeps every step."""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from figures import show

from bondwork.missions.authoring import library
from bondwork.missions.cli import campaign_summary
from bondwork.missions.testing import campaign, workers

TESTS = Path(__file__).resolve().parents[1]
RUNS, OTHER_RUNS, UNCHECKED_RUNS = {"masonry": 1000}, 300, 100
# Once a fault has been fixed from a seed's findings, that seed proves little. Take the next.
SEEDS = {"masonry": 9002, "cracks": 9004, "facade": 9003, "mobile": 9003}
# Few faults of the whole draw move a block in the jaws, so this part draws the block's own.
BLOCK_FAULTS = ["block.*"]
GRIP_CHECK = re.compile(r'<RecoveryNode name="verify the grip".*?</RecoveryNode>', re.DOTALL)
PARTS = [*library.names(), "no-grip-check", "sweeps"]


def run(mission, runs, options, only=()):
    seed = SEEDS[Path(mission).name] if options.seed is None else options.seed
    with campaign_summary.progress_bar(runs) as progress:
        return campaign(
            mission, runs=runs, seed=seed, jobs=options.jobs, only=only, progress=progress
        )


def long_campaign(name, options):
    findings = run(name, options.runs or RUNS.get(name, OTHER_RUNS), options)
    campaign_summary.show(findings)
    facts = findings.as_json()
    bad = ", ".join(str(facts["outcomes"][each]) for each in ("unsafe", "hung", "crashed"))
    show(f"{name}: unsafe, hung, crashed in {facts['runs']} runs", "0, 0, 0", bad)
    done, transient = facts["transient"]["completed"], facts["transient"]["runs"]
    share = f"{done / max(transient, 1):.1%} of {transient}"
    is_masonry = name == "masonry"
    show(f"{name}: runs with transient faults that complete", "90%" * is_masonry, share)
    entered = f"{facts['branches'] - len(facts['never_entered'])} of {facts['branches']}"
    show(f"{name}: fallback branches entered", "all" * is_masonry, entered)


def without_grip_check(options):
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(library.FOLDER / "masonry", Path(scratch) / "masonry")
        tree, cuts = GRIP_CHECK.subn("", (library.COMMON / "bricklaying.xml").read_text())
        assert cuts == 1
        (folder / "bricklaying.xml").write_text(tree)
        findings = run(folder, options.runs or UNCHECKED_RUNS, options, BLOCK_FAULTS)
    for bad in findings.bad_runs:
        print(f"  {bad['outcome']}: {' '.join(bad['fewest_faults'])}: {bad['why']}")
    unsafe = f"{findings.outcomes['unsafe']} of {len(findings.verdicts)}"
    show("masonry without its grip check, block faults: unsafe", "more than 0", unsafe)


def sweeps(options):
    words = ["-q", "-n", str(options.jobs), "--every-step", "-k", "sweep", str(TESTS)]
    done = subprocess.run([sys.executable, "-m", "pytest", *words], capture_output=True, text=True)
    if done.returncode:
        print(done.stdout)
    show("Sweeps at every step", "all pass", done.stdout.strip().rpartition("\n")[2])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    parser.add_argument("--seed", type=int)
    parser.add_argument("--runs", type=int)
    parser.add_argument("--jobs", type=int, default=workers.cores())
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(unknown)}")
    for part in options.parts or PARTS:
        if part == "sweeps":
            sweeps(options)
        elif part == "no-grip-check":
            without_grip_check(options)
        else:
            long_campaign(part, options)


if __name__ == "__main__":
    main()

"""Real SIGKILLs of an executive that drives `bondwork sim` through serial ports, in real time."""

import json

import pytest

from bondwork.missions.records.run_file import RunFile

pytestmark = pytest.mark.xdist_group("wall_clock_kills")


def test_a_block_is_laid_once_after_a_kill_as_it_is_let_go(start, eventually, one_block, tmp_path):
    """tests/benchmarks/bench_resume.py kills the library's whole tree, at more moments."""
    path = tmp_path / "a.run"
    world = start("sim", one_block.tree_file, "-o", "cell.toml")
    eventually((tmp_path / "cell.toml").exists)
    command = ["run", one_block.tree_file, "--cell", "cell.toml", "--record", path]
    resume = ["resume", path]

    def carry_on(until):
        """Start an executive, and kill it at a change. Gives its exit code."""
        process = start(*(resume if path.exists() else command), "--yes")

        def reached():
            log = RunFile(path).log("device", "journal") if path.exists() else ()
            return any(change[3:5] == until for change in log)

        eventually(lambda: process.poll() is not None or (until and reached()), 300)
        process.kill()
        return process.wait()

    # On a starved machine a device may time out and the run stop for the operator. It is resumed.
    for moment, code in [(("gantry", "moving"), -9), (("1", "intent"), -9), (None, 0)]:
        assert any(carry_on(moment) == code for _ in range(4)), RunFile(path).outcome()
    world.terminate()
    end = json.loads(world.communicate(timeout=120)[0])

    assert (end["truth"]["blocks_laid"], end["truth"]["violations"]) == (1, [])
    assert end["defects"] == end["hazards"] == []
    assert [change.name for change in RunFile(path).log("session")].count("resumed") >= 2

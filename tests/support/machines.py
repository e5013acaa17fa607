"""Simulated machines that are calibrated from nothing, for tests and benchmarks."""

import functools
from pathlib import Path

import tomlkit

from bondwork.missions import Executive, load_mission
from bondwork.missions.authoring import library
from bondwork.missions.authoring.calibration import CellUpdate, calibration_tree

PROMISES = Path(__file__).parents[1] / "promises"


@functools.cache
def true_gantry():
    """The short masonry job in a cell with no world file, whose axes go where they are sent."""
    cell = PROMISES / "0e7ac71" / "masonry" / "cell.toml"
    return load_mission("masonry", cell=cell, job=library.FOLDER / "masonry" / "short.csv")


def calibrated(name, machine, folder, seed=1, cell_name="cell.toml"):
    """Strip a library cell of its calibration and calibrate it. Gives the file and the outcome."""
    document = tomlkit.parse(load_mission(name).cell_file.with_name(cell_name).read_text("utf-8"))
    document.pop("calibration", None)
    for device in document["devices"].values():
        device.pop("corrections", None)
    cell = folder / f"{Path(name).stem}-{machine}.toml"
    cell.write_text(tomlkit.dumps(document), "utf-8")
    mission = load_mission(calibration_tree(name), cell=cell, machine=machine)
    executive = Executive(mission, seed=seed)
    outcome = executive.run()
    if outcome.status == "success":
        CellUpdate(mission).write(executive.journal)
    return cell, outcome

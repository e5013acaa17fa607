"""Plans of public IFC models, measured without the planner's own check.

Usage: python tests/benchmarks/bench_models.py [MODEL ...]
Of a model that is named, it plans the storey with the most walls, and takes the planner's word for
which materials are masonry.
"""

import re
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import ifcopenshell
from figures import DATA, show
from ifcopenshell.util.element import get_container, get_materials

from bondwork.behaviours import InputError
from bondwork.missions.authoring.planning import make_plan
from bondwork.missions.library.masonry.planning.job_file import read_blocks

sys.path.append(str(Path(__file__).parents[1] / "support"))
from ifc_referee import judge

# Each model, with how the names of its masonry start. These are model-labelled.
MASONRY = {
    "AC20-FZK-Haus.ifc": ("Leichtbeton",),
    "duplex.ifc": ("Masonry",),
    "Ifc4_SampleHouse.ifc": ("Brick", "Concrete Masonry"),
    "LargeBuilding.ifc": ("Default Wall",),
    "Schependomlaan-kalkzandsteen.ifczip": ("03 Metselwerk", "03 mw-"),
    "E3D_Building.ifc": (),
}


def storeys(model, words):
    """Whether each storey that has walls has any masonry."""
    found = {}
    for wall in model.by_type("IfcWall"):
        masonry = any(each.Name.startswith(words) for each in get_materials(wall))
        name = get_container(wall).Name
        found[name] = found.get(name, False) or masonry
    return found


def measure(file, words, job):
    model = ifcopenshell.open(file)
    for storey, has_masonry in storeys(model, words).items():
        name, started = f"{file.stem}, {storey}", time.process_time()
        try:
            plan = make_plan(file, storey=storey, settings={"lift": "90000"})
        except InputError:
            show(name, "a plan" if has_masonry else "nothing to lay", "refused")
            continue
        seconds = time.process_time() - started
        if not has_masonry:
            show(name, "nothing to lay", f"{plan.items} items are planned")
            continue
        report(name, model, storey, lambda name: name.startswith(words), plan, job, seconds)


def measure_other(file, job):
    model, started = ifcopenshell.open(file), time.process_time()
    walls = Counter(getattr(get_container(wall), "Name", "") for wall in model.by_type("IfcWall"))
    for storey, _ in walls.most_common(1):
        try:
            plan = make_plan(file, storey=storey or "", settings={"lift": "90000"})
        except InputError:
            show(f"{file.stem}, {storey}", "", "refused")
            continue
        classes = plan.facts["materials"].items()
        laid = {"", *(name for name, said in classes if re.match("masonry|.*taken as", said))}
        seconds = time.process_time() - started
        report(f"{file.stem}, {storey}", model, storey, laid.__contains__, plan, job, seconds)


def report(name, model, storey, is_masonry, plan, job, seconds):
    job.write_text(plan.job, "utf-8")
    blocks = read_blocks(job)[0]
    found = judge(model, storey, is_masonry, blocks, plan.offset)
    show(
        name,
        "95%, 1% outside, all open",
        f"{found.planned:.1%} of {found.masonry_m3:.1f} m³, {found.outside:.2%} outside, "
        f"{found.openings - found.blocked} of {found.openings} openings open; "
        f"{plan.items} items, {plan.facts['cut']} cut, "
        f"{sum(each.by_hand for each in blocks)} by hand in "
        f"{plan.facts['operator_calls']} calls, {seconds:.1f} s",
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:]:
            measure_other(Path(name), Path(folder, "job.csv"))
        for name, words in () if sys.argv[1:] else MASONRY.items():
            if (file := DATA / "ifc" / name).exists():
                measure(file, words, Path(folder, "job.csv"))
            else:
                print(f"Skipped {name}: it is not in the reference data")

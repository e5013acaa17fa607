"""What the installed Bondwork offers to programs, a line for each thing.

At a release, keep it: python tests/promises/interface.py > tests/promises/COMMIT/interface.txt
"""

import dataclasses
import importlib
import inspect
import json

import typer
from lxml import etree
from typer.testing import CliRunner

from bondwork.missions import Executive, load_mission
from bondwork.missions.cli import build_app
from bondwork.missions.testing import Rig

PACKAGES = ("behaviours", "devices", "devices.sim", "skills", "missions", "missions.testing")
MISSIONS = ("masonry", "mobile", "cracks", "facade")


def arguments(name, function):
    """A caller relies on each argument's name, its place, and on its being optional."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return
    for place, each in enumerate(parameters):
        if each.name == "self" or each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            continue
        yield f"{name}({each.name})"
        if each.kind is not each.KEYWORD_ONLY:
            yield f"{name}({each.name}) is argument {place}"
        if each.default is each.empty:
            yield f"{name}({each.name}) is required"


def members(name, owner):
    ours = [base for base in owner.__mro__ if base.__module__.startswith("bondwork.")]
    names = {each for base in ours for each in vars(base)}
    names |= {*getattr(owner, "model_fields", ())}
    if dataclasses.is_dataclass(owner):
        names |= {field.name for field in dataclasses.fields(owner)}
    for member in names:
        if not member.startswith(("_", "model_")):
            yield f"{name}.{member}"
            if inspect.isroutine(method := inspect.getattr_static(owner, member, None)):
                yield from arguments(f"{name}.{member}", getattr(method, "__func__", method))


def python():
    exported = {}
    for package in PACKAGES:
        module = importlib.import_module(f"bondwork.{package}")
        for name in getattr(module, "__all__", ()):
            thing = getattr(module, name)
            exported[thing] = full = f"{module.__name__}.{name}"
            yield full
            yield from arguments(full, thing)
            if inspect.isclass(thing):
                yield from members(full, thing)
    run, cell = Executive(load_mission("masonry")), Rig(1)("masonry")
    for thing in (run, run.mission, run.tree, run.journal, run.clock, *run.cell.devices.values()):
        if name := exported.get(type(thing)):
            yield from (f"{name}.{each}" for each in vars(thing) if not each.startswith("_"))
    yield from members("rig()", type(cell))
    yield from (f"rig().{each}" for each in vars(cell) if not each.startswith("_"))


def commands():
    for name, command in typer.main.get_command(build_app()).commands.items():
        for option in command.params:
            yield from (f"bondwork {name} {flag}" for flag in option.opts if flag.startswith("-"))


def printed(*words):
    return CliRunner().invoke(build_app(), words, catch_exceptions=False).stdout_bytes


def nodes():
    for mission in MISSIONS:
        for node in etree.fromstring(printed("nodes", "--xml", "--mission", mission))[0]:
            name = f"{mission} <{node.get('ID')}"
            yield f"{name}>"
            for port in node.iterchildren("input_port", "output_port", "inout_port"):
                for way in ("input", "output"):
                    if port.tag in (f"{way}_port", "inout_port"):
                        yield f"{name} {port.get('name')}> is an {way}"
        for fault in json.loads(printed("faults", mission, "--json")):
            yield f"{mission} --fault {fault['name']}"


def interface():
    return {*python(), *commands(), *nodes()}


if __name__ == "__main__":
    print("\n".join(sorted(interface())))

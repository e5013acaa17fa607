"""The page of every public class, method and function, with its signature, made from the code."""

from __future__ import annotations

import ast
import dataclasses
import functools
import importlib
import inspect
import re
import textwrap
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from bondwork.missions.authoring.comments import Attribute, attributes_of
from bondwork.missions.authoring.reference import COMMAND, markdown_table

PACKAGES = ("behaviours", "devices", "devices.sim", "skills", "missions", "missions.testing")
LEAD = f"""# Python API

Every public name, with its signature. [A machine of your own](../your-machine.md) shows how they
fit together. A class also has all that its base class has. Lengths are in millimetres, angles in
degrees and times in seconds. `Joints` is a tuple with a number for each axis.

This page is made from the code by `{COMMAND}`."""

# Classes that are never imported, but that a public call hands over or takes.
HANDED_OVER = {
    "devices": ("devices.modbus_device:Reading",),
    "devices.sim": (
        "devices.sim.grbl:GrblEmulator",
        "devices.sim.stand_in:Registers",
        "devices.sim.signal:Signal",
        "devices.sim.world:Violation",
    ),
    "missions": ("missions.files.rows:Row",),
    "missions.testing": (
        "missions.testing.rig:RigCell",
        "missions.testing.rig:Result",
        "missions.testing.findings:Findings",
    ),
}


def public_things() -> dict[str, dict[str, Any]]:
    """By package and name."""
    packages = {name: importlib.import_module(f"bondwork.{name}") for name in PACKAGES}
    return {
        name: {each: getattr(package, each) for each in package.__all__}
        for name, package in packages.items()
    }


def page() -> str:
    packages = public_things()
    for package, places in HANDED_OVER.items():
        for home, _, name in (place.partition(":") for place in places):
            packages[package][name] = getattr(importlib.import_module(f"bondwork.{home}"), name)
    listed = {id(thing) for things in packages.values() for thing in things.values()}
    blocks = [LEAD]
    for package, things in packages.items():
        module = importlib.import_module(f"bondwork.{package}")
        blocks += [f"## bondwork.{package}", inspect.getdoc(module) or ""]
        for name, thing in things.items():
            blocks.append(f"### {name}")
            if name not in module.__all__:
                blocks.append("You are handed one of these, and do not import it.")
            if isinstance(thing, type):
                blocks += _of_class(thing, listed, made=name in module.__all__)
            elif inspect.isfunction(thing):
                blocks += [_code(_signature(thing)), inspect.getdoc(thing) or ""]
            else:
                blocks.append(_of_value(name, package))
    return "\n\n".join(filter(None, blocks)) + "\n"


def _of_class(kind: type, listed: set[int], *, made: bool) -> Iterator[str]:
    # What comes from a base that has no entry of its own is given here.
    own = [kind]
    for base in kind.__mro__[1:]:
        if id(base) in listed or not base.__module__.startswith("bondwork"):
            break
        own.append(base)
    bases = [each.__name__ for each in kind.__mro__[len(own) : len(own) + 1] if each is not object]
    lines = [f"class {kind.__name__}" + "".join(f"({base})" for base in bases)]
    start = next((vars(each)["__init__"] for each in own if "__init__" in vars(each)), None)
    is_record = dataclasses.is_dataclass(kind) or hasattr(kind, "_fields")
    if made and is_record:
        fields = inspect.signature(kind).parameters.values()
        names = (each.name + "=..." * (each.default is not each.empty) for each in fields)
        lines.append(f"{kind.__name__}({', '.join(names)})")
    elif made and start is not None and _is_written(start):
        lines.append(_signature(start).replace("def __init__", kind.__name__, 1))
    yield _code("\n".join(lines))
    text = inspect.cleandoc(kind.__doc__ or "")
    yield "" if text.startswith(f"{kind.__name__}(") else text
    rows = {
        name: (f"`{name}`", _quoted(each.type), _quoted(_default(each)), each.comment)
        for base in reversed(own)
        for name, each in attributes_of(base).items()
        if not name.startswith(("_", "model_")) and (each.comment or not each.of_instance)
    }
    yield markdown_table(("Attribute", "Type", "Default", "Meaning"), list(rows.values()))
    members = {name: member for base in reversed(own) for name, member in vars(base).items()}
    yield "\n".join(_of_members(kind, members))


def _of_members(kind: type, members: Mapping[str, Any]) -> Iterator[str]:
    for name, member in members.items():
        function = getattr(member, "fget", None) or getattr(member, "__func__", member)
        function = member.func if isinstance(member, functools.cached_property) else function
        hidden = name.startswith("_") and name != "__call__"
        if hidden or name in attributes_of(kind) or not _is_written(function):
            continue
        signature = _signature(function).replace("def ", "", 1)
        if isinstance(member, property | functools.cached_property):
            signature = signature.replace("() ->", ":", 1)
        text = " ".join((inspect.getdoc(getattr(kind, name)) or "").split())
        yield f"- `{signature}`" + (f"  \n  {text}" if text else "")


def _of_value(name: str, package: str) -> str:
    """A name that is neither a class nor a function has the comment above it as its text."""
    folder = Path(inspect.getfile(importlib.import_module(f"bondwork.{package}"))).parent
    definition = re.compile(rf"((?:^# .*\n)+){name} = ", re.MULTILINE)
    found = (definition.search(file.read_text("utf-8")) for file in sorted(folder.glob("*.py")))
    return next((" ".join(each[1].replace("# ", "").split()) for each in found if each), "")


def _is_written(function: object) -> bool:
    """Whether it has source text here, and is not a lambda or one that a decorator has made."""
    if not inspect.isfunction(function) or function.__name__ == "<lambda>":
        return False
    has_file = inspect.unwrap(function).__code__.co_filename.endswith(".py")
    return has_file and (function.__module__ or "").startswith("bondwork")


def _signature(function: Any) -> str:
    """As its source spells it, which keeps the names of types and defaults short."""
    source = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    node = typing.cast(ast.FunctionDef, source)
    for group in (node.args.posonlyargs, node.args.args):
        if group and group[0].arg in ("self", "cls"):
            del group[0]
    keyword = "async def" if isinstance(source, ast.AsyncFunctionDef) else "def"
    returns = ast.unparse(node.returns) if node.returns else "None"
    ending = "" if returns == "None" else f" -> {returns}"
    arguments = re.sub(r"(?<=[\w\]])=(?!=)", " = ", ast.unparse(node.args)).replace("'", '"')
    return f"{keyword} {node.name}({arguments}){ending}"


def _default(attribute: Attribute) -> str:
    """A default that is a plain value or a name. Any other is told of in its comment."""
    text = attribute.default.replace("'", '"')
    made = text.startswith(("_", "field(", "Field(", "lambda"))
    return "" if attribute.of_instance or made or len(text) > 60 else text


def _quoted(text: str) -> str:
    return f"`{text}`" if text else ""


def _code(text: str) -> str:
    lines = (textwrap.fill(line, 100, subsequent_indent="    ") for line in text.split("\n"))
    return "\n".join(["```python", *lines, "```"])

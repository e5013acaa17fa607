"""All that a mission may use: the nodes, kinds of device and tables of its trade and plugins."""

from __future__ import annotations

import enum
import importlib
import inspect
import pkgutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

from py_trees.behaviour import Behaviour

from bondwork.behaviours import Registry
from bondwork.behaviours.engine.signatures import makes_behaviour
from bondwork.devices.device import Device
from bondwork.devices.settings import Section
from bondwork.missions.authoring import library
from bondwork.missions.authoring.plugins import blamed_on, import_plugin, installed, locate
from bondwork.missions.authoring.trade import Trade

# What every trade has.
SHARED = (
    "bondwork.devices.accelerometer",
    "bondwork.devices.analogue_input",
    "bondwork.devices.arm",
    "bondwork.devices.axes",
    "bondwork.devices.digital_io",
    "bondwork.devices.inclinometer",
    "bondwork.devices.modbus_device",
    "bondwork.devices.ranger",
    "bondwork.devices.ros",
    "bondwork.devices.vfd",
    "bondwork.skills.motion",
    "bondwork.skills.recovery",
    "bondwork.skills.registers",
    "bondwork.skills.ros",
    "bondwork.skills.search",
)


class Catalogue:
    """With no trade it holds only the built-in nodes and what the plugins define."""

    def __init__(self, trade: Trade | None, plugins: Sequence[str | Path] = ()) -> None:
        self.registry = Registry()
        self.wrappers: dict[str, type[Device]] = {}
        self.sections: list[type[Section]] = []
        # Each plugin as a later process can find it again.
        self.plugins = tuple(map(locate, plugins))
        for name in () if trade is None else (*SHARED, *trade.modules):
            with blamed_on(name):
                for module in modules_in(importlib.import_module(name)):
                    for thing in offered_by(module):
                        self._take(thing)
        for entry_point in installed():
            with blamed_on(entry_point.name):
                if not isinstance(loaded := entry_point.load(), Trade):
                    self._take_plugin(loaded)
                elif trade is not None and trade.name == (loaded.name or entry_point.name):
                    self._take_plugin(importlib.import_module(entry_point.module))
        for plugin, located in zip(plugins, self.plugins, strict=True):
            with blamed_on(str(plugin)):
                self._take_plugin(import_plugin(located))

    def _take_plugin(self, plugin: object) -> None:
        if not isinstance(plugin, ModuleType):
            if isinstance(plugin, enum.EnumMeta) or not self._take(plugin):
                self.registry.add(plugin)
            return
        for module in modules_in(plugin):
            exported = [getattr(module, name) for name in getattr(module, "__all__", ())]
            for thing in exported or offered_by(module):
                if not self._take(thing) and (_is_condition(thing) or makes_behaviour(thing)):
                    self.registry.add(thing)
            for name, thing in () if exported else vars(module).items():
                if _is_stock_leaf(thing) and self.registry.get(name) is None:
                    self.registry.add(thing, name)
        if callable(register := getattr(plugin, "register", None)):
            register(self.registry)

    def _take(self, thing: Any) -> bool:
        """Take a skill, a node, a device wrapper or a table. Returns whether it was one."""
        if not isinstance(thing, type):
            if not hasattr(thing, "node_type"):
                return False
            self.registry.add(thing)
        elif issubclass(thing, Behaviour) and not inspect.isabstract(thing):
            self.registry.add(thing)
        elif issubclass(thing, Device) and "KIND" in vars(thing):
            self.wrappers[thing.KIND] = thing
        elif issubclass(thing, Section) and hasattr(thing, "TABLE"):
            self.sections += [thing] if thing not in self.sections else []
        elif isinstance(thing, enum.EnumMeta):
            self.registry.found_enums.append(thing)
        else:
            return False
        return True


def library_catalogues(plugins: Sequence[str] = ()) -> dict[str, Catalogue]:
    return {name: Catalogue(library.trade_named(name), plugins) for name in library.names()}


def modules_in(module: ModuleType) -> Iterator[ModuleType]:
    """A module, and if it is a package all the public modules in it."""
    yield module
    for inner in pkgutil.iter_modules(getattr(module, "__path__", [])):
        if not inner.name.startswith("_"):
            yield from modules_in(importlib.import_module(f"{module.__name__}.{inner.name}"))


def offered_by(module: ModuleType) -> list[object]:
    return [
        thing
        for name, thing in vars(module).items()
        if not name.startswith("_") and getattr(thing, "__module__", None) == module.__name__
    ]


def _is_stock_leaf(thing: object) -> bool:
    """Whether it is one of py_trees' own leaves, which a plugin offers by importing it."""
    is_node = isinstance(thing, type) and issubclass(thing, Behaviour)
    return is_node and thing.__module__ == "py_trees.behaviours"


def _is_condition(thing: object) -> bool:
    """Whether a plugin's function is declared to return bool, or is named like a node."""
    if not inspect.isfunction(thing) or inspect.iscoroutinefunction(thing):
        return False
    unstated = "bool" if thing.__name__[0].isupper() else None
    return thing.__annotations__.get("return", unstated) in (bool, "bool")

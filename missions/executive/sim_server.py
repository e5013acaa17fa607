"""A simulated cell in a process of its own, which outlives the executives that use it."""

from __future__ import annotations

import json
import math
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TextIO

from bondwork.behaviours.engine.context import Context
from bondwork.behaviours.engine.errors import InputError, did_you_mean
from bondwork.behaviours.loader import build
from bondwork.behaviours.nodes.ask_number import NumberPrompt
from bondwork.devices.ros.link import SERVED
from bondwork.devices.sim.faults import CHECK_DEVICES, marked
from bondwork.devices.sim.terminals import Terminals
from bondwork.missions.authoring.mission import Mission
from bondwork.missions.authoring.plugins import locate
from bondwork.missions.executive.console import has_keyboard
from bondwork.missions.executive.events import Events
from bondwork.missions.executive.executive import simulate
from bondwork.missions.executive.injection import Injector
from bondwork.missions.executive.operator import OperatorPrompts
from bondwork.missions.executive.outcome import finite, truth_of
from bondwork.missions.files.text import printable, say
from bondwork.missions.files.toml import TomlFile
from bondwork.missions.files.toml_text import toml_lines
from bondwork.missions.files.writing import writing
from bondwork.skills.journal import Journal

MARK = "# Written by `bondwork sim`. Its ports exist only while that runs."
COMMANDS = "fault SPEC, chore TASK, truth or quit"


class ServedCell:
    def __init__(self, mission: Mission, seed: int) -> None:
        if mission.cell_file is None or not mission.config.buses:
            raise InputError(
                mission.cell_file or mission.tree_file, None, "there is no bus to serve"
            )
        self.mission = mission
        self.cell_file = mission.cell_file
        self.seed = seed
        self.simulation = simulate(mission, seed)
        self.world = self.simulation.world
        self.events = Events(self.simulation.clock)
        self.operator = OperatorPrompts(self.events, self.world)
        # The tree runs in another process, so the injector gets one that is empty.
        empty = mission.document.with_only("Served", "AlwaysSuccess", {})
        tree = build(empty, mission.catalogue.registry, Context(), "Served")
        self.injector = Injector(self.simulation, tree, self.operator, Journal(mission.job))
        self.ending = False

    def inject(self, spelling: str) -> None:
        fault = self.injector.read(spelling)
        if fault.kind.level in ("power", "operator"):
            cause = "the simulator has no hold on the executive or on its operator"
            raise InputError(None, None, f'fault "{spelling}": {cause}')
        if fault.kind.level == "tree" or fault.node is not None or fault.item is not None:
            cause = "the simulator sees neither the tree nor the job. Start it with at=SECONDS"
            raise InputError(None, None, f'fault "{spelling}": {cause}')
        self.injector.add(spelling)

    def do_chore(self, task: str) -> None:
        """Do what an operator would for a prompt with this task."""
        marks = (mark for part in self.world.parts for mark, _ in marked(part, "chore"))
        tasks = {CHECK_DEVICES, *(name for name, _ in marks)}
        if task not in tasks:
            hint = did_you_mean(task, tasks) or f" There are: {', '.join(sorted(tasks))}"
            raise InputError(None, None, f'there is no chore "{task}".{hint}')
        self.operator.ask(prompt := NumberPrompt(task, task))
        self.operator.answer(True)
        if prompt.number is not None:
            say(f"The operator reads {prompt.number:g}", sys.stderr)

    def truth(self) -> dict[str, Any]:
        world = self.world
        found: dict[str, Any] = finite(
            {
                "seed": self.seed,
                "world_s": round(world.now, 2),
                "truth": truth_of(world),
                "hazards": world.hazards(),
                "defects": world.defects(),
            }
        )
        return found

    def cell_text(self, terminals: Terminals) -> str:
        """The mission's cell file with the served ports, and with paths that hold anywhere."""
        data = TomlFile(self.cell_file).data
        data.pop("world", None)
        if "plugins" in data:
            data["plugins"] = [locate(each, self.cell_file.parent) for each in data["plugins"]]
        for name, bus in data["buses"].items():
            scheme = SERVED if name in self.simulation.domains else ""
            bus["port"] = f"{scheme}{terminals.by_bus[name].link}"
            # A pseudo-terminal has no parity bit, and can refuse to be given one.
            bus.pop("parity", None)
        for device in data.get("devices", {}).values():
            if str(device.get("profile")).endswith(".toml"):
                device["profile"] = str(self.cell_file.parent.resolve() / device["profile"])
        if self.mission.job_file is not None:
            data["job"] = str(self.mission.job_file.resolve())
        return "\n".join([MARK, *toml_lines(data), ""])

    def serve(self, terminals: Terminals, seconds: float = math.inf) -> None:
        """Serve until `ending` is set. Each line of standard input is a command."""
        typed: bytes | None = b"" if sys.stdin is not None else None
        while not self.ending and self.world.now < seconds:
            # Reading the terminal from the background would freeze the process.
            listens = typed is not None and (not sys.stdin.isatty() or has_keyboard())
            if terminals.serve([sys.stdin.fileno()] if listens else []) and typed is not None:
                more = _read(sys.stdin.fileno())
                *lines, rest = (typed + (more or b"\n")).split(b"\n")
                typed = rest[-4096:] if more else None
                for line in lines:
                    self.obey(line.decode(errors="replace"))
            if self.simulation.clock.now >= self.injector.due:
                self.injector.attend()

    def obey(self, line: str) -> None:
        command, _, rest = line.strip().partition(" ")
        try:
            if command == "fault":
                self.inject(rest.strip())
            elif command == "chore":
                self.do_chore(rest.strip())
            elif command == "truth":
                say(json.dumps(self.truth()), sys.stderr)
            elif command == "quit":
                self.ending = True
            elif command:
                say(f"Type {COMMANDS}.", sys.stderr)
        except InputError as error:
            say(printable(error), sys.stderr)


def check_free(path: Path, *, ours: str = MARK) -> None:
    """Refuse to replace a file unless its first line shows that this command wrote it."""
    with writing(path):
        if path.exists() and not (path.is_file() and path.read_bytes().startswith(ours.encode())):
            raise InputError(path, None, "it exists, and `bondwork sim` did not write it")


def traffic_logger(stream: TextIO) -> Callable[[str, str, bytes], None]:
    def log(bus: str, direction: str, data: bytes) -> None:
        stream.write(f"{time.monotonic():.6f} {direction} {data.hex()} {printable(bus)}\n")

    return log


def _read(descriptor: int) -> bytes:
    try:
        return os.read(descriptor, 4096)
    except OSError:
        return b""

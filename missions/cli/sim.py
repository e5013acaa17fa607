"""`bondwork sim`."""

from __future__ import annotations

import contextlib
import json
import math
import shlex
import signal
import sys
import tempfile
from pathlib import Path
from typing import Annotated

from typer import Option

from bondwork.missions.cli.options import (
    CellOption,
    FaultOption,
    JobOption,
    MachineOption,
    MissionArgument,
    PluginOption,
    SeedOption,
    WorldOption,
)

TRAFFIC_HEAD = "# seconds, to (>) or from (<) the device, bytes in hex, bus\n"


def sim(
    mission: MissionArgument,
    job: JobOption = None,
    cell: CellOption = None,
    world: WorldOption = None,
    machine: MachineOption = 1,
    seed: SeedOption = 1,
    fault: FaultOption = None,
    plugin: PluginOption = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="Where to write the cell file, in place of a temporary one."),
    ] = None,
    seconds: Annotated[float | None, Option(min=0, help="End after this long.")] = None,
    traffic: Annotated[Path | None, Option(help="A file to log every byte to.")] = None,
) -> None:
    """Serve the simulated devices on pseudo-terminals, and print the world's truth at the end."""
    from bondwork.devices.sim.terminals import Terminals
    from bondwork.missions.authoring.mission import load_mission
    from bondwork.missions.executive import sim_server
    from bondwork.missions.files.text import printable, say
    from bondwork.missions.files.writing import write_whole

    with contextlib.ExitStack() as stack:
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        loaded = load_mission(
            mission, job=job, cell=cell, plugins=plugin or (), world=world, machine=machine
        )
        server = sim_server.ServedCell(loaded, seed)
        for spelling in fault or ():
            server.inject(spelling)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, lambda *_: setattr(server, "ending", True))
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="bondwork-sim-")))
        output = output or folder / "cell.toml"
        sim_server.check_free(output)
        terminals = stack.enter_context(contextlib.closing(Terminals(server.simulation, folder)))
        if traffic is not None:
            sim_server.check_free(traffic, ours=TRAFFIC_HEAD)
            write_whole(traffic, TRAFFIC_HEAD)
            terminals.overhear = sim_server.traffic_logger(stack.enter_context(traffic.open("a")))
        # A script may wait for the file to appear, so it never appears in part.
        write_whole(output, server.cell_text(terminals))
        # Once its ports are gone, a script must not take it for a sign that they are there.
        stack.callback(output.unlink, missing_ok=True)
        plugins = [word for name in plugin or () for word in ("--plugin", name)]
        command = shlex.join(["bondwork", "run", mission, "--cell", str(output), *plugins])
        lines = [
            f"Serving {loaded.name}'s simulated cell:",
            *(f"  {bus}: {each.link}" for bus, each in terminals.by_bus.items()),
            f"From another terminal: {command}",
            f"Here, type {sim_server.COMMANDS}.",
        ]
        say(printable("\n".join(lines)), sys.stderr)
        server.events.watchers.append(
            lambda event: say(
                printable(f"{event.time:.1f} s {event.kind}: {event.name}"), sys.stderr
            )
        )
        server.serve(terminals, math.inf if seconds is None else seconds)
    say(json.dumps(server.truth()), sys.stdout)

"""The arguments that several commands share."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

MissionArgument = Annotated[str, Argument(help="A library name, a mission folder or a tree file.")]
JobOption = Annotated[Path | None, Option(help="The job file, in place of the mission's own.")]
CellOption = Annotated[Path | None, Option(help="The cell file, in place of the mission's own.")]
WorldOption = Annotated[
    Path | None, Option(help="A world file to lay over the cell's own, for a simulation.")
]
MachineOption = Annotated[
    int, Option(metavar="N", help="Which simulated machine to draw from the world file's ranges.")
]
SeedOption = Annotated[int, Option(help="The same seed gives the same simulated run.")]
PluginOption = Annotated[
    list[str] | None,
    Option(help="A module or a file with skills, nodes or devices. May be repeated."),
]
JsonOption = Annotated[bool, Option("--json", help="Print one JSON value and nothing else.")]
FaultOption = Annotated[
    list[str] | None,
    Option(metavar="SPEC", help="A fault from `bondwork faults` to inject. May be repeated."),
]
SpeedOption = Annotated[
    str | None,
    Option(
        metavar="X|max",
        help="Times real time, for a simulation. It is 10 on a terminal, and max off one.",
    ),
]
PausedOption = Annotated[bool, Option("--paused", help="Pause before the first tick.")]
BreakOption = Annotated[
    list[str] | None,
    Option("--break", metavar="NODE", help="Pause when this node starts. May be repeated."),
]
YesOption = Annotated[bool, Option("--yes", help="Move a real machine without asking first.")]


def pairs_of(settings: Iterable[str] | None) -> dict[str, str]:
    """The keys and values of `--set KEY=VALUE`."""
    from bondwork.behaviours.engine.errors import InputError

    pairs = {}
    for setting in settings or ():
        key, equals, value = setting.partition("=")
        key = key.strip().removeprefix("@")
        if not (key and equals):
            raise InputError(None, None, f'--set takes KEY=VALUE, not "{setting}"')
        pairs[key] = value
    return pairs


def blackboard_values(settings: Iterable[str] | None) -> dict[str, str]:
    """What `--set` gives a tree to start with."""
    from bondwork.behaviours.engine.errors import InputError

    values = pairs_of(settings)
    if "job" in values:
        raise InputError(None, None, 'the key "job" holds the job. Give a job file with --job')
    return values

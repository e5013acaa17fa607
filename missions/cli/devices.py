"""`bondwork devices`."""

from __future__ import annotations

import contextlib
import json
import sys
from typing import Annotated

from typer import Argument, Exit, Option

from bondwork.missions.cli.options import JsonOption, PluginOption

REFRESH_S = 0.25
# Off a terminal, each look is a table of its own.
REPRINT_S = 2.0


def devices(
    cell: Annotated[str, Argument(help="A cell file, a mission folder or a library name.")],
    watch: Annotated[bool, Option("--watch", help="Keep the readings live until Ctrl-C.")] = False,
    settings: Annotated[
        bool,
        Option("--settings", help="Print the $ settings that the cell needs, and open no port."),
    ] = False,
    stock_grbl: Annotated[
        bool, Option("--stock-grbl", help="Print them for Grbl 1.1, in place of grblHAL.")
    ] = False,
    plugin: PluginOption = None,
    as_json: JsonOption = False,
) -> None:
    """Connect to each device and show its state. Moves nothing."""
    from rich.live import Live

    from bondwork.behaviours.engine.errors import InputError
    from bondwork.missions.cli import controller_settings
    from bondwork.missions.cli.device_status import Survey
    from bondwork.missions.cli.printer import Printer

    if watch and as_json:
        raise InputError(None, None, "--json prints one value, so it cannot go with --watch")
    if settings or stock_grbl:
        if watch:
            raise InputError(None, None, "--settings opens no port, so it cannot go with --watch")
        with contextlib.redirect_stdout(sys.stderr):
            needs = controller_settings.needs_of(cell, plugin or (), hal=not stock_grbl)
        lines = "\n".join(controller_settings.as_lines(needs))
        print(json.dumps(controller_settings.as_json(needs)) if as_json else lines)
        return
    with contextlib.redirect_stdout(sys.stderr):
        survey = Survey(cell, plugin or ())
    printer = Printer()
    console = printer.console
    with contextlib.closing(survey.cell):
        try:
            survey.connect()
            if as_json:
                print(json.dumps(survey.as_json()))
            elif watch and console.is_terminal:
                with Live(survey.table(), console=console, auto_refresh=False) as live:
                    while True:
                        survey.watch(REFRESH_S)
                        live.update(survey.table(), refresh=True)
            else:
                printer.show(survey.table())
                while watch:
                    survey.watch(REPRINT_S)
                    printer.show(survey.table())
        except KeyboardInterrupt:
            raise Exit(130) from None
        raise Exit(0 if survey.sound else 1)

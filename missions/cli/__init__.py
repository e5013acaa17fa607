"""The `bondwork` command. Each module imports what it needs when it runs, so that help is quick."""

from __future__ import annotations

import gc
import importlib
import io
import sys
import warnings
from typing import Any

import typer

# Each is a module of this package with a function of the same name.
COMMANDS = (
    "run resume watch report new check verify show nodes plan calibrate faults campaign devices sim"
)
# Nearly every command imports this.
CORE = "bondwork.missions.authoring.mission"


def build_app(only: str = "") -> typer.Typer:
    """With the name of a command, the others are left out, which makes it start sooner."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback(help="Run construction-robot missions from behaviour-tree files.")(_import_core)
    for name in [only] if only in COMMANDS.split() else COMMANDS.split():
        app.command(name)(getattr(importlib.import_module(f"{__name__}.{name}"), name))
    return app


def _warn_plainly() -> None:
    """Show a warning about a user's file once, without the place in the code that gave it."""
    usual, shown = warnings.showwarning, set[str]()

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        from bondwork.behaviours.engine.errors import InputWarning
        from bondwork.missions.files.text import one_line, say

        if not isinstance(message, InputWarning):
            usual(message, *details, **more)
        elif str(message) not in shown:
            shown.add(str(message))
            say(one_line(message), sys.stderr)

    warnings.showwarning = show


def _import_core() -> None:
    """Keep the core's objects out of the collections at the exit, where they would cost 0.2 s.

    No plugin has been loaded yet, so all of a user's objects are still finalised.
    """
    if CORE not in sys.modules and "--help" not in sys.argv:
        importlib.import_module(CORE)
        gc.freeze()


def main() -> None:
    # A name that the terminal's encoding lacks is spelt out, and does not end the command.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    _warn_plainly()
    # Imports make many objects that last, and each collection would go through them again.
    gc.set_threshold(20_000)
    try:
        build_app("".join(sys.argv[1:2]))(prog_name="bondwork")
    except Exception as error:
        from bondwork.behaviours.engine.errors import InputError
        from bondwork.missions.files.text import printable

        if not isinstance(error, InputError):
            raise
        print(printable(error), file=sys.stderr)
        sys.exit(2)

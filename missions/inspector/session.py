"""Running an executive with its view and its control channel."""

from __future__ import annotations

import contextlib
import functools
import io
import shlex
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal, TextIO, cast

from bondwork.behaviours.engine.errors import InputError
from bondwork.behaviours.engine.tree import Tree
from bondwork.missions.executive.events import Event, Events
from bondwork.missions.executive.executive import Executive
from bondwork.missions.executive.outcome import Outcome
from bondwork.missions.files.text import printable, say
from bondwork.missions.inspector.channel import Listener
from bondwork.missions.inspector.controls import Controls
from bondwork.missions.inspector.debugger import nodes_named
from bondwork.missions.inspector.plain import narrate
from bondwork.missions.inspector.terminal import Terminal, has_screen

SERVE_EVERY_S = 0.015


def check_breaks(tree: Tree, breaks: Sequence[str]) -> None:
    for name in breaks:
        nodes_named(tree, name)


def supervise(
    executive: Executive,
    run_file: Path,
    *,
    view: Literal["screen", "lines", "none"],
    paused: bool = False,
    breaks: Sequence[str] = (),
) -> Outcome:
    """Run to the end. With no view, what the operator must know goes to standard error."""
    controls = Controls(executive)
    for name in breaks:
        for node in nodes_named(executive.tree, name):
            controls.debugger.set_breakpoint(node)
    watch = printable(f"bondwork watch {shlex.quote(str(run_file))}")
    release = f"Paused. To carry on, press space in: {watch}"

    def viewer_left() -> None:
        terminal.write(f"The view has closed and the mission goes on. To see it again: {watch}")
        if executive.clock.paused:
            terminal.write(release)

    def advise(event: Event) -> None:
        if executive.attended:
            return
        if (event.kind, event.name) == ("run", "paused"):
            terminal.write(release)
        elif event.kind == "prompt" and view == "screen" and executive.simulation is None:
            terminal.write(f"To answer, press y or n in: {watch}")

    on_screen = view == "screen" and has_screen()
    show = functools.partial(say, stream=sys.stderr if view == "none" else sys.stdout)
    terminal = Terminal(run_file if on_screen else None, show, viewer_left)
    if view != "none":
        narrate(executive, terminal.write)
    executive.events.watchers.append(advise)
    with contextlib.ExitStack() as stack:
        stack.enter_context(terminal)
        stack.enter_context(_listening(controls, run_file, needed=paused or bool(breaks)))
        if on_screen:
            printed = cast(TextIO, _Printed(executive.events))
            stack.enter_context(contextlib.redirect_stdout(printed))
            stack.enter_context(contextlib.redirect_stderr(printed))
        if paused:
            controls.pause()
        return executive.run()


class _Printed(io.TextIOBase):
    """Turns what a skill prints into events. On the terminal it would tear the view, or wait."""

    def __init__(self, events: Events) -> None:
        self.events = events
        self._begun = ""

    def write(self, text: str) -> int:
        *lines, self._begun = (self._begun + text).split("\n")
        for line in lines:
            self.events.tell("printed", "", line)
        return len(text)


@contextlib.contextmanager
def _listening(controls: Controls, run_file: Path, *, needed: bool) -> Iterator[None]:
    executive = controls.executive
    try:
        listener = Listener(run_file)
    except OSError as error:
        if needed:
            raise InputError(None, None, f"a pause could not be released: {error}") from None
        executive.events.tell("run", "no_controls", f"viewers can only watch: {error}")
        yield
        return
    due = 0.0

    def serve() -> None:
        nonlocal due
        controls.pendant.attend()
        if (now := time.monotonic()) >= due:
            due = now + SERVE_EVERY_S
            listener.serve(controls.handle)
            executive.attended = bool(listener.peers)

    executive.observers.append(serve)
    with contextlib.closing(listener):
        yield

"""The inspector: its screen, and what each key does."""

from __future__ import annotations

import asyncio
import functools
import signal
import time
from collections.abc import Callable

from rich.text import Text
from textual import events
from textual.app import App, ComposeResult

from bondwork.behaviours.engine.errors import InputError
from bondwork.missions.files.text import one_line, typed_number
from bondwork.missions.inspector.status import AxisStatus
from bondwork.missions.inspector.view import completions
from bondwork.missions.inspector.view.banner import banner
from bondwork.missions.inspector.view.keys import Mode, action_for, help_lines, key_line
from bondwork.missions.inspector.view.layout import PANES, Board
from bondwork.missions.inspector.view.viewpoint import Viewpoint
from bondwork.missions.inspector.view.widgets import Ask, Notice, Pane
from bondwork.missions.records.run_file import RunFile

FRAME_S, SAY_S = 0.1, 5.0
SPEEDS = (0.1, 0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0)


class Inspector(App[InputError | None]):
    """A `hosted` one is the view of `bondwork run`, and closes when its run ends.

    Its result is the trouble with the run file that made it close, if any did.
    """

    CSS_PATH = "inspector.tcss"
    ENABLE_COMMAND_PALETTE = False
    TITLE = "Bondwork"

    def __init__(self, run: RunFile, *, hosted: bool = False) -> None:
        super().__init__(ansi_color=True)
        self.hosted = hosted
        self.view = Viewpoint(run)
        self.board = Board(self.view)
        self.top = Pane("banner", framed=False)
        self.foot = Pane("keys", framed=False)
        self._said, self._said_until = Text(), 0.0
        self._fault = ""

    def compose(self) -> ComposeResult:
        yield from (self.top, self.board, self.foot)

    def on_mount(self) -> None:
        if not self.is_headless:
            for number in (signal.SIGTERM, signal.SIGHUP):
                asyncio.get_running_loop().add_signal_handler(number, self.exit)
        self.set_interval(FRAME_S, self.catch_up)
        self.catch_up()

    def on_unmount(self) -> None:
        self.view.close()

    def catch_up(self) -> None:
        view = self.view
        try:
            replies = view.refresh()
        except InputError as error:
            self.exit(error)
            return
        if self.hosted and not view.live:
            self.exit()
            return
        for reply in replies:
            if refused := reply.get("refused"):
                self.say(refused, "bold red")
            elif reply.get("said"):
                self.say(reply["said"])
        self.board.jogging &= view.status is not None and view.status.paused
        self.draw()

    def draw(self) -> None:
        width = self.size.width - 2
        self.top.show(banner(self.view, width))
        self.board.draw()
        self.foot.show(self._foot_lines(width))

    def say(self, text: str, style: str = "bold") -> None:
        self._said, self._said_until = Text(one_line(text), style), time.monotonic() + SAY_S

    async def on_event(self, event: events.Event) -> None:
        """Act on a key before the next is passed on, so that fast typing reaches a new box."""
        key = event.key if isinstance(event, events.Key) and not event.is_forwarded else ""
        if key == "ctrl+c":
            self.exit()
        elif key and len(self.screen_stack) == 1 and (action := action_for(key, self._key_modes())):
            self._said_until = 0.0
            await self.run_action(action)
            self.draw()
        else:
            await super().on_event(event)

    def on_pane_pointed(self, event: Pane.Pointed) -> None:
        board, name = self.board, str(event.pane.id)
        if name not in PANES or board.jogging:
            return
        if event.wheel:
            board.move(name, event.wheel)
        else:
            board.choose(name)
            if name == "tree":
                board.outline.click(event.line)
                board.bring_up("node")
        self.draw()

    def action_pause(self) -> None:
        # In doubt, space stops.
        self.view.ask("resume" if self.view.at_rest else "pause")

    def action_step(self) -> None:
        self.view.ask("resume", step=True)

    def action_breakpoint(self) -> None:
        if status := self.view.status:
            node = self.board.outline.cursor
            self.view.ask("breakpoint", node=node, wanted=node not in status.breakpoints)

    def action_speed(self, direction: int) -> None:
        now = self.view.speed or float("inf")
        slower = max((each for each in SPEEDS if each < now), default=now)
        times = min((each for each in SPEEDS if each > now), default=None)
        if self.view.live:
            self.view.ask("speed", times=times if direction > 0 else slower)
        else:
            self.view.replay_speed = (times or now) if direction > 0 else slower

    async def action_fault(self) -> None:
        def inject(spelling: str) -> None:
            self._fault = spelling
            self.view.ask("inject", spelling=spelling)

        if not self.view.header.simulated:
            self.say("Faults are refused on real ports", "bold red")
            return
        hint = "NAME:key=value,… · ↑↓ choose · tab complete · enter inject · esc"
        offer = functools.partial(completions.faults, self.view)
        await self._ask(Ask("Inject a fault", hint, offer, text=self._fault), inject)

    async def action_abort(self) -> None:
        lines = [Text("Stop the mission? Everything stops, and a held load stays held.")]
        await self.push_screen(
            Notice("Abort", lines, "y to abort · any other key to go on"),
            lambda yes: self.view.ask("abort") if yes else None,
        )

    async def action_answer(self, go_on: bool) -> None:
        if not self.view.status or (question := self.view.status.question) is None:
            return
        answer = functools.partial(self.view.ask, "answer", number=question.number, go_on=go_on)
        if go_on and question.wants_number:
            box = Ask("The number", "enter continue · esc", lambda text: [])
            await self._ask(box, lambda text: answer(value=typed_number(text)))
        else:
            answer()

    def action_pendant(self) -> None:
        status = self.view.status
        if status is None or not status.paused:
            self.say("Pause first, with space", "bold red")
        elif not status.pendant.axes:
            self.say("This cell has no arm", "bold red")
        else:
            self.board.jogging = not self.board.jogging
            self.board.choose("tree")

    def action_axis(self, by: int) -> None:
        self.board.pad.place += by

    def action_stride(self, by: int) -> None:
        self.board.pad.change_stride(by)

    def action_jog(self, direction: int) -> None:
        view, axis = self.view, self._axis()
        if view.at_rest:
            view.ask(
                "jog", device=axis.device, axis=axis.name, by=direction * self.board.pad.stride
            )

    def action_halt(self) -> None:
        self.view.ask("pause")

    async def action_home(self) -> None:
        device = self._axis().device
        lines = [Text(f"Home {one_line(device)}? Every axis travels to its switch.")]
        await self.push_screen(
            Notice("Home", lines, "y to home · any other key to leave it"),
            lambda yes: self.view.ask("home", device=device) if yes else None,
        )

    async def action_teach(self) -> None:
        device, offer = self._axis().device, functools.partial(completions.keys, self.view)
        await self._ask(
            Ask("Teach the pose to a key", "↑↓ choose · enter teach · esc", offer),
            lambda key: self.view.ask("teach", device=device, key=key),
        )

    def action_play(self) -> None:
        self.view.play()

    def action_replay_step(self, direction: int) -> None:
        if not self.view.step(direction):
            self.say(f"This is the {'last' if direction > 0 else 'first'} step")

    def action_failure(self, direction: int) -> None:
        if self.view.to_failure(direction):
            self.board.outline.follow()
            self.board.bring_up("node")
        else:
            self.say(f"There is no {'later' if direction > 0 else 'earlier'} failure")

    def action_skip(self, seconds: float) -> None:
        self.view.seek(self.view.time + seconds)

    async def action_go_to(self) -> None:
        def go(text: str) -> None:
            if text.startswith("#"):
                if not self.view.to_item(text[1:].strip()):
                    self.say(f'No item "{text[1:].strip()}" was begun', "bold red")
            elif (seconds := completions.seconds_in(text)) is None:
                self.say(f'"{text}" is not a time such as 1:30, or an item such as #4', "bold red")
            else:
                self.view.seek(seconds)

        await self._ask(
            Ask("Go to", "a time such as 1:30, or an item such as #4", lambda _: ()), go
        )

    def action_move(self, by: int) -> None:
        self.board.move(self.board.current, by)

    def action_fold(self) -> None:
        if self.board.current == "tree":
            self.board.outline.fold()

    def action_open_all(self) -> None:
        self.board.outline.open_all()

    async def action_find(self) -> None:
        def show(node: str) -> None:
            self.board.outline.choose(int(node))
            self.board.choose("tree")
            self.board.move("tree", 0)

        offer = functools.partial(completions.nodes, self.board.outline)
        await self._ask(Ask("Find a node", "↑↓ choose · enter go · esc", offer, pick=True), show)

    def action_follow(self) -> None:
        self.board.follow()

    def action_pane(self, by: int) -> None:
        self.board.jogging = False
        self.board.choose_next(by)

    def action_zoom(self) -> None:
        self.board.zoomed = not self.board.zoomed

    def action_turn(self) -> None:
        self.board.picture.turn()

    async def action_help(self) -> None:
        modes = self._key_modes()
        lines = help_lines(["live", "prompt", "view"] if "live" in modes else modes)
        hint = "ctrl-c stops the mission" if self.hosted else "any key to go back"
        await self.push_screen(Notice("Keys", lines, hint))

    async def _ask(self, box: Ask, then: Callable[[str], None]) -> None:
        await self.push_screen(box, lambda text: then(text) if text else None)

    def _axis(self) -> AxisStatus:
        assert self.view.status is not None
        return self.board.pad.axis(self.view.status.pendant)

    def _key_modes(self) -> list[Mode]:
        view = self.view
        if not view.live:
            return ["replay", "view"]
        if not view.in_control:
            return ["view"]
        asked: list[Mode] = ["prompt"] if view.status and view.status.question else []
        return [*asked, "jog" if self.board.jogging else "live", "view"]

    def _foot_lines(self, width: int) -> list[Text]:
        view = self.view
        without = ["speed", "fault"] if view.live and not view.header.simulated else []
        if self.board.jogging:
            without += ["move", "fold", "follow"]
        labels = {"pause": "resume" if view.at_rest else "pause"}
        labels["play"] = "stop" if view.playing else "play"
        modes = [mode for mode in self._key_modes() if mode != "prompt"]
        lines = [key_line(mode, without, **labels) for mode in modes]
        if len(lines) == 1:
            lines.insert(0, Text("Only its owner can control a run.", "dim"))
        elif self.hosted and "live" in modes:
            lines[0] += Text.assemble(("  ^c", "bold cyan"), " stop")
        if lines[0].cell_len + lines[1].cell_len + 4 <= width:
            lines = [Text(), Text("    ").join(lines)]
            said = 0
        else:
            said = 1
        if time.monotonic() < self._said_until:
            lines[said : said + 1] = self._said.wrap(self.console, width)[:3]
        return lines

"""The panes, laid out for the terminal's size and filled from a viewpoint."""

from __future__ import annotations

import textwrap

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical

from bondwork.missions.files.text import one_line
from bondwork.missions.inspector.view import device_rows, panels
from bondwork.missions.inspector.view.jog_pad import JogPad
from bondwork.missions.inspector.view.keys import key_line
from bondwork.missions.inspector.view.picture import Picture
from bondwork.missions.inspector.view.tree_rows import Outline
from bondwork.missions.inspector.view.viewpoint import Viewpoint
from bondwork.missions.inspector.view.widgets import Pane

PANES = ("tree", "work", "devices", "node", "blackboard", "events", "failures")
# From this size up, every pane is on show. Below it, the panes of a slot take turns.
ROOMY = (120, 36)
SLOTS = (("devices", "node", "blackboard"), ("events", "failures"))


class Board(Vertical):
    def __init__(self, view: Viewpoint) -> None:
        super().__init__()
        self.view = view
        self.outline = Outline(view)
        self.picture = Picture(view.run.sketches)
        self.pad = JogPad()
        self.panes = {name: Pane(name) for name in (*PANES, "prompt")}
        self.current = "tree"
        self.zoomed = self.jogging = False
        self._in_slot = [slot[0] for slot in SLOTS]

    def compose(self) -> ComposeResult:
        panes = self.panes
        with Horizontal(id="middle"):
            yield panes["tree"]
            with Vertical(id="side"):
                yield panes["work"]
                yield panes["devices"]
                with Horizontal(id="details"):
                    yield panes["node"]
                    yield panes["blackboard"]
        with Horizontal(id="logs"):
            yield panes["events"]
            yield panes["failures"]
        yield panes["prompt"]

    @property
    def roomy(self) -> bool:
        return self.app.size.width >= ROOMY[0] and self.app.size.height >= ROOMY[1]

    def choose(self, name: str) -> None:
        self.current = name
        self.bring_up(name)

    def choose_next(self, by: int) -> None:
        names = [name for name in PANES if name != "work" or self.picture.sketches]
        self.choose(names[(names.index(self.current) + by) % len(names)])

    def bring_up(self, name: str) -> None:
        for place, slot in enumerate(SLOTS):
            if name in slot:
                self._in_slot[place] = name

    def follow(self) -> None:
        """Go back to how the view starts."""
        self.outline.follow()
        self.current, self.zoomed = "tree", False
        self._in_slot = [slot[0] for slot in SLOTS]
        for pane in self.panes.values():
            pane.scrolled = 0

    def move(self, name: str, by: int) -> None:
        """Move the tree's cursor, or scroll another pane."""
        if name == "tree":
            self.outline.move(by)
            self.bring_up("node")
            self.panes["node"].scrolled = 0
        else:
            self.panes[name].scrolled += -by if name in SLOTS[1] else by

    def draw(self) -> None:
        shown = self._arrange()
        for name in shown:
            pane = self.panes[name]
            if pane.size.width > 0:
                title, subtitle = self._fill(name, pane)
                pane.label(title or self._tabs(name), Text(subtitle, "dim"))

    def _arrange(self) -> set[str]:
        shown = set(PANES) if self.roomy else {"tree", "work", *self._in_slot}
        if self.zoomed:
            shown = {self.current}
        if not self.picture.sketches:
            shown.discard("work")
        if self._prompt():
            shown = {"prompt", *shown} - (set() if self.roomy or self.zoomed else {*SLOTS[1]})
        self.set_class(self.roomy, "roomy")
        self.set_class(self.zoomed, "zoomed")
        self.set_class("devices" in shown and not self.roomy, "glance")
        for name, pane in self.panes.items():
            pane.display = name in shown
            pane.set_class(name == self.current, "current")
        fitted = self.roomy and not self.zoomed
        rows = max(len(self.view.header.devices), 1)
        self.panes["devices"].styles.height = rows + 2 if fitted else None
        for box in self.query("Horizontal, Vertical"):
            box.display = any(pane.id in shown for pane in box.query(Pane))
        return shown

    def _prompt(self) -> str:
        view = self.view
        if view.status:
            return view.status.question.message or "Continue?" if view.status.question else ""
        return next(iter(view.now.prompts), "") if view.live else ""

    def _tabs(self, name: str) -> Text:
        shared = () if self.roomy or self.zoomed else SLOTS
        names = next((slot for slot in shared if name in slot), (name,))
        styles = ["bold" if each == name else "dim" for each in names]
        return Text(" ").join(map(Text, (each.capitalize() for each in names), styles))

    def _fill(self, name: str, pane: Pane) -> tuple[Text | None, str]:
        """Fill a pane. Returns its title, if that is not its name, and its subtitle."""
        view, outline, (width, height) = self.view, self.outline, pane.size
        in_full = name == self.current
        match name:
            case "tree" if self.jogging and view.status:
                return Text("Jog", "bold"), pane.window(self.pad.draw(view.status.pendant, width))
            case "tree":
                pane.show(outline.draw(width, height))
                trail = outline.trail(outline.cursor)
                mode = "" if outline.chosen is None else " esc to follow"
                title = Text.assemble(("Tree", "bold"), (mode, "dim"))
                return title, trail if len(trail) < width - 2 else f"…{trail[5 - width :]}"
            case "work":
                done, in_hand = view.timeline.done_at(view.seq), view.progress.current
                pane.show(self.picture.draw(width, height, done, in_hand))
                title = Text(one_line(self.picture.title), "bold")
                return title, one_line(f"item {in_hand}") if in_hand else ""
            case "devices":
                return None, pane.window(device_rows.devices(view, width, height, in_full=in_full))
            case "node":
                used = device_rows.of_node(view, outline.cursor, width, in_full=in_full)
                lines = panels.node(view, outline.cursor, width, in_full=in_full, devices=used)
                return None, pane.window(lines)
            case "blackboard":
                return None, pane.window(panels.blackboard(view, width, in_full=in_full))
            case "prompt":
                words = textwrap.wrap(one_line(self._prompt()), width, max_lines=6)
                pane.show(
                    [
                        *(Text(line, "bold") for line in words),
                        *[key_line("prompt")] * bool(view.status),
                    ]
                )
                stand_in = "the stand-in answers unless you do" * view.header.simulated
                return Text("Operator", "bold"), stand_in
        self._fill_log(name, pane)
        counted = name == "failures" or not self.roomy
        return None, panels.failure_counts(view) if counted else ""

    def _fill_log(self, name: str, pane: Pane) -> None:
        """A log is scrolled back from its end."""
        view, (width, height) = self.view, pane.size
        track = view.timeline.events if name == "events" else view.timeline.failures
        count = track.count(view.seq)
        pane.scrolled = max(min(pane.scrolled, count - 1), 0)
        end = count - pane.scrolled
        events = track.values[max(end - height, 0) : end]
        failure = view.timeline.failures.at(view.seq)
        # With no pane of its own, the latest failure stays in sight.
        if failure and failure not in events and name != self.current and not self.roomy:
            events[:1] = [failure]
        lines = panels.log(events, width, height, in_full=name == self.current or self.roomy)
        pane.show(lines or [Text("None so far.", "dim")])

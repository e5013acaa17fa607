"""The devices pane: each device's state and readings, in whatever room there is."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rich.text import Text

from bondwork.missions.files.text import one_line
from bondwork.missions.inspector.view.panels import shown
from bondwork.missions.inspector.view.viewpoint import Viewpoint

TROUBLED = ("fault", "disconnected")
CALM = ("idle", "open", "unhomed", "braked")
BY_HAND = ("jogging", "homing", "creeping", "stopping")
# Below this width, a device's name and state are not padded into columns.
WIDE = 60
BAD, BAD_STYLE, MORE = "!", "bold red", "…"


@dataclass(frozen=True)
class Row:
    name: str
    state: str
    trouble: str
    paused: bool
    readings: Mapping[str, object]
    bad: Sequence[str]
    changing: Sequence[str]

    @property
    def rank(self) -> tuple[bool, ...]:
        """Those in trouble go first, then those at work, then those with most to show."""
        return not self.trouble, self.state in CALM, not self.bad, not self.changing

    @property
    def mark(self) -> tuple[str, str]:
        if self.state in TROUBLED:
            return "✗", "bold red"
        if self.paused and self.state not in (*CALM, *BY_HAND):
            # A paused device keeps the state that it will carry on in.
            return "‖", "magenta"
        return ("○", "dim") if self.state in CALM else ("●", "yellow")

    def reading(self, key: str) -> Text:
        value = shown(self.readings[key])
        told = (value + BAD, BAD_STYLE) if key in self.bad else value
        return Text.assemble((f" {one_line(key)} ", "dim"), told)

    def lines(self, width: int, name_cells: int, *, in_full: bool) -> list[Text]:
        """Readings that do not fit go on further lines, or are counted at the end of this one."""
        mark, style = self.mark
        line = Text.assemble((mark, style), f" {one_line(self.name):{name_cells}} ")
        line.append(f"{one_line(self.state):{9 if name_cells else 1}}", style)
        if self.trouble:
            line.append(f" {one_line(self.trouble)}", "red")
        keys, lines = list(self.readings), []
        if in_full:
            for reading in map(self.reading, keys):
                if line.cell_len + reading.cell_len > width:
                    lines.append(line)
                    line = Text("   ")
                line.append(reading)
            return [*lines, line]
        room = width - line.cell_len
        if sum(self.reading(key).cell_len for key in keys) > room:
            room -= len(f" +{len(keys)}{BAD}")
        kept = set()
        for key in sorted(keys, key=lambda key: (key not in self.bad, key not in self.changing)):
            room -= self.reading(key).cell_len
            if room >= 0:
                kept.add(key)
        line = Text().join([line, *(self.reading(key) for key in keys if key in kept)])
        if left := [key for key in keys if key not in kept]:
            bad = any(key in self.bad for key in left)
            count = Text(f" +{len(left)}{BAD * bad}", BAD_STYLE if bad else "cyan")
            line.truncate(width - count.cell_len, overflow="ellipsis")
            line.append(count)
        return [line]

    def cell(self, room: int) -> Text:
        """Its state alone, marked if it has readings that are bad or changing."""
        mark, style = self.mark
        state = one_line(self.state)
        hidden = (BAD, BAD_STYLE) if self.bad else (MORE if self.changing else " ", "cyan")
        cell = Text.assemble((mark, style), f" {one_line(self.name)}")
        cell.truncate(max(room - len(state) - 2, 7), overflow="ellipsis", pad=True)
        cell.append(f" {state}", style).truncate(room - 1, overflow="ellipsis")
        return cell.append(*hidden)


def _row(view: Viewpoint, name: str) -> Row:
    readings = view.readings(name), view.bad_readings(name), view.changing_readings(name)
    state, trouble = view.device(name)
    return Row(name, state, trouble, view.paused, *readings)


def of_node(view: Viewpoint, index: int, width: int, *, in_full: bool) -> list[Text]:
    """The devices that a node uses."""
    rows = [_row(view, name) for name in view.timeline.nodes[index].devices]
    return [line for row in rows for line in row.lines(width, 0, in_full=in_full)]


def devices(view: Viewpoint, width: int, height: int, *, in_full: bool) -> list[Text]:
    """A line each. Where those do not fit, the quieter devices share lines or go out of sight."""
    rows = [_row(view, name) for name in view.header.devices]
    if not rows:
        return [Text("This mission has no devices.", "dim")]
    cells = max(len(row.name) for row in rows) if width >= WIDE or in_full else 0
    if in_full or len(rows) <= height:
        return [line for row in rows for line in row.lines(width, cells, in_full=in_full)]
    ranked = sorted(rows, key=lambda row: row.rank)
    urgent = sum(bool(row.trouble) or row.state not in CALM for row in rows)
    # As many whole lines as leave room for the rest in pairs, but one for each that is at work.
    count = min(max(2 * height - len(rows), urgent, 1), max(height, 1))
    whole = [row for row in rows if row in ranked[:count]]
    seen = ranked[count : 2 * height - count]
    paired = [row for row in rows if row in seen]
    half = (width - 1) // 2
    return [
        *(row.lines(width, cells, in_full=False)[0] for row in whole),
        *(
            Text(" ").join(row.cell(half) for row in paired[at : at + 2])
            for at in range(0, len(paired), 2)
        ),
        *(row.lines(width, cells, in_full=False)[0] for row in ranked[count + len(seen) :]),
    ]

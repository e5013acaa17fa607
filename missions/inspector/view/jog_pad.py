"""The jog pane: the arm's axes within their limits, and the size of a step."""

from __future__ import annotations

from rich.text import Text

from bondwork.missions.files.text import one_line
from bondwork.missions.inspector.status import AxisStatus, PendantStatus

STRIDES = (0.1, 1.0, 10.0, 100.0)


class JogPad:
    def __init__(self) -> None:
        self.place = 0
        self.stride = 1.0

    def axis(self, status: PendantStatus) -> AxisStatus:
        return status.axes[self.place % len(status.axes)]

    def change_stride(self, by: int) -> None:
        self.stride = STRIDES[min(max(STRIDES.index(self.stride) + by, 0), len(STRIDES) - 1)]

    def draw(self, status: PendantStatus, width: int) -> list[Text]:
        chosen, lines, device = self.axis(status), [], ""
        name_cells = max(len(axis.name) for axis in status.axes)
        for axis in status.axes:
            if axis.device != device:
                device = axis.device
                unhomed = "" if axis.homed else "  not homed: press h"
                lines.append(Text.assemble((one_line(device), "bold"), (unhomed, "yellow")))
            at = f"{axis.at:.1f}" if axis.homed else "?"
            label = f"{one_line(axis.name):{name_cells}} {at:>7}"
            line = Text.assemble(
                ("› ", "bold cyan") if axis is chosen else "  ",
                (label, "reverse" if axis is chosen else ""),
            )
            lines.append(line + _travel(axis, width - line.cell_len - 14))
        strides = (Text(f" {each:g} ", "reverse" * (each == self.stride)) for each in STRIDES)
        lines += [Text(), Text.assemble("step ", *strides, (" mm or degrees", "dim"))]
        lines.append(Text("Nothing checks a jog for collisions.", "dim"))
        if status.displaced:
            lines.append(Text("Resuming first retraces the jogs.", "yellow"))
        return lines


def _travel(axis: AxisStatus, cells: int) -> Text:
    cells = min(max(cells, 3), 40)
    part = (axis.at - axis.min) / (axis.max - axis.min or 1.0)
    before = min(max(round(part * (cells - 1)), 0), cells - 1)
    return Text.assemble(
        (f" {axis.min:>6g} {'─' * before}", "dim"),
        ("●", "yellow") if axis.homed else ("─", "dim"),
        (f"{'─' * (cells - 1 - before)} {axis.max:g}", "dim"),
    )

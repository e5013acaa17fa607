"""The tree as rows: open along the running path, and folded elsewhere."""

from __future__ import annotations

from typing import NamedTuple

from rich.text import Text

from bondwork.missions.files.text import duration, one_line
from bondwork.missions.inspector.view.viewpoint import Viewpoint

# Each status has a mark of its own, so that none is told by colour alone.
MARKS = {
    "IDLE": ("·", "dim"),
    "RUNNING": ("▶", "bold yellow"),
    "SUCCESS": ("✓", "green"),
    "FAILURE": ("✗", "red"),
    "HALTED": ("■", "dim"),
    "HELD": ("◆", "bold magenta"),
}
NAME_CELLS = 30


class Row(NamedTuple):
    node: int
    status: str
    # For each level above the row, whether more rows of that level follow.
    rails: tuple[bool, ...]
    folded: bool


class Outline:
    def __init__(self, view: Viewpoint) -> None:
        self.view = view
        self.nodes = view.timeline.nodes
        self.children = view.timeline.children
        # None while the cursor follows the run.
        self.chosen: int | None = None
        # The nodes that were opened or folded by hand.
        self.opened: dict[int, bool] = {}
        self._shown: list[Row] = []
        self._top = 0
        self._deepest = max(node.depth for node in self.nodes)

    @property
    def cursor(self) -> int:
        return self.view.busy_node() if self.chosen is None else self.chosen

    def path(self, node: int) -> list[int]:
        """The nodes above one, from the root down."""
        above = []
        while (parent := self.nodes[node].parent) is not None:
            above.append(node := parent)
        return above[::-1]

    def rows(self) -> list[Row]:
        view, rows = self.view, []
        revealed = set(self.path(self.cursor))
        pending: list[tuple[int, tuple[bool, ...], int]] = [(0, (), 0)]
        while pending:
            node, rails, since = pending.pop()
            visit, children = view.visit(node), self.children[node]
            # A result from before the parent's latest start belongs to an earlier round.
            current = visit.seq >= since or visit.status == "RUNNING"
            status = "HELD" if node == view.held else visit.status if current else "IDLE"
            is_open = node in revealed or self.opened.get(node, status == "RUNNING" or not node)
            rows.append(Row(node, status, rails, bool(children) and not is_open))
            if is_open:
                since = view.seq + 1 if status in ("IDLE", "HELD") else visit.seq
                pending += [
                    (each, (*rails, each != children[-1]), since) for each in children[::-1]
                ]
        return rows

    def follow(self) -> None:
        self.chosen = None
        self.opened.clear()

    def choose(self, node: int) -> None:
        self.chosen = node
        # Rows must not fold away under the cursor as it leaves them.
        self.opened |= dict.fromkeys(self.path(node), True)

    def move(self, by: int) -> None:
        self.choose(self.cursor)
        nodes = [row.node for row in self.rows()]
        self.choose(nodes[min(max(nodes.index(self.cursor) + by, 0), len(nodes) - 1)])

    def click(self, line: int) -> None:
        """Choose the node on a line. If it is chosen already, open or fold it."""
        if 0 <= line < len(self._shown):
            node = self._shown[line].node
            if node == self.chosen and self.children[node]:
                self.fold()
            else:
                self.choose(node)

    def fold(self) -> None:
        """Open or fold the node at the cursor. On a leaf, fold its parent."""
        self.choose(node := self.cursor)
        if self.children[node]:
            self.opened[node] = next(row.folded for row in self.rows() if row.node == node)
        else:
            self.chosen = self.nodes[node].parent or 0
            self.opened[self.chosen] = False

    def open_all(self) -> None:
        self.opened = dict.fromkeys(range(len(self.nodes)), True)

    def trail(self, node: int) -> str:
        """The subtrees that a node is in."""
        above = (self.nodes[each] for each in self.path(node))
        return one_line(" › ".join(each.name for each in above if each.kind == "SubTree"))

    def draw(self, width: int, height: int) -> list[Text]:
        rows, cursor = self.rows(), self.cursor
        place = [row.node for row in rows].index(cursor)
        margin = min(2, (height - 1) // 2)
        if not self._top + margin <= place < self._top + height - margin:
            nearest = place - margin if place < self._top + margin else place - height + margin + 1
            self._top = place - height // 2 if self.chosen is None else nearest
        self._top = max(min(self._top, len(rows) - height), 0)
        self._shown = shown = rows[self._top : self._top + height]
        if not shown:
            return []
        room = max(width - NAME_CELLS, 4)
        indent = 2 if 2 * self._deepest <= room else 1
        # Where even that is too wide, levels are left out: first those that no row in sight is on.
        used = {len(row.rails) - 1 for row in shown}
        by_need = sorted(range(max(used) + 1), key=lambda level: (level in used, level))
        levels = sorted(by_need[-max(room, min(len(used), room + 8)) :])
        return [self._line(row, width, indent, levels, row.node == cursor) for row in shown]

    def _line(self, row: Row, width: int, indent: int, levels: list[int], at_cursor: bool) -> Text:
        view, node = self.view, self.nodes[row.node]
        visit, leaf = view.visit(row.node), not self.children[row.node]
        mark, style = MARKS.get(row.status, MARKS["IDLE"])
        if row.status == "FAILURE" and not visit.reason:
            # A condition that does not hold is no cause for alarm.
            style = "dim"
        rails = [("│ " if more else "  ")[:indent] for more in row.rails[:-1]]
        rails += [("├─" if more else "└─")[:indent] for more in row.rails[-1:]]
        stops = view.status is not None and row.node in view.status.breakpoints
        name_style = {"RUNNING": style if leaf else "bold", "SUCCESS": ""}.get(row.status, style)
        line = Text.assemble(
            ("●" if stops else " ", "red"),
            ("".join(rails[level] for level in levels if level < len(rails)), "dim"),
            (mark, style),
            " ",
        )
        line.append(one_line(node.name), f"{name_style} reverse" if at_cursor else name_style)
        if row.folded:
            line.append(" ▸", "dim")
        if row.status == "FAILURE" and visit.reason and (leaf or row.folded):
            line.append(f" {one_line(visit.reason)}", "italic red")
        elif row.status == "RUNNING" and (feedback := view.now.feedback.get(row.node)):
            line.append(f" {one_line(feedback)}", "italic")
        elif node.type != node.name and line.cell_len + len(node.type) + 9 < width:
            line.append(f" {one_line(node.type)}", "dim italic")
        seconds = view.seconds_in(visit) if row.status not in ("IDLE", "HELD") else 0.0
        took = f" {duration(seconds)}" if seconds >= 0.05 else ""
        line.truncate(max(width - len(took), 1), overflow="ellipsis", pad=True)
        return line.append(took, "" if row.status == "RUNNING" else "dim")

"""Printing lines and tables that hold users' text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from bondwork.missions.files.text import printable

# Off a terminal, a row is one line however long it is.
UNWRAPPED = 1000


class Printer:
    def __init__(self) -> None:
        self.console = Console(highlight=False)
        if not self.console.is_terminal:
            self.console.width = UNWRAPPED

    def line(self, text: str = "", style: str = "") -> None:
        self.console.print(Text(printable(text), style), soft_wrap=True)

    def table(
        self, heads: Sequence[str], rows: Iterable[Sequence[object]], *, whole: int = 1
    ) -> None:
        """The first `whole` columns are never wrapped. Columns of numbers are set to the right."""
        rows = list(rows)
        table = Table(box=None, pad_edge=False)
        for index, head in enumerate(heads):
            numbers = all(isinstance(row[index], int) for row in rows)
            justify = "right" if numbers else "left"
            table.add_column(head, justify=justify, no_wrap=index < whole, overflow="fold")  # type: ignore[arg-type]
        for row in rows:
            table.add_row(*(Text(printable(each)) for each in row))
        self.show(table)
        print()

    def show(self, table: RenderableType) -> None:
        """Print a table without the spaces that pad its rows."""
        with self.console.capture() as captured:
            self.console.print(table)
        print("\n".join(line.rstrip() for line in captured.get().splitlines()), flush=True)

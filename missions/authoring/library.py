"""Finding the ready missions. Each is a folder with a `trade.py`."""

from __future__ import annotations

import importlib
from pathlib import Path

from bondwork.missions.authoring.trade import Trade

FOLDER = Path(__file__).parents[1] / "library"
COMMON = FOLDER / "common"


def names() -> list[str]:
    return sorted(path.parent.name for path in FOLDER.glob("*/trade.py"))


def trade_named(name: str) -> Trade:
    trade: Trade = importlib.import_module(f"bondwork.missions.library.{name}.trade").TRADE
    return trade

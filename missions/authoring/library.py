"""Finding the ready missions. One that is a package has a trade, which any cell may name."""

from __future__ import annotations

import importlib
from pathlib import Path

from bondwork.missions.authoring.trade import Trade

FOLDER = Path(__file__).parents[1] / "library"
COMMON = FOLDER / "common"


def missions() -> list[str]:
    return sorted(path.parent.name for path in FOLDER.glob("*/mission.xml"))


def names() -> list[str]:
    """The trades. Any other mission brings its Python as plugins, as a user's does."""
    return [name for name in missions() if (FOLDER / name / "__init__.py").is_file()]


def trade_named(name: str) -> Trade:
    trade: Trade = importlib.import_module(f"bondwork.missions.library.{name}.trade").TRADE
    return trade

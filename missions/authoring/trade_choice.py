"""Which trade a cell has: a plugin's, an installed package's, the library's, or none."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from types import ModuleType

from bondwork.behaviours.engine.errors import did_you_mean
from bondwork.missions.authoring import library
from bondwork.missions.authoring.catalogue import modules_in
from bondwork.missions.authoring.plugins import blamed_on, import_plugin, installed, locate
from bondwork.missions.authoring.trade import Trade


def choose_trade(name: str, plugins: Sequence[str]) -> Trade:
    """The trade of this name, or with no name the plugins' only one. Raises `LookupError`."""
    own: list[Trade] = []
    for plugin in plugins:
        with blamed_on(plugin):
            held = _held_by(import_plugin(locate(plugin)))
        own += [trade for trade in held if trade not in own]
    if not name:
        if own[1:]:
            names = ", ".join(trade.name or "one with no name" for trade in own)
            raise LookupError(f'its plugins hold several trades ({names}): name one as "trade"')
        return own[0] if own else Trade()
    known = {**_installed_trades(), **{trade.name: trade for trade in own if trade.name}}
    # An installed package cannot stand in for a library trade, but a cell's own plugin can.
    if name in library.names() and not any(trade.name == name for trade in own):
        return library.trade_named(name)
    if name in known:
        return known[name]
    if len(unnamed := [trade for trade in own if not trade.name]) == 1:
        return replace(unnamed[0], name=name)
    choices = [*library.names(), *known]
    hint = did_you_mean(name, choices) or (
        f" There are: {', '.join(choices)}."
        ' For another, install its package or name its file in "plugins"'
    )
    raise LookupError(f'there is no trade "{name}".{hint}')


def _installed_trades() -> dict[str, Trade]:
    """One with no name goes by its entry point's."""
    trades = {}
    for entry_point in installed():
        with blamed_on(entry_point.name):
            for trade in _held_by(entry_point.load()):
                name = trade.name or entry_point.name
                trades[name] = replace(trade, name=name)
    return trades


def _held_by(plugin: object) -> list[Trade]:
    if not isinstance(plugin, ModuleType):
        return [plugin] if isinstance(plugin, Trade) else []
    trades = []
    for module in [plugin] if hasattr(plugin, "TRADE") else modules_in(plugin):
        if (trade := getattr(module, "TRADE", None)) is None:
            continue
        if not isinstance(trade, Trade):
            raise TypeError(f"its TRADE is a {type(trade).__name__}, and not a Trade")
        trades += [] if trade in trades else [trade]
    return trades

"""The page of state diagrams."""

from __future__ import annotations

import inspect
from collections.abc import Iterator

from bondwork.devices.device import Device
from bondwork.devices.modbus_device import ModbusDevice
from bondwork.missions.authoring import library
from bondwork.missions.authoring.catalogue import Catalogue
from bondwork.missions.authoring.trade import Trade

INTRODUCTION = """# Device states

This page is generated from the wrappers' tables. To write it again:

```sh
python -m bondwork.missions.diagrams > docs/reference/states.md
```

Every device starts in `disconnected`. From any state, `lost` leads there and `faulted` leads to
`fault`; the diagrams draw those two from `any`. In a state marked busy something moves or flows.
A command with no arrow from the present state is refused. See [Devices](../devices.md).
"""


def wrappers_by_trade() -> dict[str, list[type[Device]]]:
    """Each wrapper of the library once: under "" if every cell has it, or under its first trade."""
    seen: set[type[Device]] = set()
    found = {}
    for trade in (Trade(), *map(library.trade_named, library.names())):
        wrappers = sorted(Catalogue(trade).wrappers.items())
        found[trade.name] = [wrapper for _, wrapper in wrappers if wrapper not in seen]
        seen.update(found[trade.name])
    return found


def diagram(wrapper: type[Device]) -> Iterator[str]:
    yield "stateDiagram-v2"
    yield "    direction LR"
    for state in wrapper.BUSY:
        yield f'    state "{state} (busy)" as {state}'
    yield "    [*] --> disconnected"
    for trigger, sources, destination in wrapper.table():
        for source in [sources] if isinstance(sources, str) else sources:
            yield f"    {'any' if source == '*' else source} --> {destination}: {trigger}"


def _section(wrapper: type[Device]) -> Iterator[str]:
    yield f"### {wrapper.KIND}\n"
    yield f"`{wrapper.__module__}.{wrapper.__name__}`\n"
    if wrapper.__doc__:
        yield inspect.cleandoc(wrapper.__doc__).split("\n\n")[0] + "\n"
    if issubclass(wrapper, ModbusDevice):
        written = dict.fromkeys([*wrapper.STOP, *wrapper.WRITES])
        uses = {"polls": wrapper.NEEDS, "writes": written, "reads the buffers": wrapper.BUFFERS}
        parts = [f"{verb} `{'`, `'.join(names)}`" for verb, names in uses.items() if names]
        if parts:
            yield f"Registers: it {'; it '.join(parts)}.\n"
    yield "\n".join(["```mermaid", *diagram(wrapper), "```\n"])


def page() -> str:
    parts = [INTRODUCTION]
    for trade, wrappers in wrappers_by_trade().items():
        if wrappers:
            parts.append(f"## {trade.capitalize() or 'Every cell'}\n")
        parts += [part for wrapper in wrappers for part in _section(wrapper)]
    return "\n".join(parts)

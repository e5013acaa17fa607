"""Waiting for several devices at once, inside one skill."""

from __future__ import annotations

from collections.abc import Coroutine
from typing import Any

from bondwork.devices.clock import next_tick


async def together(*works: Coroutine[Any, Any, Any]) -> list[Any]:
    """Step each on every tick, and give their results in order. If one raises, all are ended."""
    results: dict[int, Any] = {}
    try:
        while True:
            for index, work in enumerate(works):
                try:
                    if index not in results:
                        work.send(None)
                except StopIteration as end:
                    results[index] = end.value
            if len(results) == len(works):
                return [results[index] for index in range(len(works))]
            await next_tick()
    finally:
        for work in works:
            work.close()

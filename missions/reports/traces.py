"""What the devices read in the seconds round each failure."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from bondwork.missions.records.run_file import RunFile
from bondwork.missions.records.run_format import AFTER_S, BEFORE_S, bad_names
from bondwork.missions.reports.incidents import Incident

MOST_TRACES = 12


@dataclass
class Trace:
    """One reading of one device. Each point is seconds from the failure, a value, and if bad."""

    device: str
    name: str
    points: list[tuple[float, float, bool]] = field(default_factory=list)

    @property
    def at_failure(self) -> tuple[float, float, bool] | None:
        """The point that the failing node saw last."""
        return next((point for point in reversed(self.points) if point[0] <= 1e-6), None)

    @property
    def varies(self) -> bool:
        return len({value for _, value, _ in self.points}) > 1

    @property
    def has_bad(self) -> bool:
        return any(bad for _, _, bad in self.points)


def traces_round(run: RunFile, incidents: Sequence[Incident]) -> list[tuple[list[Trace], int]]:
    """For each failure, the traces that say most, and how many more there are."""
    found: list[dict[tuple[str, str], Trace]] = [{} for _ in incidents]
    busy: defaultdict[int, set[str]] = defaultdict(set)
    for change in run.log("readings", "device") if incidents else ():
        for place, incident in enumerate(incidents):
            offset = change.time - incident.time
            if not -BEFORE_S <= offset <= AFTER_S:
                continue
            if change.kind == "device":
                busy[place].add(change.subject)
                continue
            for name, value in change.value.items():
                key = (change.subject, name)
                number = float(value) if isinstance(value, int | float) else math.nan
                trace = found[place].setdefault(key, Trace(*key))
                trace.points.append((offset, number, name in bad_names(change)))
    return [
        _telling(traces.values(), incident.node.devices, busy[place])
        for place, (incident, traces) in enumerate(zip(incidents, found, strict=True))
    ]


def _telling(
    traces: Collection[Trace], own: Collection[str], busy: Collection[str]
) -> tuple[list[Trace], int]:
    """Those of the failing node's devices come first, and then those of the devices at work."""
    drawable = [each for each in traces if any(math.isfinite(v) for _, v, _ in each.points)]
    shown = [each for each in drawable if each.varies or each.device in own]
    shown.sort(
        key=lambda each: (
            not (each.device in own and (each.varies or each.has_bad)),
            not (each.varies and (each.device in busy or each.has_bad)),
            each.device not in own,
        )
    )
    return shown[:MOST_TRACES], max(len(shown) - MOST_TRACES, 0)

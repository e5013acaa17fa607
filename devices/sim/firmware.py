"""The settings of Grbl 1.1h and of grblHAL, and the wording of what each prints."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from bondwork.devices.axes import LETTERS

# Factory settings, written with as many decimals as the firmware prints.
_GRBL = """0=10 1=25 2=0 3=0 4=0 5=0 6=0 10=1 11=0.010 12=0.002 13=0 20=0 21=0 22=0 23=0 24=25.000
25=500.000 26=250 27=1.000 30=1000 31=0 32=0"""
_HAL = """0=5.0 1=25 2=0 3=0 4=31 5=0 6=0 9=1 10=511 11=0.010 12=0.002 13=0 14=0 15=0 17=0 18=0 19=0
20=0 21=0 22=0 23=0 24=25.0 25=500.0 26=250 27=1.000 28=0.100 29=0.0 30=1000.000 31=0.000 32=0
33=5000.0 34=0.0 35=0.0 36=100.0 37=0 39=1 40=0 41=0 42=2 43=1 44=4 45=3 46=0 47=0 48=0 56=5.0
57=100.0 58=-5.0 59=500.0 60=0 61=0 62=0 63=3 64=0 65=0 341=0 342=30.0 343=25.0 344=200.0 345=200.0
346=1 376=3 384=0 392=4.0 393=1.0 394=0.0 398=100 481=0 485=0 486=0 538=0 539=0.0 673=0.0 676=15
680=0 701=0"""

IDLE_DELAY, REPORT_MASK, SOFT_LIMITS, HARD_LIMITS, HOMING, DIRECTION = 1, 10, 20, 21, 22, 23
SEEK_RATE, PULL_OFF, ROTARY = 25, 27, 376
# Each of these is the first of one setting an axis, or of one a homing cycle.
STEPS, RATE, ACCELERATION, TRAVEL, CYCLE = 100, 110, 120, 130, 44


@dataclass(frozen=True)
class Firmware:
    hal: bool
    banner: str
    planner_blocks: int
    rx_bytes: int
    longest_line: int
    # For so long after an alarm, a reset is thrown away.
    deaf_s: float

    def factory_settings(self, axes: int) -> dict[int, str]:
        pairs = [each.split("=") for each in (_HAL if self.hal else _GRBL).split()]
        settings = {int(number): value for number, value in pairs}
        steps = "250.00000" if self.hal else "250.000"
        by_axis = {STEPS: steps, RATE: "500.000", ACCELERATION: "10.000", TRAVEL: "200.000"}
        for first, value in by_axis.items():
            settings.update({first + index: value for index in range(axes)})
        return dict(sorted(settings.items()))

    def build_info(self, axes: int, force_origin: bool) -> list[str]:
        if not self.hal:
            options = "VZ" if force_origin else "V"
            return [
                "[VER:1.1h.20190830:]",
                f"[OPT:{options},{self.planner_blocks},{self.rx_bytes}]",
            ]
        return [
            "[VER:1.1f.20260817:]",
            f"[OPT:VNML+,{self.planner_blocks},{self.rx_bytes + 1},{axes},0]",
            f"[AXS:{axes}:{LETTERS[:axes]}]",
            "[NEWOPT:ENUMS,RT+,TC,SED]",
            "[FIRMWARE:grblHAL]",
            "[SIGNALS:D]",
            "[NVS STORAGE:*EEPROM]",
            "[DRIVER:Simulator]",
            "[DRIVER VERSION:260324]",
        ]

    def parser_state(self, modes: Mapping[str, str], feed: float, rpm: float) -> str:
        more, point = (" G40 G49 G98 G50", ".") if self.hal else ("", "")
        return (
            f"[GC:{modes['motion']} G54 G17 G21 {modes['distance']} G94{more} {modes['spindle']} "
            f"{modes['coolant']} T0 F{feed:.0f} S{rpm:.0f}{point}]"
        )

    def parameters(self, offset: Sequence[float]) -> Iterator[str]:
        zero = listed([0.0] * len(offset))
        more = ("G59.1", "G59.2", "G59.3") if self.hal else ()
        for name in ("G54", "G55", "G56", "G57", "G58", "G59", *more, "G28", "G30"):
            yield f"[{name}:{zero}]"
        yield f"[G92:{listed(offset)}]"
        yield f"[TLO:{zero if self.hal else '0.000'}]"


GRBL = Firmware(False, "Grbl 1.1h ['$' for help]", 15, 128, 79, 0.5)
GRBL_HAL = Firmware(True, "GrblHAL 1.1f ['$' or '$HELP' for help]", 100, 1023, 256, 0.1)


def listed(values: Sequence[float]) -> str:
    return _listed(tuple(values))


# Axes at rest report the same place again and again.
@functools.lru_cache(maxsize=4)
def _listed(values: tuple[float, ...]) -> str:
    return (",%.3f" * len(values) % values).replace("-0.000", "0.000")[1:]


class Extras:
    """The fields that only some status reports carry. Each counts the reports until it is due."""

    def __init__(self, hal: bool) -> None:
        self.hal = hal
        self.offset, self.overrides = int(hal), 0
        # grblHAL also tells of these once, after they change.
        self.outputs = self.tool = hal

    def text(self, mask: int, busy: bool, offset: Sequence[float], outputs: str) -> str:
        text = ""
        self.offset -= 1
        self.overrides -= 1
        if self.offset < 0 and (mask & 32 or not self.hal):
            text = f"|WCO:{listed(offset)}"
            self.offset, self.overrides = 29 if busy else 9, max(self.overrides, 0)
        if self.overrides < 0 and (mask & 64 or not self.hal):
            text += "|Ov:100,100,100"
            self.overrides, self.outputs = 19 if busy else 9, self.outputs or bool(outputs)
        if self.outputs:
            text += f"|A:{outputs}"
        if self.tool:
            text += "|TLR:0"
        self.outputs = self.tool = False
        return text

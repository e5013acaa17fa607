"""Asking a Grbl controller for its build, its start-up lines and its settings."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from bondwork.devices.wire.grbl_link import GrblLink

QUESTIONS = (b"$I\n", b"$N\n", b"$$\n")
TRIES = 4
# A listing has ended, though its "ok" is lost, after this silence or this long in all.
QUIET_S, LONGEST_S = 0.4, 3.0
# Each is longer by the time of this many bytes, for the reports that are ahead on a slow line.
BACKLOG = 1500

_SETTING = re.compile(r"\$(N?)(\d{1,4})=(.*)", re.ASCII)
_NUMBER = re.compile(r"-?\d{1,9}(\.\d+)?", re.ASCII)


class Listing(NamedTuple):
    values: dict[int, float]
    options: str | None
    startup: dict[int, str]


class Inquiry:
    """A line has no checksum. So a listing that shows a problem is believed only if it comes twice.

    `problems` gives what is wrong with a listing.
    """

    def __init__(self, link: GrblLink, problems: Callable[[Listing], object]) -> None:
        self._link = link
        self._problems = problems
        self._tries = 0
        self._last: object = None
        self._all = Listing({}, None, {})
        # When the listing that is on its way is given up.
        self.deadline = -math.inf

    def attend(self) -> Listing | None:
        """Call it while the controller is idle or in alarm, until it returns the listing."""
        link, now = self._link, self._link.clock.now
        backlog_s = BACKLOG * link.bus.seconds_per_byte
        if link.remarks is not None:
            coming = now - max(link.written, link.remarked) < QUIET_S + backlog_s
            if link.unanswered and coming and now < self.deadline:
                return None
            listing = _read(link.remarks)
            self.abandon()
            problems = self._problems(listing)
            if not problems or problems == self._last:
                return listing
            self._last, before = problems, self._all
            options = before.options if listing.options is None else listing.options
            self._all = Listing(before.values | listing.values, options, listing.startup)
            if self._tries >= TRIES:
                return self._all
        self._tries += 1
        link.unanswered.clear()
        link.remarks, self.deadline = [], now + LONGEST_S + backlog_s
        for question in QUESTIONS:
            link.write(question)
        return None

    def abandon(self) -> None:
        self._link.remarks, self.deadline = None, -math.inf
        self._link.unanswered.clear()


def _read(lines: list[str]) -> Listing:
    values, options, startup = {}, None, {}
    for line in lines:
        if line.startswith("[OPT:"):
            options = line[5:].partition(",")[0]
        elif found := _SETTING.fullmatch(line):
            if found[1]:
                startup[int(found[2])] = found[3]
            elif number := _NUMBER.match(found[3]):
                values[int(found[2])] = float(number[0])
    return Listing(values, options, startup)

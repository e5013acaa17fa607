"""Looking with the arm at rest. A place to look from is a pose of the sensor."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from bondwork.devices import Pose
from bondwork.devices.cracks.crack import place_of
from bondwork.devices.cracks.line_sensor import LineSensor
from bondwork.devices.cracks.scara import Scara
from bondwork.skills.motion.profiles import Ringing
from bondwork.skills.search.probing import centre_on, search, within_reach

CENTRED_MM = 5.0
# A true crack stays where it is when the sensor steps this far aside. A stuck reading does not.
ASIDE_MM = 14.0
# A find is of use only this far inside the workspace.
INSIDE_MM = 8.0


@dataclass(frozen=True)
class Eye:
    arm: Scara
    sensor: LineSensor
    ringing: Ringing

    async def glance(self, place: Pose) -> complex | None:
        """Where the crack crosses the laser line, seen from one place."""
        found = await search(self.arm, self.ringing, self._probe, self._tool_poses([place]))
        return None if found is None else self._under_sensor(found[1])

    async def find(self, places: Iterable[Pose]) -> Pose | None:
        """Look from each place until a crack is seen, centre on it, and make sure of it.

        The result has the heading that the sensor had.
        """
        arm, ringing, poses = self.arm, self.ringing, self._tool_poses(places)
        while found := await search(arm, ringing, self._probe, poses):
            tool = found[1]
            if arm.linkage.margin(place_of(tool)) > 2 * CENTRED_MM:
                tool = await centre_on(arm, ringing, self._probe, CENTRED_MM, moves=2) or tool
            place = self._under_sensor(tool)
            pose = Pose(place.real, place.imag, 0.0, tool.yaw)
            if arm.linkage.margin(place) < INSIDE_MM:
                continue
            # From there the reading must change its sign.
            aside = math.copysign(ASIDE_MM, self.sensor.latest.offset or 0.0)
            again = await self.glance(pose.shifted(across=aside))
            if again is not None and abs(again - place) < CENTRED_MM:
                return pose
        return None

    async def _probe(self) -> Pose | None:
        """The pose of the tool that would have the crack in the middle of the view."""
        sightings = await self.sensor.look(4)
        if all(each.offset is None for each in sightings):
            return None
        sightings += await self.sensor.look(4)
        offsets = [each.offset for each in sightings if each.offset is not None]
        middle = statistics.median_low(offsets)
        agreeing = [offset for offset in offsets if abs(offset - middle) < CENTRED_MM]
        if len(agreeing) < max(3, len(offsets) / 2):
            return None
        return self.arm.pose.shifted(across=statistics.fmean(agreeing))

    def _under_sensor(self, tool: Pose) -> complex:
        return place_of(tool.shifted(self.sensor.lead))

    def _tool_poses(self, places: Iterable[Pose]) -> Iterator[Pose]:
        """At the workspace's edge, the tool can stand on the other side of the laser line."""
        lead = self.sensor.lead
        for place in places:
            both = (place.turned(yaw=turn).shifted(-lead) for turn in (0.0, 180.0))
            if (pose := next(within_reach(self.arm, both), None)) is not None:
                yield pose

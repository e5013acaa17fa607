"""The firmware's side of the Grbl protocol, in machine coordinates."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from bondwork.devices.axes import LETTERS, Joints
from bondwork.devices.sim import firmware as fw
from bondwork.devices.sim.firmware import Extras, Firmware, listed
from bondwork.devices.sim.gcode import Command, Rejected, read_command, significant
from bondwork.devices.sim.planner import Planner
from bondwork.devices.sim.wire import Endpoint
from bondwork.devices.wire import grbl

_REALTIME = re.compile(rb"([?!~\x18\x80-\xff])")
_LINE_END = re.compile(rb"[\r\n]")
_SETTING = re.compile(r"\$(\d+)=(-?\d+\.?\d*)")
_STARTUP = re.compile(r"\$N([01])=(.*)")
EMERGENCY_STOP = 10


class GrblController(Endpoint):
    """A controller with factory settings, no limit switches, and a probe that touches nothing."""

    def __init__(self, firmware: Firmware, axes: int) -> None:
        self.firmware = firmware
        self.letters = LETTERS[:axes]
        self.settings = firmware.factory_settings(axes)
        self.planner = Planner([1.0] * axes, [1.0] * axes)
        # Idle (which is Run with a queue), Jog, Home or Alarm.
        self.mode = "Idle"
        self.homed = False
        # Whether stock Grbl was built to read zero once homed. grblHAL has a bit of $22 for it.
        self.force_origin = False
        self.startup = ["", ""]
        # While the emergency stop is pressed, a reset waits for its release.
        self.stop_pressed = self._reset_waits = False
        self._cold = True
        self._probed: Joints = self.planner.position
        self._configure()
        self._restart()

    def _restart(self) -> None:
        self._rx = self._line = b""
        self._modes = {"motion": "G0", "distance": "G90", "spindle": "M5", "coolant": "M9"}
        self._feed = self._rpm = self._dwell = 0.0
        self._offset: Joints = (0.0,) * len(self.letters)
        self._extras = Extras(self.firmware.hal)
        # What a line still has to do once the motion has ended, and a move that waits for room.
        self._then: Callable[[], None] | None = None
        self._blocked: tuple[Joints, float] | None = None
        self._critical = self._stray_ok = self._after_cr = False
        self._error = self._alarm_at_rest = 0
        self._deaf = 0.0

    def receive(self, data: bytes) -> None:
        if data == grbl.STATUS:
            self._realtime(data)
            return
        for index, piece in enumerate(_REALTIME.split(data)):
            if index % 2:
                self._realtime(piece)
                continue
            for at in range(0, len(piece), 64):
                # What does not fit is lost without a word.
                self._rx = (self._rx + piece[at : at + 64])[: self.firmware.rx_bytes]
                if self.firmware.hal or len(piece) > 64:
                    self._work()
        self._work()

    def step(self, seconds: float) -> None:
        self.planner.step(seconds)
        self.attend(seconds)

    def attend(self, seconds: float) -> None:
        """Do what follows from a step's motion."""
        planner = self.planner
        if self._critical:
            self._deaf -= seconds
        if self._alarm_at_rest and not planner.speed:
            self.raise_alarm(self._alarm_at_rest)
        if self.mode == "Jog" and not (planner.speed if planner.holding else planner.queue):
            planner.drop()
            self.mode = "Idle"
        if self._then is not None and not planner.queue and not planner.holding:
            self._dwell -= seconds
            if self._dwell <= 0:
                then, self._then = self._then, None
                then()
        if self._rx or self._blocked:
            self._work()

    def power_up(self, blank: bool = False) -> None:
        """Start from cold. `blank` is a first start, with nothing in the settings memory."""
        self.planner.drop()
        self.planner.position = (0.0,) * len(self.letters)
        self.homed, self._cold = False, True
        locks = self._number(fw.HOMING) & 1 and not self.firmware.hal
        self.mode = "Alarm" if locks else "Idle"
        if blank:
            self._say("error:7", *([] if self.firmware.hal else self._setting_lines()))
        self._greet()

    def raise_alarm(self, code: int) -> None:
        """Stop dead, as a limit switch or a motor fault makes the controller do."""
        self.planner.drop()
        self.mode, self._then, self._blocked = "Alarm", None, None
        self._alarm_at_rest = 0
        self.homed = self.homed and code in grbl.POSITION_KEPT
        self._say(f"ALARM:{code}")
        if code in grbl.CRITICAL:
            self._critical, self._extras.outputs = True, self.firmware.hal
            self._deaf = self.firmware.deaf_s
            self._say("[MSG:Reset to continue]")

    def release_stop(self) -> None:
        waits, self.stop_pressed, self._reset_waits = self._reset_waits, False, False
        if waits:
            self.reset()

    def reset(self) -> None:
        if self._deaf > 1e-9:
            return
        if self.stop_pressed:
            self._reset_waits = True
            return
        if self.planner.speed or self.mode == "Home":
            self.raise_alarm(6 if self.mode == "Home" else 3)
        elif self._stray_ok:
            self._say("ok")
        self.planner.drop()
        self.mode, self._cold = "Alarm" if self.mode == "Alarm" else "Idle", False
        self._greet()

    def _seek_switches(self) -> None:
        """Queue the homing moves, and set what follows them."""
        if self.firmware.hal and not any(self._number(cycle) for cycle in (44, 45, 46)):
            self._after_motion(self._found_home)
            return
        end = list(self.planner.position)
        index = min(2, len(end) - 1)
        end[index] += 1.5 * float(self.settings[fw.TRAVEL + index])
        self.planner.add(tuple(end), float(self.settings[fw.SEEK_RATE]) / 60)
        self._after_motion(self._found_no_switch)

    def _found_home(self) -> None:
        position = list(self.planner.position)
        for index in self._homed_axes():
            pull_off = float(self.settings[fw.PULL_OFF]) * any(index in c for c in self._cycles())
            below = pull_off - self._travel(index) if self._seeks_down(index) else -pull_off
            position[index] = 0.0 if self._forced() else below
        self.planner.position = tuple(position)
        self.mode, self.homed = "Idle", True
        self._configure()
        self._say(*(["[MSG:]"] if self.firmware.hal else []), "ok")

    def _found_no_switch(self) -> None:
        self.raise_alarm(9)
        self._stray_ok = not self.firmware.hal
        self.reset()

    def _within_travel(self, end: Joints) -> bool:
        return all(low <= end[index] <= high for index, low, high in self._envelope)

    def _cycles(self) -> list[list[int]]:
        """The axes that home together, group after group. Those of stock Grbl are built in."""
        masks = [int(self.settings.get(fw.CYCLE + n, 0)) for n in range(6)]
        axes = range(len(self.letters))
        groups = [[n for n in axes if mask >> n & 1] for mask in masks]
        return [
            each for each in (groups if self.firmware.hal else [[*axes[2:]], [*axes[:2]]]) if each
        ]

    def _homed_axes(self) -> list[int]:
        """With 32 in grblHAL's $22, an axis that is in no cycle is homed where it stands."""
        if self.firmware.hal and self._number(fw.HOMING) & 32:
            return list(range(len(self.letters)))
        return [index for cycle in self._cycles() for index in cycle]

    def _forced(self) -> bool:
        return bool(self._number(fw.HOMING) & 8) if self.firmware.hal else self.force_origin

    def _seeks_down(self, index: int) -> bool:
        return bool(self._number(fw.DIRECTION) >> index & 1)

    def _travel(self, index: int) -> float:
        return float(self.settings[fw.TRAVEL + index])

    def _soft_limits(self) -> Iterator[tuple[int, float, float]]:
        """Each axis may be on one side of its switch. grblHAL limits only those that it homes."""
        hal = self.firmware.hal
        pull_off = float(self.settings[fw.PULL_OFF]) * (hal and self._number(fw.HARD_LIMITS) & 1)
        for index in self._homed_axes():
            travel = self._travel(index) - pull_off
            if hal and not self._travel(index):
                continue
            if not self._forced():
                yield index, -travel, -pull_off
            else:
                yield (index, 0.0, travel) if self._seeks_down(index) else (index, -travel, 0.0)

    def _number(self, setting: int) -> int:
        return int(float(self.settings[setting]))

    def _configure(self) -> None:
        axes = range(len(self.letters))
        self.planner.speeds = [float(self.settings[fw.RATE + n]) / 60 for n in axes]
        self.planner.accelerations = [float(self.settings[fw.ACCELERATION + n]) for n in axes]
        self._mask = self._number(fw.REPORT_MASK)
        self._reports_homing = self.firmware.hal and bool(self._mask & 4096)
        self._envelope = list(self._soft_limits())

    def _greet(self) -> None:
        self._restart()
        self._say("", self.firmware.banner)
        if self.stop_pressed:
            self.raise_alarm(EMERGENCY_STOP)
        elif self._must_home():
            self.raise_alarm(grbl.HOMING_NEEDED)
            self._say("[MSG:Homing cycle required]")
        elif self.mode == "Alarm":
            self._say("[MSG:'$H'|'$X' to unlock]")

    def _must_home(self) -> bool:
        """In grblHAL's $22, 4 locks it until it is homed, and 64 lets a reset lift that lock."""
        flags = self._number(fw.HOMING)
        locked = flags & 5 == 5 and (self._cold or not flags & 64)
        return self.firmware.hal and locked and not self.homed

    def _say(self, *lines: str) -> None:
        for line in lines:
            self.send(line.encode() + b"\r\n")

    def _after_motion(self, then: Callable[[], None], dwell: float = 0.0) -> None:
        self._then, self._dwell = then, dwell

    def _acknowledge(self) -> None:
        self.send(b"ok\r\n")

    def _realtime(self, byte: bytes) -> None:
        planner, hal = self.planner, self.firmware.hal
        if byte == grbl.STATUS or (hal and byte in b"\x80\x87"):
            if (self.mode != "Home" or self._reports_homing) and (hal or not self._critical):
                self._report(full=byte == b"\x87")
        elif byte == grbl.HOLD or (hal and byte == b"\x82"):
            planner.holding |= self.mode == "Idle" or (self.mode == "Jog" and not hal)
        elif byte == grbl.RESUME or (hal and byte == b"\x81"):
            if planner.holding and not planner.speed and self.mode == "Idle":
                planner.holding = False
                self._say(*(["[MSG:]"] if hal else []))
        elif byte == grbl.JOG_CANCEL:
            planner.holding |= self.mode == "Jog"
            self._rx = b"" if hal else self._rx
        elif byte == grbl.RESET:
            self.reset()

    def _report(self, full: bool = False) -> None:
        planner, mask, state = self.planner, self._mask, self.mode
        if state == "Idle" and planner.holding:
            state = "Hold:1" if planner.speed else "Hold:0"
        elif state == "Idle" and planner.queue:
            state = "Run"
        if mask & 1:
            text = f"<{state}|MPos:{listed(planner.position)}"
        else:
            work = [at - by for at, by in zip(planner.position, self._offset, strict=True)]
            text = f"<{state}|WPos:{listed(work)}"
        if mask & 2:
            blocks = self.firmware.planner_blocks - (len(planner.queue) if state != "Home" else 0)
            text += f"|Bf:{blocks},{self.firmware.rx_bytes - len(self._rx)}"
        spindle = {"M3": "S", "M4": "C"}.get(self._modes["spindle"], "")
        if mask & 8 or not self.firmware.hal:
            text += f"|FS:{planner.speed * 60:.0f},{self._rpm if spindle else 0:.0f}"
        outputs = spindle + {"M7": "M", "M8": "F"}.get(self._modes["coolant"], "")
        if full:
            text += f"|WCO:{listed(self._offset)}|WCS:G54|Ov:100,100,100|A:{outputs}|Sc:|MPG:0"
            text += f"|H:{self.homed:d}|T:0|P:0|TLR:0|FW:grblHAL"
        else:
            text += self._extras.text(mask, state not in ("Idle", "Alarm"), self._offset, outputs)
        self.send(f"{text}>\r\n".encode())

    def _work(self) -> None:
        planner, hal = self.planner, self.firmware.hal
        while self._then is None and not planner.holding:
            if self._blocked is not None:
                if len(planner.queue) >= self.firmware.planner_blocks:
                    return
                planner.add(*self._blocked)
                self._blocked = None
                self._acknowledge()
            if not self._rx or (self._critical and not hal):
                return
            # The start of a line leaves the receive buffer for the line buffer.
            end = _LINE_END.search(self._rx)
            self._line += self._rx[: end.start() if end else None]
            self._rx = self._rx[end.end() :] if end else b""
            if end is not None:
                line, self._line = self._line, b""
                if line or not (hal and self._after_cr and end[0] == b"\n"):
                    self._take(significant(line.decode("latin-1")))
                self._after_cr = end[0] == b"\r"

    def _take(self, line: str) -> None:
        try:
            if len(line) > self.firmware.longest_line:
                raise Rejected(11)
            if line and self._critical and line not in ("$$", "$I", "$N"):
                raise Rejected(79)
            if line.startswith("$"):
                self._system(line)
            elif line and self.mode != "Idle":
                raise Rejected(9)
            elif line and self._error:
                raise Rejected(self._error)
            elif line:
                self._obey(read_command(line, self.letters))
            self._error = 0
        except Rejected as error:
            # grblHAL refuses all G-code after an error, until an empty line or a good $ command.
            self._error = error.args[0] if self.firmware.hal else 0
            self._say(f"error:{error.args[0]}")
            return
        moves = line and not line.startswith("$")
        if self._critical and not self.firmware.hal:
            self._stray_ok = True
        elif not (self._then or self._blocked or self._alarm_at_rest or (moves and self._critical)):
            self._acknowledge()

    def _system(self, line: str) -> None:
        firmware = self.firmware
        if line.startswith("$J="):
            self._jog(line[3:])
        elif line == "$G":
            self._say(firmware.parser_state(self._modes, self._feed, self._rpm))
        elif line == "$X":
            if self._must_home():
                raise Rejected(46)
            if self.mode == "Alarm":
                self.mode = "Idle"
                self._say("[MSG:Caution: Unlocked]")
        elif self.planner.queue:
            raise Rejected(8)
        elif line == "$H":
            if not self._number(fw.HOMING) & 1:
                raise Rejected(5)
            self.mode, self.homed = "Home", False
            self._seek_switches()
            if firmware.hal and self.planner.queue and not self._reports_homing:
                self._report()
        elif line == "$I":
            self._say(*firmware.build_info(len(self.letters), self.force_origin))
        elif line == "$N":
            self._say(*(f"$N{number}={text}" for number, text in enumerate(self.startup)))
        elif found := _STARTUP.fullmatch(line):
            self.startup[int(found[1])] = found[2]
        elif line == "$$":
            self._say(*self._setting_lines())
        elif line == "$#":
            self._say(*firmware.parameters(self._offset), f"[PRB:{listed(self._probed)}:0]")
        elif (found := _SETTING.fullmatch(line)) and int(found[1]) in self.settings:
            number, value = int(found[1]), float(found[2])
            if value < 0 or (not value and fw.STEPS <= number < fw.TRAVEL):
                raise Rejected(4)
            if number == fw.SOFT_LIMITS and value and not self._number(fw.HOMING) & 1:
                raise Rejected(10)
            decimals = len(self.settings[number].partition(".")[2])
            self.settings[number] = f"{value:.{decimals}f}"
            self._configure()
        else:
            raise Rejected(3 if firmware.hal or found else 2)

    def _setting_lines(self) -> list[str]:
        return [f"${number}={value}" for number, value in self.settings.items()]

    def _target(self, command: Command, distance: str) -> Joints:
        words, goal = command.words, zip(self.letters, self.planner.goal, self._offset, strict=True)
        if command.codes.get("once") == "G53":
            return tuple([words.get(letter, at) for letter, at, _ in goal])
        if distance == "G91":
            return tuple([at + words.get(letter, 0.0) for letter, at, _ in goal])
        return tuple([words.get(letter, at - by) + by for letter, at, by in goal])

    def _out_of_bounds(self, end: Joints) -> bool:
        limited = self.settings[fw.SOFT_LIMITS] != "0" and (self.homed or not self.firmware.hal)
        return limited and not self._within_travel(end)

    def _jog(self, line: str) -> None:
        if self.mode == "Alarm" or (self.mode == "Idle" and self.planner.queue):
            raise Rejected(8)
        command = read_command(line, self.letters)
        if not command.codes.keys() <= {"distance", "units", "once"}:
            raise Rejected(16)
        if not command.words.get("F"):
            raise Rejected(22)
        end = self._target(command, command.codes.get("distance", self._modes["distance"]))
        if self._out_of_bounds(end):
            raise Rejected(15)
        self.mode, self._blocked = "Jog", (end, command.words["F"] / 60)

    def _obey(self, command: Command) -> None:
        codes, words = command
        modes = {group: codes.get(group, code) for group, code in self._modes.items()}
        once, motion, feed = codes.get("once"), modes["motion"], words.get("F", self._feed)
        moves = once != "G92" and any(letter in words for letter in self.letters)
        if moves and motion != "G0" and not feed:
            raise Rejected(22)
        if codes.get("coolant") == "M7" and not self.firmware.hal:
            raise Rejected(20)
        if once == "G4" and "P" not in words:
            raise Rejected(28)
        self._modes, self._feed, self._rpm = modes, feed, words.get("S", self._rpm)
        if once == "G92":
            axes = zip(self.letters, self.planner.goal, self._offset, strict=True)
            self._offset = tuple([at - words.get(letter, at - by) for letter, at, by in axes])
            self._extras.offset = int(self.firmware.hal)
        if moves:
            self._move(self._target(command, modes["distance"]), motion, feed)
        elif once == "G4":
            self._after_motion(self._acknowledge, words["P"])
        elif "spindle" in codes or "coolant" in codes:
            self._extras.overrides = 0
            self._after_motion(self._acknowledge)

    def _move(self, end: Joints, motion: str, feed: float) -> None:
        if self._out_of_bounds(end):
            self._brake_then_alarm(2)
        elif motion in ("G0", "G1"):
            self._blocked = end, feed / 60 if motion == "G1" else float("inf")
        elif motion in ("G38.4", "G38.5"):
            self.raise_alarm(4)
        else:
            self.planner.add(end, feed / 60)
            self._after_motion(self._missed)

    def _brake_then_alarm(self, code: int) -> None:
        """Braking first is what lets an alarm keep the position."""
        if self.planner.speed:
            self.planner.holding, self._alarm_at_rest = True, code
        else:
            self.raise_alarm(code)

    def _missed(self) -> None:
        alarms = self._modes["motion"] == "G38.2"
        if alarms:
            self.raise_alarm(5)
        if self.firmware.hal or not alarms:
            self._probed = self.planner.position
        self._say(f"[PRB:{listed(self._probed)}:0]", "ok")

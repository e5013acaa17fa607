"""What a viewer can ask of a live run. Each request is met between two ticks."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field, FiniteFloat, ValidationError, validate_call

from bondwork.behaviours.engine.context import Prompt
from bondwork.behaviours.engine.errors import InputError
from bondwork.behaviours.nodes.ask_number import NumberPrompt
from bondwork.devices.device import DeviceError
from bondwork.devices.ros.control import RosControl
from bondwork.missions.executive.executive import Executive
from bondwork.missions.inspector.channel import Message
from bondwork.missions.inspector.debugger import Debugger
from bondwork.missions.inspector.jogging import Pendant, Refusal
from bondwork.missions.inspector.status import Question, Status
from bondwork.missions.records.readings import bad_readings

ACTIONS = "pause resume speed breakpoint inject answer abort jog home teach"
Speed = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Controls:
    """A request is `{"do": NAME, ...}`, with the arguments of the method of that name.

    Its reply has `status`, or what was `said`, or why it was `refused`.
    """

    def __init__(self, executive: Executive) -> None:
        self.executive = executive
        self.debugger = Debugger(executive)
        self.pendant = Pendant(executive)
        self._prompt: Prompt | None = None
        self._prompts_seen = 0
        self._actions = {name: validate_call(getattr(self, name)) for name in ACTIONS.split()}
        for device in executive.cell.devices.values():
            if isinstance(device, RosControl):
                # So that a resume from ROS also heeds an operator who is homing or stepping.
                device.obey = self._obey

    def handle(self, request: Message) -> Message:
        arguments = dict(request)
        name = str(arguments.pop("do", ""))
        try:
            if name == "status":
                return {"status": self.status().model_dump()}
            if name not in self._actions:
                raise Refusal(f'there is no control "{name}"')
            if self.executive.ending:
                raise Refusal("the mission is stopping")
            return {"said": self._actions[name](**arguments) or ""}
        except (Refusal, DeviceError, InputError) as error:
            return {"refused": str(error)}
        except ValidationError as error:
            return {"refused": f"{name}: {error.errors()[0]['msg']}"}
        except Exception as error:
            # Raised on, it would cost the run its controls, and a pause could never be released.
            return {"refused": f"{name} raised {type(error).__name__}: {error}"}

    def status(self) -> Status:
        executive, debugger = self.executive, self.debugger
        devices = executive.cell.devices
        readings = {name: dict(device.readings()) for name, device in devices.items()}
        return Status(
            time=executive.clock.now,
            paused=debugger.paused,
            stopping=bool(executive.ending),
            speed=debugger.speed,
            held=debugger.held.index if debugger.held else None,
            breakpoints=sorted(debugger.breakpoints),
            question=self._question(),
            readings=readings,
            bad={name: bad_readings(device, readings[name]) for name, device in devices.items()},
            pendant=self.pendant.status(),
        )

    def pause(self) -> None:
        """Pause, or stop whatever the pendant is doing."""
        self.pendant.cancel()
        self.debugger.pause()

    def resume(self, step: bool = False) -> str | None:
        if self.pendant.doing == "homing":
            raise Refusal("the arm is still homing")
        self.debugger.resume(step=step)
        self.pendant.going_back = self.debugger.paused
        return "The arm first goes back the way it was jogged" if self.debugger.paused else None

    def speed(self, times: Speed | None) -> None:
        if self.executive.simulation is None:
            raise Refusal("only a simulation has a speed")
        self.debugger.set_speed(times)

    def breakpoint(self, node: int, wanted: bool) -> None:
        nodes = self.executive.tree.nodes
        if not 0 <= node < len(nodes):
            raise Refusal(f"there is no node {node}")
        self.debugger.set_breakpoint(nodes[node], wanted)

    def inject(self, spelling: str) -> str:
        self.executive.injector.add(spelling)
        return f"Injected {spelling}"

    def answer(self, number: int, go_on: bool, value: FiniteFloat | None = None) -> None:
        question = self._question()
        if question is None or question.number != number:
            raise Refusal("that prompt has been answered")
        if go_on and question.wants_number and value is None and not self.executive.simulation:
            raise Refusal("that prompt wants a number")
        self.executive.operator.answer(go_on, value)

    def abort(self) -> None:
        self.pendant.cancel()
        self.executive.end("interrupted", "aborted", "the operator aborted the mission")

    def jog(self, device: str, axis: str, by: FiniteFloat) -> None:
        self.pendant.jog(device, axis, by)

    def home(self, device: str) -> None:
        self.pendant.home(device)

    def teach(self, device: str, key: str) -> str:
        return f"Taught {key} = {self.pendant.teach(device, key)}"

    def _obey(self, command: str) -> tuple[bool, str]:
        reply = self.handle({"do": command})
        return "refused" not in reply, str(reply.get("refused", reply.get("said")))

    def _question(self) -> Question | None:
        prompt = next(iter(self.executive.operator.waiting), None)
        if prompt is not self._prompt:
            self._prompt = prompt
            self._prompts_seen += 1
        if prompt is None:
            return None
        return Question(
            number=self._prompts_seen,
            message=prompt.message,
            wants_number=isinstance(prompt, NumberPrompt),
        )

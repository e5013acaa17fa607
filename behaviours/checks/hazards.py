"""Checks of what a tree needs from its cell, and of shapes that are legal but seldom meant."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator

from bondwork.behaviours.engine.errors import did_you_mean
from bondwork.behaviours.engine.node import Need
from bondwork.behaviours.files.problems import Findings
from bondwork.behaviours.files.resolver import Call

# Given the name and the class of a need, gives the name of what meets it or raises `LookupError`.
Find = Callable[[str, type], str]


def each_call(roots: Iterable[Call]) -> Iterator[Call]:
    """Each element once, however often its tree is called."""
    seen: set[Call] = set()
    waiting = list(roots)
    while waiting:
        if (call := waiting.pop()) not in seen:
            seen.add(call)
            waiting += call.children
            yield call


def check_needs(calls: Iterable[Call], findings: Findings, find: Find) -> None:
    for call in calls:
        for need in call.type.needs:
            asked = call.bindings.get(need.name)
            try:
                found = find(asked or need.name, need.type)
            except LookupError as error:
                if not need.optional or asked not in (None, need.name):
                    findings.error(call.element, f"{call.type.name} {error.args[0]}")
                continue
            # A cell's only device of a class stands in for the default name, not for one written.
            if asked and asked not in (found, need.name):
                message = f'the cell has no {need.type.__name__} called "{asked}"'
                findings.error(
                    call.element, f'{call.type.name}: {message}. Did you mean "{found}"?'
                )


def warn_of_hazards(
    calls: Iterable[Call], findings: Findings, find: Find | None, reasons: Collection[str]
) -> None:
    for call in calls:
        name = call.type.name
        if name in ("ReactiveSequence", "ReactiveFallback", "WhileDoElse"):
            _slow_guards(call, findings)
        elif name in ("Parallel", "ParallelAll", "PipelineSequence"):
            _shared_actuators(call, findings, find)
        elif name == "FailedWith" and isinstance(asked := call.bindings.get("reason"), list):
            for reason in asked:
                if reason not in reasons and (
                    hint := did_you_mean(reason, reasons, closeness=0.85)
                ):
                    findings.warn(call.element, f'no node fails with "{reason}".{hint}')


def _slow_guards(call: Call, findings: Findings) -> None:
    reactive = call.type.name != "WhileDoElse"
    for guard in call.children[: -1 if reactive else 1]:
        if (slow := _lasting(guard)) is None:
            continue
        because = "" if slow is guard else f" ({slow.name} is)"
        effect = (
            "it starts again on each tick, and halts the children after it"
            if reactive
            else "it is not run again once it has answered"
        )
        subject = f"the guard {guard.name} is long-running{because}"
        findings.warn(guard.element, f"{subject}, so under {call.type.name} {effect}")


def _lasting(guard: Call) -> Call | None:
    """A node in a guard that can be running on any tick."""
    once = set(each_call(call for call in each_call([guard]) if call.type.name == "RunOnce"))
    return next((call for call in each_call([guard]) if call.type.lasts and call not in once), None)


def _shared_actuators(call: Call, findings: Findings, find: Find | None) -> None:
    owners: dict[str, Call] = {}
    for branch in call.children:
        users = {
            _device(inner, need, find): inner
            for inner in each_call([branch])
            for need in inner.type.needs
            if need.exclusive
        }
        for device, user in users.items():
            if device in owners:
                findings.warn(
                    call.element,
                    f'two parallel branches need the actuator "{device}", so one must wait: '
                    f"{_placed(owners[device], call)} and {_placed(user, call)}",
                )
        owners = {**users, **owners}


def _device(call: Call, need: Need, find: Find | None) -> str:
    name: str = call.bindings.get(need.name, need.name)
    try:
        return find(name, need.type) if find else name
    except LookupError:
        return name


def _placed(call: Call, near: Call) -> str:
    element = call.element
    file = "line " if element.file == near.element.file else f"{element.file}:"
    return f"{call.name} at {file}{element.line}"

"""`@skill`: a typed function whose signature declares its ports and what it needs."""

from __future__ import annotations

import functools
import inspect
import typing
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Annotated, Any, Never, NoReturn, TypeVar, overload

from bondwork.behaviours.engine.node import Need, NodeType
from bondwork.behaviours.engine.ports import REQUIRED, Port, annotated_port
from bondwork.devices.device import Device
from bondwork.skills.bundle import Bundle, gathering
from bondwork.skills.skill_node import SkillNode

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

# `arm: Watch[Arm]` is a device that the skill only reads, so it does not have to own it.
Watch = Annotated[T, "watch"]


@overload
def skill(function: F, /) -> F: ...
@overload
def skill(*, gives: str | Sequence[str] = ..., fails: Sequence[str] = ...) -> Callable[[F], F]: ...
def skill(
    function: F | None = None,
    /,
    *,
    gives: str | Sequence[str] = "result",
    fails: Sequence[str] = (),
) -> F | Callable[[F], F]:
    """Make a function usable in trees: `pick_block` becomes `PickBlock`. It stays callable.

    Parameters before the `*` are needs, found by class: devices, the cell's tables, the `Clock`,
    the `Journal` and the `Job`. One written `Ranger | None` is None in a cell that has none.
    Those after the `*` are input ports. The return value goes to the
    output port that `gives` names, or to several if it is a tuple. `fails` lists the reasons that
    the skill raises `Failure` with. A plain function that returns bool is a condition.
    `Annotated[float, "text"]` describes a port.
    """

    def declare(function: F) -> F:
        outputs = (gives,) if isinstance(gives, str) else tuple(gives)
        function.node_type = _node_type(function, outputs, tuple(fails))  # type: ignore[attr-defined]
        return function

    return declare if function is None else declare(function)


def _node_type(
    function: Callable[..., Any], outputs: tuple[str, ...], reasons: tuple[str, ...]
) -> NodeType:
    hints = typing.get_type_hints(function, include_extras=True)
    acts = inspect.iscoroutinefunction(function)
    needs: dict[str, Need] = {}
    ports, bundles = {}, {}
    parameters = inspect.signature(function).parameters
    for name, parameter in parameters.items():
        if name not in hints:
            raise TypeError(f'the skill {function.__name__} needs a type on "{name}"')
        if parameter.kind is parameter.KEYWORD_ONLY:
            default = REQUIRED if parameter.default is parameter.empty else parameter.default
            ports[name] = annotated_port(name, hints[name], default)
            continue
        wanted = {name: hints[name]}
        if isinstance(hints[name], type) and issubclass(hints[name], Bundle):
            bundles[name] = hints[name]
            wanted = typing.get_type_hints(hints[name], include_extras=True)
        for key, hint in wanted.items():
            needs[key] = need = _need(function, key, hint, acts)
            if issubclass(need.type, Device):
                which = f"Which {need.type.__name__} of the cell"
                ports[key] = Port(key, str, key, which, fixed=True)
    gather = gathering(function, bundles, parameters.keys() - bundles.keys())
    returns = hints.get("return", type(None))
    condition = returns is bool and not acts
    if condition or returns in (type(None), NoReturn, Never):
        outputs = ()
    kinds = typing.get_args(returns) if outputs[1:] else [returns] * len(outputs)
    if len(kinds) != len(outputs):
        raise TypeError(
            f"{function.__name__} gives {len(outputs)} values, so it returns such a tuple"
        )
    for name, kind in zip(outputs, kinds, strict=True):
        output, given = annotated_port(name, kind), ports.get(name)
        ports[name] = replace(
            output,
            default=given.default if given else REQUIRED,
            description=output.description or (given.description if given else ""),
            direction="inout" if given else "output",
        )
    return NodeType(
        "".join(word.capitalize() for word in function.__name__.split("_")),
        "Condition" if condition else "Action",
        functools.partial(SkillNode, function=gather, outputs=outputs),
        ports,
        inspect.getdoc(function) or "",
        needs=tuple(needs.values()),
        reasons=reasons,
        lasts=acts,
        succeeds=returns not in (NoReturn, Never),
        module=function.__module__,
    )


def _need(function: Callable[..., Any], name: str, hint: Any, acts: bool) -> Need:
    if optional := typing.get_args(hint)[1:] == (type(None),):
        hint = typing.get_args(hint)[0]
    watched = typing.get_origin(hint) is Annotated
    kind = typing.get_args(hint)[0] if watched else hint
    if not isinstance(kind, type) or kind.__module__ == "builtins":
        raise TypeError(f'"{name}" is a port of {function.__name__}, so it goes after the "*"')
    actuator = issubclass(kind, Device) and bool(kind.BUSY)
    return Need(name, kind, acts and actuator and not watched, optional)

"""Following each key through the subtrees: who writes it, who reads it, and as what."""

from __future__ import annotations

import enum
import itertools
import typing
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from bondwork.behaviours.engine.blackboard import Blackboard
from bondwork.behaviours.engine.ports import (
    REQUIRED,
    Key,
    Port,
    convert,
    members,
    spell,
    takes_text,
    type_name,
)
from bondwork.behaviours.files.node_models import Foreign, is_modelled
from bondwork.behaviours.files.problems import Findings
from bondwork.behaviours.files.resolver import Call
from bondwork.behaviours.files.xml import Element
from bondwork.behaviours.script.operators import AMBIGUOUS, keep_type
from bondwork.behaviours.script.parser import Script


@dataclass(frozen=True, eq=False)
class _Use:
    element: Element
    who: str
    board: Blackboard
    key: str
    type: Any = Any
    # The value that is written, if the file spells it out.
    value: Any = REQUIRED
    # Whether it is an error for the key not to be set by now.
    needed: bool = False
    scripted: bool = False
    # Whether only a TreeNodesModel, which may be stale, gives its type.
    modelled: bool = False

    def seen_from(self, other: Element) -> str:
        same_file = other.file == self.element.file
        place = (
            f"line {self.element.line}" if same_file else f"{self.element.file}:{self.element.line}"
        )
        return f"{self.who} at {place}"


@dataclass
class _Entry:
    reads: list[_Use] = field(default_factory=list)
    writes: list[_Use] = field(default_factory=list)
    # Whether some write can make the key, as opposed to only changing it.
    made: bool = False
    # Whether a port names it, and whether a script sets it with "=". The two together make it.
    declared: bool = False
    changed: bool = False


def check_keys(
    root: Call,
    findings: Findings,
    enums: Mapping[str, Any],
    given: Mapping[str, object] | None,
    scripts: bool,
) -> None:
    """Report clashes of type and, if all the `given` keys are known, keys that nothing writes."""
    flow = _Flow(findings, enums, scripts)
    top = Blackboard()
    for key, value in (given or {}).items():
        literal = value if isinstance(value, str) else REQUIRED
        flow.write(_Use(root.element, "", top, key, value=literal))
    flow.walk(root, top)
    for (board, name), entry in flow.entries.items():
        if entry.made or (entry.declared and entry.changed):
            flow.check_types(entry)
            flow.check_values(entry)
        elif given is not None and board not in flow.unknowable:
            flow.report_unwritten(board, name, entry)


class _Flow:
    def __init__(self, findings: Findings, enums: Mapping[str, Any], scripts: bool) -> None:
        self.findings = findings
        self.enums = enums
        self.scripts = scripts
        self.entries: dict[tuple[Blackboard, str], _Entry] = defaultdict(_Entry)
        self.names: dict[Blackboard, set[str]] = defaultdict(set)
        self.callers: dict[Blackboard, Call] = {}
        # The boards that an unread tree, or a py_trees client, may write anything to.
        self.unknowable: set[Blackboard] = set()

    def read(self, use: _Use) -> None:
        self.entries[use.board.locate(use.key)].reads.append(use)

    def write(self, use: _Use, makes: bool = True) -> None:
        board, name = use.board.locate(use.key)
        entry = self.entries[board, name]
        entry.writes.append(use)
        if makes:
            entry.made = True
            self.names[board].add(name)

    def walk(self, call: Call, board: Blackboard) -> None:
        if call.conditions:
            for name, script in call.conditions.scripts.items():
                self.script(script, call, f'"{name}"', board)
        if call.type.writes_any:
            self.unknowable.add(board.locate("any")[0])
            for key in board.aliases:
                self.write(_Use(call.element, call.name, board, key))
        for key in call.doubtful:
            self.write(_Use(call.element, call.name, board, key))
        if call.type.kind == "SubTree":
            board = self.enter(call, board)
        elif call.bindings or call.type.ports:
            self.ports(call, board)
        for child in call.children:
            self.walk(child, board)

    def enter(self, call: Call, outer: Blackboard) -> Blackboard:
        inner = call.inner_board(outer)
        self.callers[inner] = call
        for port, bound in call.remaps.items():
            if not isinstance(bound, Key):
                self.write(_Use(call.element, "the SubTree", inner, port, value=bound))
            elif not call.children:
                self.write(_Use(call.element, "the SubTree", inner, port))
        if call.autoremap and not call.children:
            self.unknowable.add(outer.locate("any")[0])
        return inner

    def ports(self, call: Call, board: Blackboard) -> None:
        ports = call.type.ports
        defaults = {name: port.default for name, port in ports.items()}
        for name, bound in {**defaults, **call.bindings}.items():
            if isinstance(bound, Script):
                self.script(bound, call, "the script", board)
            if not isinstance(bound, Key):
                continue
            port = ports.get(name) or Port(name, default=None, direction="inout")
            who = f'{call.type.name}\'s port "{name}"'
            self.entries[board.locate(bound.name)].declared = True
            use = _Use(call.element, who, board, bound.name, modelled=is_modelled(call.type))
            if port.direction != "output":
                needed = port.required or isinstance(port.default, Key)
                self.read(replace(use, type=port.type, needed=needed))
            if port.direction != "input":
                # What a node only hands on is judged by its value, as a literal at a port is.
                values = _handed_on(call)
                kind = Any if values and port.type is str else port.type
                for value in values or [REQUIRED]:
                    makes = port.direction == "output" or not port.required
                    self.write(replace(use, type=kind, value=value), makes)

    def script(self, script: Script, call: Call, who: str, board: Blackboard) -> None:
        if not self.scripts:
            return
        for mistake in script.mistakes:
            self.findings.error(call.element, f'in "{script}": {mistake}')
        existing = {*script.reads, *script.changes}
        for key in (*script.reads, *script.changes):
            if key not in self.enums:
                self.read(_Use(call.element, who, board, key, needed=True))
                self.entries[board.locate(key)].changed |= key not in script.reads
            elif self.enums[key] is AMBIGUOUS:
                message = f'"{key}" is a member of two enums, with different values'
                self.findings.error(call.element, message)
        for key, value in script.writes:
            use = _Use(call.element, who, board, key, Any, value, key in existing, scripted=True)
            self.write(use, makes=key not in existing)
            existing.add(key)

    def check_types(self, entry: _Entry) -> None:
        writes, reads = _one_of_each_type(entry.writes), _one_of_each_type(entry.reads)
        clashes = [(w, r) for w in writes for r in reads if not _fits(w.type, r.type)]
        for group in (writes, () if writes else reads):
            clashes += [
                (one, other)
                for one, other in itertools.combinations(group, 2)
                if not _fits(one.type, other.type) and not _fits(other.type, one.type)
            ]
        for first, second in clashes:
            message = (
                f'the key "{second.key}" has two types: {type_name(second.type)} for {second.who}, '
                f"but {type_name(first.type)} for {first.seen_from(second.element)}"
            )
            if (caller := self.renaming_caller(second) or self.renaming_caller(first)) is not None:
                message += f", through the SubTree at {caller.element.file}:{caller.element.line}"
            # Two names from another program may well be one type.
            unsure = _is_foreign(first.type) and _is_foreign(second.type)
            report = self.findings.warn if unsure else self.reporter(first, second)
            report(second.element, message)

    def reporter(self, *uses: _Use) -> Callable[[Element, str], None]:
        stale = any(use.modelled for use in uses)
        return self.findings.elsewhere if stale else self.findings.error

    def check_values(self, entry: _Entry) -> None:
        spelt = [use for use in entry.writes if use.value is not REQUIRED]
        for reader in _one_of_each_type(entry.reads) if spelt else ():
            for writer in spelt:
                text = spell(writer.value)
                try:
                    convert(text if text is writer.value else text.removesuffix(".0"), reader.type)
                except ValueError as error:
                    place = writer.element if writer.who else reader.element
                    self.reporter(reader)(
                        place,
                        f'the key "{writer.key}" is given "{text}", which is the wrong type for '
                        f"{reader.seen_from(place)}: {error}",
                    )
        if spelt and spelt[0] is entry.writes[0] and spelt[0].scripted:
            for later in (use for use in spelt[1:] if use.scripted):
                try:
                    keep_type(later.key, spelt[0].value, later.value, self.enums)
                except ValueError as error:
                    message = f"{error}, after {spelt[0].seen_from(later.element)}"
                    (self.findings.error if later.needed else self.findings.warn)(
                        later.element, message
                    )

    def report_unwritten(self, board: Blackboard, name: str, entry: _Entry) -> None:
        for use in entry.reads:
            place, subject = use.element, f'the key "{use.key}" is read by {use.who}'
            if (caller := self.renaming_caller(use)) is not None:
                place = caller.element
                subject = f'the key "{name}" is passed to the tree "{caller.bindings["ID"]}"'
            known = itertools.chain(self.names[board], board.aliases)
            if use.needed:
                advice = self.advice(board, name) or self.findings.hint(name, known)
                if not advice and use.element in [each.element for each in entry.writes]:
                    advice = ' In a script, only ":=" creates a key.'
                self.findings.elsewhere(place, f"{subject}, but never written.{advice}")
            elif hint := self.findings.hint(name, known, closeness=0.85):
                self.findings.warn(place, f"{subject}, but never written.{hint}")

    def renaming_caller(self, use: _Use) -> Call | None:
        """The outermost SubTree that names the key on its way: a slip would be there."""
        board, key, found = use.board, use.key, None
        while board.parent is not None and board.locate(key)[0] is not board and key[0] != "@":
            if key in board.aliases:
                found, key = self.callers[board], board.aliases[key]
            board = board.parent
        return found

    def advice(self, board: Blackboard, name: str) -> str:
        outer = board.parent
        if outer is None:
            return ""
        holder, known_as = outer.locate(name)
        if known_as not in self.names[holder]:
            return ""
        element = self.callers[board].element
        return f' The SubTree at {element.file}:{element.line} could pass it: {name}="{{{name}}}".'


def _handed_on(call: Call) -> list[Any]:
    """The literals that a SetBlackboard or a Loop writes."""
    if call.type.name == "SetBlackboard" and isinstance(call.bindings.get("value"), str):
        return [call.bindings["value"]]
    queue = call.bindings.get("queue") if call.type.name == "LoopString" else None
    return queue if isinstance(queue, list) else []


def _one_of_each_type(uses: list[_Use]) -> list[_Use]:
    typed = {(repr(use.type), use.modelled): use for use in reversed(uses) if use.type is not Any}
    return sorted(typed.values(), key=uses.index)


def _is_foreign(kind: Any) -> bool:
    return Foreign in getattr(kind, "__mro__", ())


def _fits(given: Any, wanted: Any) -> bool:
    """Whether a value that is declared as `given` could be one that `wanted` takes."""
    return any(_class_fits(one, other) for one in members(given) for other in members(wanted))


def _class_fits(given: Any, wanted: Any) -> bool:
    if given is str and takes_text(wanted):
        return True
    given, wanted = (typing.get_origin(kind) or kind for kind in (given, wanted))
    if Any in (given, wanted) or (given, wanted) in _WIDENINGS:
        return True
    if (isinstance(wanted, enum.EnumMeta) and given is int) or (
        isinstance(given, enum.EnumMeta) and wanted in (int, float, str)
    ):
        return True
    for one, other in ((given, wanted), (wanted, given)):
        if _is_foreign(one) and not _is_foreign(other) and other not in (int, float, bool, str):
            # Another program's name for a type cannot be held against one of Python's classes.
            return True
    try:
        if all(issubclass(kind, Collection) and kind is not str for kind in (given, wanted)):
            return True
        return issubclass(given, wanted) or issubclass(wanted, given)
    except TypeError:
        # A Literal, a TypeVar or a Protocol: there is no telling.
        return True


_WIDENINGS = ((int, float), (int, str), (float, str), (bool, str))

"""Matching each element of a tree to its node type, and each attribute to a port."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from bondwork.behaviours.engine.blackboard import Blackboard
from bondwork.behaviours.engine.errors import did_you_mean
from bondwork.behaviours.engine.node import NodeType
from bondwork.behaviours.engine.ports import REQUIRED, Key, Port, convert, key_in
from bondwork.behaviours.files import node_models
from bondwork.behaviours.files.document import Document
from bondwork.behaviours.files.problems import Findings
from bondwork.behaviours.files.xml import MAX_DEPTH, MAX_NODES, Element
from bondwork.behaviours.nodes.registry import BUILT_IN_TYPES, Registry
from bondwork.behaviours.script.conditions import CONDITIONS, ScriptedConditions
from bondwork.behaviours.script.parser import Script

_SUBTREE = BUILT_IN_TYPES["SubTree"]
_PARALLEL = BUILT_IN_TYPES["Parallel"]
_AUTOREMAP = ("_autoremap", "__autoremap", "__shared_blackboard")
_OLD_NAMES = {"RetryUntilSuccesful": "RetryUntilSuccessful"}
_OLD_PORTS = {
    "threshold": "success_count",
    "success_threshold": "success_count",
    "failure_threshold": "failure_count",
}
_KEY_NAME = re.compile(r"@?[^\W\d][\w./-]*")


@dataclass(slots=True, eq=False)
class Call:
    """One element of a tree, understood. A SubTree's child is shared by all who call that tree."""

    type: NodeType
    name: str
    bindings: dict[str, Any]
    children: list[Call]
    element: Element
    conditions: ScriptedConditions | None = None
    autoremap: bool = False
    # The nodes in it, and their levels, with subtrees expanded.
    size: int = 1
    height: int = 1
    # Keys in attributes that had errors. They may be written, so they cause no further errors.
    doubtful: tuple[str, ...] = ()

    @property
    def remaps(self) -> dict[str, Key | str]:
        """What a SubTree hands to its tree."""
        return {port: bound for port, bound in self.bindings.items() if port != "ID"}

    def inner_board(self, outer: Blackboard) -> Blackboard:
        """A new blackboard for a SubTree's tree."""
        inner = Blackboard(outer, name=self.name, autoremap=self.autoremap)
        for port, bound in self.remaps.items():
            if isinstance(bound, Key):
                inner.aliases[port] = bound.name
            else:
                inner.preset(port, bound)
        return inner


class Resolver:
    """It carries on past each error, so that one pass finds them all. Only a limit raises."""

    def __init__(self, document: Document, registry: Registry, findings: Findings) -> None:
        self.document = document
        self.registry = registry
        self.findings = findings
        self.trees: dict[str, Call | None] = {}
        # The calls of the nodes that need something from the context.
        self.needy: list[Call] = []
        self._open: list[str] = []
        self._stand_ins: dict[str, NodeType] = {}
        self._hints: dict[str, str] = {}

    def tree(self, name: str, caller: Element, depth: int = 0) -> Call | None:
        """A tree's root, or None if it has none that can be used."""
        if name in self._open:
            loop = " → ".join([*self._open[self._open.index(name) :], name])
            self.findings.error(caller, f'the tree "{name}" is recursive: it calls itself, {loop}')
            return None
        if name in self.trees:
            return self.trees[name]
        if (element := self.document.trees.get(name)) is None:
            hint = self.findings.hint(name, self.document.trees)
            self.findings.elsewhere(caller, f'there is no tree "{name}".{hint}')
            return None
        if name in BUILT_IN_TYPES:
            self.findings.error(element, f'a tree cannot have the ID "{name}", which is a node')
        if len(element.children) != 1:
            count = len(element.children)
            self.findings.error(element, f"a BehaviorTree holds one child node, not {count}")
        self._open.append(name)
        root = None
        for child in reversed(element.children):
            root = self.node(child, depth + 1)
        self.trees[self._open.pop()] = root
        return root

    def node(self, element: Element, depth: int) -> Call:
        if depth > MAX_DEPTH:
            raise element.error(f"nodes are nested deeper than the limit of {MAX_DEPTH}")
        type_name = element.tag
        if type_name in node_models.CHILDREN:
            type_name = element.attributes.get("ID", "")
        node_type = self.registry.get(type_name) or self._other_type(type_name, element)
        call = Call(node_type, element.attributes.get("name") or type_name, {}, [], element)
        if node_type is _SUBTREE:
            called = self._subtree(call, type_name)
            if called and (root := self.tree(called, element, depth)):
                call.children.append(root)
        else:
            self._bind(call)
            if node_type.needs:
                self.needy.append(call)
            for child in element.children:
                call.children.append(self.node(child, depth + 1))
        if call.children:
            call.size += sum(child.size for child in call.children)
            call.height += max(child.height for child in call.children)
            if depth + call.height - 1 > MAX_DEPTH:
                raise element.error(f"nodes are nested deeper than the limit of {MAX_DEPTH}")
            if call.size > MAX_NODES:
                raise element.error(f"this expands to more nodes than the limit of {MAX_NODES:,}")
        return call

    def _other_type(self, name: str, element: Element) -> NodeType:
        """The type for a name that is not registered: an old name's, or else a stand-in."""
        old = element.file in self.document.old_files
        if name == "SubTreePlus" or (old and name in self.document.trees):
            return _SUBTREE
        if name in _OLD_NAMES:
            return BUILT_IN_TYPES[_OLD_NAMES[name]]
        if not name:
            self.findings.error(element, f'<{element.tag}> needs an "ID" that names its node')
            return node_models.unknown_type(element.tag, element)
        model = self.document.models.get((False, name))
        if name not in self._hints:
            self._hints[name] = self._hint(name, model is not None)
        elif self.findings.lenient:
            return self._stand_in(name, model, element)
        self.findings.elsewhere(element, f'there is no node "{name}".{self._hints[name]}')
        return self._stand_in(name, model, element)

    def _stand_in(self, name: str, model: Element | None, element: Element) -> NodeType:
        if model is None:
            return node_models.unknown_type(name, element)
        if name not in self._stand_ins:
            self._stand_ins[name] = node_models.modelled_type(name, model)
        return self._stand_ins[name]

    def _hint(self, name: str, modelled: bool) -> str:
        if name in self.document.trees:
            return f' To run that tree, write <SubTree ID="{name}"/>.'
        if modelled:
            return " Only the TreeNodesModel describes it."
        known = [each.name for each in self.registry]
        return self.findings.hint(
            name, known + [key for tree, key in self.document.models if not tree]
        )

    def _bind(self, call: Call) -> None:
        element, node_type = call.element, call.type
        given = []
        for name, text in element.attributes.items():
            if name == "name" and name not in node_type.ports:
                continue
            port = node_type.ports.get(name) or node_type.ports.get(_OLD_PORTS.get(name, ""))
            if port is not None:
                # An editor saves a port that has not been filled in as a blank.
                if text or port.required or port.type is str:
                    given.append(port.name)
                    self._bind_port(call, port, text)
            elif name[0] == "_":
                self._reserved(call, name, text)
            elif name == "ID" and element.tag in node_models.CHILDREN:
                continue
            elif node_type.open:
                call.bindings[name] = key_in(text, name) or text
            else:
                hint = did_you_mean(name, (*node_type.ports, "name"))
                message = f'{node_type.name} has no port "{name}".{hint}'
                self._refuse(call, text, message, node_models.is_modelled(node_type))
                # The port that was meant is not reported as missing: one slip, one error.
                given += [port for port in node_type.ports if f'"{port}"' in hint]
        if node_type is _PARALLEL and "threshold" in element.attributes:
            # Early in version 3 it failed only once the threshold was out of reach.
            call.bindings.setdefault("failure_count", -1)
        for name in node_type.required:
            if name not in given:
                self.findings.error(element, f'{node_type.name} is missing its port "{name}"')
        fewest, most = node_type.children
        count = len(element.children)
        if count < fewest or (most is not None and count > most):
            wanted = _child_count(fewest, most)
            self.findings.error(element, f"{node_type.name} takes {wanted}, but has {count}")
        elif node_type.objection and (objection := node_type.objection(call.bindings, count)):
            self.findings.error(element, f"{node_type.name}: {objection}")

    def _bind_port(self, call: Call, port: Port, text: str) -> None:
        key = key_in(text, port.name)
        old = port.direction == "output" and call.element.file in self.document.old_files
        if key is None and text.strip() and (port.bare or old):
            key = Key(text.strip())
        try:
            if key is not None and port.fixed:
                raise ValueError("it is needed when the tree is loaded, so it cannot be a key")
            if key is None and (port.direction == "output" or port.bare):
                if not text and not port.required:
                    return
                raise ValueError(f'it needs a key, as in "{{{text.strip() or "key"}}}"')
            call.bindings[port.name] = key or (text if port.verbatim else convert(text, port.type))
        except ValueError as error:
            excusable = (port.bare and not text) or node_models.is_modelled(call.type)
            self._refuse(call, text, f'{call.type.name}, port "{port.name}": {error}', excusable)

    def _refuse(self, call: Call, text: str, message: str, excusable: bool = False) -> None:
        (self.findings.elsewhere if excusable else self.findings.error)(call.element, message)
        call.doubtful += tuple(_KEY_NAME.findall(text[:1000]))

    def _reserved(self, call: Call, name: str, text: str) -> None:
        """An attribute that starts with an underscore: a condition, or else an editor's note."""
        if name not in CONDITIONS:
            if hint := did_you_mean(name, (*CONDITIONS, "_autoremap"), closeness=0.8):
                hint = "" if name == "_autoremap" else hint
                self.findings.warn(call.element, f'"{name}" does nothing here.{hint}')
            return
        try:
            scripts = call.conditions.scripts if call.conditions else {}
            call.conditions = ScriptedConditions({**scripts, name: Script.from_text(text)})
        except ValueError as error:
            self._refuse(call, text, f'{call.name}, script "{name}": {error}')

    def _subtree(self, call: Call, written_as: str) -> str:
        """Bind a SubTree's attributes. Returns the ID of its tree."""
        element = call.element
        attributes = dict(element.attributes)
        called = attributes.pop("ID", "" if written_as.startswith("SubTree") else written_as)
        call.name, call.bindings["ID"] = attributes.pop("name", "") or called, called
        if not called:
            self.findings.error(element, 'SubTree is missing its port "ID"')
        if element.children:
            self.findings.error(element, "SubTree takes no children: its tree is defined apart")
        old = written_as != "SubTreePlus" and element.file in self.document.old_files
        for name, text in attributes.items():
            if name in _AUTOREMAP:
                try:
                    call.autoremap |= convert(text, bool)
                except ValueError as error:
                    self.findings.error(element, f'SubTree, "{name}": {error}')
            elif name[0] == "_":
                self._reserved(call, name, text)
            else:
                bare = old and _KEY_NAME.fullmatch(text)
                call.bindings[name] = Key(text) if bare else key_in(text, name) or text
        model = self.document.models.get((True, called))
        if model is not None and not call.autoremap and not old:
            self._take_defaults(call, model)
        return called

    def _take_defaults(self, call: Call, model: Element) -> None:
        for name, port in node_models.model_ports(model).items():
            if name in call.bindings or name[0] == "_":
                continue
            if port.default is REQUIRED:
                message = f'the tree "{call.bindings["ID"]}" is missing its port "{name}"'
                self.findings.error(call.element, f"{message}, which has no default in its model")
            else:
                call.bindings[name] = key_in(port.default, name) or port.default


def _child_count(fewest: int, most: int | None) -> str:
    if most is None:
        return f"at least {fewest} child{'ren' * (fewest > 1)}"
    if most != fewest:
        return f"{fewest} or {most} children"
    return {0: "no children", 1: "1 child"}.get(most, f"{most} children")

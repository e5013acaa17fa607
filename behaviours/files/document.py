"""A tree file, with those that it includes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from bondwork.behaviours.engine.errors import InputError, did_you_mean
from bondwork.behaviours.files.problems import Findings
from bondwork.behaviours.files.text import absolute, is_file, read_text
from bondwork.behaviours.files.xml import Element as Element
from bondwork.behaviours.files.xml import parse

MAX_BYTES = 16 << 20
MAX_FILES = 200
_SECTIONS = ("BehaviorTree", "include", "TreeNodesModel")


@dataclass
class Document:
    root: Element
    trees: dict[str, Element] = field(default_factory=dict)
    # The text of each file that was read, the main one first.
    sources: dict[Path, str] = field(default_factory=dict)
    # The entries of each TreeNodesModel, by whether they are of a subtree, and their ID.
    models: dict[tuple[bool, str], Element] = field(default_factory=dict)
    # The files that are in the format's version 3.
    old_files: set[str] = field(default_factory=set)
    # What is amiss with the files as a whole: the name of a method of Findings, where, and what.
    remarks: list[tuple[str, Element | InputError, str]] = field(default_factory=list)

    @property
    def main(self) -> str | None:
        """The ID of the tree that runs if none is asked for."""
        if (named := self.root.attributes.get("main_tree_to_execute")) is not None:
            return named
        candidates = self.own_trees or list(self.trees)
        if len(candidates) > 1:
            candidates = [name for name in candidates if name not in self._called]
        return candidates[0] if len(candidates) == 1 else None

    @cached_property
    def _called(self) -> set[str]:
        """The names that may be calls. Version 3 lets a tree's ID stand as a node."""
        names, waiting = set(), [node for tree in self.trees.values() for node in tree.children]
        while waiting:
            node = waiting.pop()
            waiting += node.children
            if node.tag.startswith("SubTree") or node.file in self.old_files:
                names.add(node.attributes.get("ID", node.tag))
        return names

    @property
    def own_trees(self) -> list[str]:
        return [name for name, tree in self.trees.items() if tree.file == self.root.file]

    def with_only(self, tree: str, node: str, attributes: dict[str, str]) -> Document:
        """A document whose only tree, with the ID `tree`, is this one node."""
        holder = Element("BehaviorTree", {}, [Element(node, attributes, (), tree, 1)], tree, 1)
        return Document(self.root, {tree: holder})

    def tell(self, findings: Findings) -> None:
        for severity, place, message in self.remarks:
            if isinstance(place, InputError):
                findings.add(place, self.root.file)
            else:
                getattr(findings, severity)(place, message)


def read_document(path: Path, search_path: Sequence[str | Path] = ()) -> Document:
    """Read a tree file. An include is looked for beside its file, then along `search_path`.

    Only a main file that cannot be read raises `InputError`: the rest is left to the checker.
    """
    document = Document(Element("root", {}, (), str(path), 1))
    gatherer = _Gatherer(document, [Path(folder) for folder in search_path])
    document.root = gatherer.read(path)
    gatherer.gather(document.root)
    return document


class _Gatherer:
    def __init__(self, document: Document, search_path: Sequence[Path]) -> None:
        self.document = document
        self.search_path = search_path
        self.open_files: list[str] = []

    def remark(self, severity: str, place: Element | InputError, message: str = "") -> None:
        self.document.remarks.append((severity, place, message))

    def read(self, path: Path) -> Element:
        text = self.document.sources[Path(absolute(path))] = read_text(path, max_bytes=MAX_BYTES)
        root, surplus_line = parse(text, str(path))
        if root.tag != "root":
            raise root.error(f"a tree file starts with <root>, not <{root.tag}>")
        if surplus_line is not None:
            message = "this comes after </root>, so it is not read. Is a comment inside a comment?"
            self.remark("elsewhere", replace(root, line=surplus_line), message)
        return root

    def gather(self, root: Element) -> None:
        self.version(root)
        self.open_files.append(absolute(root.file))
        for child in root.children:
            if child.tag == "include":
                self.include(child)
        self.open_files.pop()
        for child in root.children:
            if child.tag == "BehaviorTree":
                self.tree(child)
            elif child.tag == "TreeNodesModel":
                for model in child.children:
                    name = model.attributes.get("ID", "")
                    self.document.models[model.tag.startswith("SubTree"), name] = model
                    self.stray_spaces(model)
            elif child.tag != "include":
                hint = did_you_mean(child.tag, _SECTIONS)
                self.remark("elsewhere", child, f"<{child.tag}> has no place under <root>.{hint}")

    def stray_spaces(self, model: Element) -> None:
        for port in model.children:
            if (name := port.attributes.get("name", "")) != name.strip():
                self.remark("warn", port, f'the port "{name}" has a stray space in its name')

    def version(self, root: Element) -> None:
        version = root.attributes.get("BTCPP_format")
        if version in (None, "3"):
            self.document.old_files.add(root.file)
        if version is None:
            self.remark("warn", root, 'there is no BTCPP_format="4", so this is read as version 3')
        elif version not in ("3", "4"):
            self.remark("error", root, f'BTCPP_format is "{version}", but only 3 and 4 are known')

    def include(self, element: Element) -> None:
        if not (name := element.attributes.get("path", "")):
            self.remark("error", element, 'an include needs its "path"')
            return
        folders = [Path(element.file).parent, *self.search_path]
        if package := element.attributes.get("ros_pkg"):
            folders = [folder / package for folder in self.search_path]
        # Groot2 on Windows writes backslashes.
        places = (folder / name.replace("\\", "/") for folder in folders)
        found = next(filter(is_file, places), None)
        if found is None:
            nearby = (near.name for folder in folders for near in folder.glob("*.xml"))
            hint = f' It is of the package "{package}".' if package else did_you_mean(name, nearby)
            self.remark("elsewhere", element, f'the included file "{name}" was not found.{hint}')
        elif absolute(found) in self.open_files:
            self.remark("error", element, f'"{name}" includes itself, by way of this line')
        elif len(self.document.sources) >= MAX_FILES:
            raise element.error(f"more files are included than the limit of {MAX_FILES}")
        elif sum(map(len, self.document.sources.values())) > MAX_BYTES:
            raise element.error(f"the files come to more than the limit of {MAX_BYTES >> 20} MiB")
        elif Path(absolute(found)) not in self.document.sources:
            try:
                root = self.read(found)
            except InputError as error:
                self.remark("error", error)
            else:
                self.gather(root)

    def tree(self, element: Element) -> None:
        name = element.attributes.get("ID", "BehaviorTree")
        if (other := self.document.trees.get(name)) is not None:
            message = f'this tree "{name}" replaces the one at {other.file}:{other.line}'
            self.remark("warn", element, message)
        self.document.trees[name] = element

"""The comments that stand by a class's attributes, which the reference pages take as their text."""

from __future__ import annotations

import ast
import functools
import inspect
import io
import tokenize
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Attribute:
    name: str
    # As the source spells them. Either may be empty.
    type: str
    default: str
    comment: str
    # Whether `__init__` sets it, and not the class's body.
    of_instance: bool = False


def attributes_of(kind: type) -> dict[str, Attribute]:
    """Those that a class itself defines, each with the comment above it or beside it."""
    try:
        file = inspect.getsourcefile(kind)
    except (OSError, TypeError):
        file = None
    return _classes_in(file).get(kind.__name__, {}) if file else {}


@functools.cache
def _classes_in(file: str) -> dict[str, dict[str, Attribute]]:
    text = Path(file).read_text("utf-8")
    alone, trailing = dict[int, str](), dict[int, str]()
    for token in tokenize.generate_tokens(io.StringIO(text).readline):
        if token.type == tokenize.COMMENT and not token.string.startswith(("# type:", "# noqa")):
            is_alone = token.line.lstrip().startswith("#")
            (alone if is_alone else trailing)[token.start[0]] = token.string.lstrip("#: ")

    def comment_on(statement: ast.stmt, after: ast.stmt | None) -> str:
        match after:
            case ast.Expr(value=ast.Constant(value=str(docstring))):
                return " ".join(docstring.split())
        first = statement.lineno
        while first - 1 in alone:
            first -= 1
        above = [alone[line] for line in range(first, statement.lineno)]
        return " ".join(above) or trailing.get(statement.end_lineno or 0, "")

    def found_in(body: list[ast.stmt], of_instance: bool) -> dict[str, Attribute]:
        found: dict[str, Attribute] = {}
        for statement, after in zip(body, [*body[1:], None], strict=True):
            match statement:
                case ast.AnnAssign(target=target, annotation=annotation, value=value):
                    kind = ast.unparse(annotation)
                case ast.Assign(targets=[target], value=value):
                    kind = ""
                case ast.FunctionDef(name="__init__", body=inner) if not of_instance:
                    found = found_in(inner, True) | found
                    continue
                case _:
                    continue
            name = ast.unparse(target)
            if name.startswith("self.") == of_instance:
                name, default = name.removeprefix("self."), ast.unparse(value) if value else ""
                comment = comment_on(statement, after)
                found[name] = Attribute(name, kind, default, comment, of_instance)
        return {name: each for name, each in found.items() if name.isidentifier()}

    classes = (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.ClassDef))
    return {node.name: found_in(node.body, False) for node in classes}

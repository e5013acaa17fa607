"""The script language: a parser that turns each expression into a closure over a blackboard."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from bondwork.behaviours.engine.blackboard import Blackboard
from bondwork.behaviours.engine.errors import did_you_mean
from bondwork.behaviours.engine.ports import REQUIRED
from bondwork.behaviours.script import operators
from bondwork.behaviours.script.operators import BINARY, PREFIX, ScriptError

MAX_DEPTH = 100

_TOKEN = re.compile(
    r"""\s*+(?:
      (?P<number>0[xX][0-9a-fA-F]++|[0-9]++(?:\.(?!\.)[0-9]*+)?(?:[eE][+-]?[0-9]++)?)(?!\w)
    | (?P<name>[A-Za-z_@][A-Za-z0-9_]*+)
    | (?P<text>'[^']*+'|"[^"]*+")
    | (?P<sign>[-+*/:=!<>]=|&&|\|\||\.\.|[-+*/=<>&|^~!?:;()])
    | (?P<end>\Z)
    | (?P<bad>\w++|.))""",
    re.VERBOSE | re.DOTALL,
)
# Loosest first.
_LEVELS = (":= = += -= *= /=", "?", "||", "&&", "== != < > <= >=", "| ^", "&", "+ - ..", "* /")
_LEVEL = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs.split()}
_ASSIGN, _CHOOSE, _COMPARE = _LEVEL["="], _LEVEL["?"], _LEVEL["=="]

Evaluate = Callable[[Blackboard], Any]


@dataclass(frozen=True, eq=False)
class Script:
    text: str
    statements: tuple[Evaluate, ...]
    # The keys that must exist before it runs.
    reads: tuple[str, ...]
    # The keys that it sets with "=", which must exist or be named by a port.
    changes: tuple[str, ...]
    # Each key that it assigns, with the value if that is a constant, and otherwise REQUIRED.
    writes: tuple[tuple[str, Any], ...]
    # The errors that it would raise whatever the blackboard holds.
    mistakes: tuple[str, ...]

    @staticmethod
    @functools.lru_cache(maxsize=4096)
    def from_text(text: str) -> Script:
        return _Parser(text).script()

    def run(self, board: Blackboard) -> Any:
        """Carry out each statement. The last one's value is the script's."""
        try:
            for statement in self.statements:
                value = statement(board)
        except ScriptError as error:
            raise ScriptError(f'in "{self.text}": {error}') from None
        return value

    def holds(self, board: Blackboard) -> bool:
        return operators.truth(self.run(board))

    def __str__(self) -> str:
        return self.text


class _Term(NamedTuple):
    evaluate: Evaluate
    depth: int = 0
    value: Any = REQUIRED
    name: str = ""


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = _TOKEN.finditer(text)
        self.kind = self.word = ""
        self.column = self.nesting = 0
        self.reads: list[str] = []
        self.changes: list[str] = []
        self.created: set[str] = set()
        self.writes: list[tuple[str, Any]] = []
        self.mistakes: list[str] = []
        self.advance()

    def script(self) -> Script:
        if self.kind == "end":
            raise ScriptError("the script is empty")
        statements = []
        while self.kind != "end":
            statements.append(self.expression(0).evaluate)
            while self.word == ";":
                self.advance()
        return Script(
            self.text,
            tuple(statements),
            tuple(dict.fromkeys(self.reads)),
            tuple(dict.fromkeys(self.changes)),
            tuple(self.writes),
            tuple(self.mistakes),
        )

    def advance(self) -> str:
        """Move on, and return the word that was passed."""
        passed, token = self.word, next(self.tokens)
        self.kind = str(token.lastgroup)
        self.word, self.column = token[self.kind], token.start(self.kind) + 1
        if self.kind == "bad":
            quote = self.word in "'\""
            raise self.error("a quote is not closed" if quote else f'"{self.word}" means nothing')
        return passed

    def error(self, message: str) -> ScriptError:
        return ScriptError(f"{message} at character {self.column} of the script")

    def missing(self, wanted: str) -> ScriptError:
        if self.kind == "end":
            return ScriptError(f"the script ends where {wanted} should come")
        return self.error(f'{wanted} should come in place of "{self.word}"')

    def expect(self, sign: str) -> None:
        if self.word != sign:
            raise self.missing(f'"{sign}"')
        self.advance()

    def expression(self, loosest: int) -> _Term:
        self.nesting += 1
        self.limit(self.nesting)
        left = self.operand()
        while (level := _LEVEL.get(self.word, -1)) >= loosest:
            if level == _ASSIGN:
                left = self.assignment(left)
            elif level == _CHOOSE:
                left = self.choice(left)
            elif level == _COMPARE:
                left = self.comparison(left)
            else:
                left = self.binary(left, level)
        self.nesting -= 1
        return left

    def limit(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise ScriptError(f"an expression is nested deeper than the limit of {MAX_DEPTH}")

    def joined(self, evaluate: Evaluate, *parts: _Term) -> _Term:
        """A term made of others. If they are all constants, so is it."""
        depth = 1 + max(part.depth for part in parts)
        self.limit(depth)
        if all(part.value is not REQUIRED for part in parts):
            try:
                return _constant(evaluate(Blackboard()))
            except ScriptError as error:
                self.mistakes.append(str(error))
        return _Term(evaluate, depth)

    def operand(self) -> _Term:
        if self.word in PREFIX:
            apply = PREFIX[self.advance()]
            inner = self.expression(len(_LEVELS))
            return self.joined(lambda board: apply(inner.evaluate(board)), inner)
        if self.word == "(":
            self.advance()
            term = self.expression(0)
            self.expect(")")
            return term._replace(name="")
        if self.kind == "text":
            return _constant(self.advance()[1:-1])
        if self.kind == "number":
            return _constant(self.number())
        if self.kind != "name":
            raise self.missing("a value")
        name = self.advance()
        if name in ("true", "false"):
            return _constant(float(name == "true"))
        if self.word == "(":
            raise self.error(f'"{name}" is called, but there are no functions,')
        if self.word != ":=" and name not in self.created:
            (self.changes if self.word == "=" else self.reads).append(name)
        return _Term(functools.partial(_look_up, name), name=name)

    def number(self) -> float:
        word = self.word.lower()
        whole = word.startswith("0x") or word.isdigit()
        value = math.inf
        if not whole or len(word) <= 20:
            value = int(word, 16 if "x" in word else 10) if whole else float(word)
        if not value < (2**63 if whole else math.inf):
            raise self.error("a number is too large")
        self.advance()
        return value

    def binary(self, left: _Term, level: int) -> _Term:
        apply = BINARY[self.advance()]
        right = self.expression(level + 1)
        first, second = left.evaluate, right.evaluate
        return self.joined(lambda board: apply(first(board), second(board)), left, right)

    def comparison(self, first: _Term) -> _Term:
        links = []
        while _LEVEL.get(self.word) == _COMPARE:
            links.append((self.advance(), self.expression(_COMPARE + 1)))

        def evaluate(board: Blackboard) -> float:
            left = first.evaluate(board)
            for sign, term in links:
                right = term.evaluate(board)
                if not operators.compare(sign, left, right, board.enums):
                    return 0.0
                left = right
            return 1.0

        return self.joined(evaluate, first, *(term for _, term in links))

    def choice(self, test: _Term) -> _Term:
        self.advance()
        then = self.expression(0)
        self.expect(":")
        otherwise = self.expression(_CHOOSE)

        def evaluate(board: Blackboard) -> Any:
            chosen = then if operators.chooses_first(test.evaluate(board)) else otherwise
            return chosen.evaluate(board)

        return self.joined(evaluate, test, then, otherwise)

    def assignment(self, target: _Term) -> _Term:
        if not (key := target.name):
            raise self.error(f'"{self.word}" needs a key on its left')
        sign = self.advance()
        source = self.expression(0)
        combine = BINARY.get(sign[0])
        self.created.add(key)
        self.writes.append((key, REQUIRED if combine else source.value))

        def evaluate(board: Blackboard) -> Any:
            value = source.evaluate(board)
            if (former := board.get(key, REQUIRED)) is not REQUIRED:
                value = combine(former, value) if combine else value
                value = operators.keep_type(key, former, value, board.enums)
            elif sign != ":=" and (combine or not board.is_declared(key)):
                raise ScriptError(f'the key "{key}" is not set, and only ":=" creates one')
            board[key] = value
            return value

        return self.joined(evaluate, target, source)


def _constant(value: Any) -> _Term:
    return _Term(lambda board: value, value=value)


def _look_up(name: str, board: Blackboard) -> Any:
    if name in board.enums:
        return operators.named(name, board.enums)
    if (value := board.get(name, REQUIRED)) is REQUIRED:
        raise ScriptError(f'the key "{name}" is not set.{did_you_mean(name, board.entries)}')
    return value

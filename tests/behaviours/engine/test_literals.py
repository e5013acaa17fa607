import enum
import re
from dataclasses import dataclass
from typing import Any

import pytest
from pydantic import BaseModel, Field

from bondwork.behaviours import InputError


class Lid(enum.Enum):
    SHUT = 0
    OPEN = 1


@dataclass(frozen=True)
class Point:
    x: float
    y: float = 0.0


@dataclass(frozen=True)
class Span:
    low: int
    high: int

    @staticmethod
    def from_text(text):
        return Span(*map(int, text.split("-")))


class Hole(BaseModel):
    at: Point
    depth: float = Field(gt=0)


@pytest.fixture
def given(bench):
    """What a port of this type receives, on each of two ticks."""

    def given(kind, tree):
        got = []

        def Take(it):
            got.append(repr(it))
            if isinstance(it, list | dict):
                it.clear()
            return True

        Take.__annotations__["it"] = kind
        bench.registry.add(Take)
        bench.load(tree, '<BehaviorTree ID="T"><Take it="{it}"/></BehaviorTree>')
        bench.play(2)
        assert got[0] == got[1]
        return got[0]

    return given


LITERALS = [
    (list[str], 'json:["n", "s;w"]', ["n", "s;w"]),
    (list[str], "json:[]", []),
    (list[str], "n;;s", ["n", "", "s"]),
    (list[str], ";n; s;", ["", "n", "s"]),
    (list[float], "json:[1, 2.5]", [1.0, 2.5]),
    (list[list[int]], "json:[[1], []]", [[1], []]),
    (tuple[int, str], 'json:[1, "a"]', (1, "a")),
    (dict[str, Any], 'json:{"order": 5, "by": {"k": null}}', {"order": 5, "by": {"k": None}}),
    (dict[str, float] | None, "json:null", None),
    (Any, 'json:{"a": [true]}', {"a": [True]}),
    (str, "json:[1]", "json:[1]"),
    (Point, 'json:{"__type": "Point", "x": 3}', Point(3.0)),
    (list[Point], 'json:[{"x": 1, "y": 2}]', [Point(1.0, 2.0)]),
    (Hole, 'json:{"at": {"x": 1}, "depth": 8}', Hole(at=Point(1.0), depth=8)),
    (Span, 'json:{"low": 1, "high": 4}', Span(1, 4)),
    (Span, "1-4", Span(1, 4)),
    (list[Lid], 'json:["OPEN", "SHUT"]', [Lid.OPEN, Lid.SHUT]),
    (list[Lid], "json:[1]", [Lid.OPEN]),
    (Lid, "1", Lid.OPEN),
    (Lid, "SHUT", Lid.SHUT),
]


@pytest.mark.parametrize(("kind", "text", "value"), LITERALS)
@pytest.mark.parametrize(
    "way",
    [
        "<Take it='TEXT'/>",
        "<SubTree ID='T' it='TEXT'/>",
        "<Sequence><SetBlackboard output_key='k' value='TEXT'/><Take it='{k}'/></Sequence>",
    ],
)
def test_a_literal_arrives_as_the_ports_type(given, way, kind, text, value):
    assert given(kind, way.replace("TEXT", text)) == repr(value)


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        (list[int], "json:[1,", "not valid JSON at character 4"),
        (list[int], 'json:[1, "2"]', '"[1]" in the JSON should be a valid integer'),
        (list[int], "1;;2", '"" is not a whole number'),
        (list[float], "json:[NaN]", '"NaN" is not a number'),
        (list[float], "json:[1e999]", '"1e999" is not a number'),
        (list[str], 'json:{"a": 1}', "the JSON should be a valid array"),
        (dict, 'json:{"a": 1, "a": 2}', 'gives "a" twice'),
        (Any, "json:" + "[" * 100_000, "nested too deeply"),
        (Point, 'json:{"x": 1, "yy": 2}', 'no field "yy"'),
        (Point, 'json:{"y": 2}', 'lacks "x"'),
        (Point, "1;2", "or be written as json:"),
        (Hole, 'json:{"at": {"x": 1}, "depth": 0}', '"depth" in the JSON should be greater than 0'),
        (Lid, "2", "not one of SHUT, OPEN"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_literal_is_refused_at_load(given, kind, text, cause):
    with pytest.raises(InputError, match=rf'tree.xml:1: Take, port "it": .*{re.escape(cause)}'):
        given(kind, f"<Take it='{text}'/>")

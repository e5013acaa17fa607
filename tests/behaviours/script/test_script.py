import enum

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bondwork.behaviours import NodeError
from bondwork.behaviours.engine.blackboard import Blackboard
from bondwork.behaviours.script.operators import ScriptError
from bondwork.behaviours.script.parser import Script

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)


def value_of(text, **entries):
    board = Blackboard()
    board.entries.update(entries)
    return Script.from_text(text).run(board)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0x1F", 31),
        ("7 / 2", 3.5),
        ("1 + 2 * 3", 7.0),
        ("10 - 2 - 3", 5.0),
        ("-2 * -3", 6.0),
        ("~0", -1.0),
        ("!3", 0.0),
        ("1 | 2 & 4", 1.0),
        ("6 & 3 == 2", 1.0),
        ("5 ^ 1", 4.0),
        ("1 < 2 < 2", 0.0),
        ("0.1 + 0.2 == 0.3", 1.0),
        ("'3' == 3", 1.0),
        ("'a' < 'b'", 1.0),
        ("true || false && false", 1.0),
        ("false ? 1 : false ? 2 : 3", 3),
        ("'a' + 'b'", "ab"),
        ("'n' .. 2", "n2"),
        ("'n' .. 0.5", "n0.500000"),
        ("1e3", 1000.0),
        ("a := b := 2; a + b;", 4.0),
        ("a := 1 a + 1", 2.0),
        ("a := 1; a += 2; a", 3),
        ("a := 1.0; a = 2; a", 2.0),
        ("a := 1; a = '5'; a", 5),
        ("a := 'x'; a += 'y'", "xy"),
        ("a := 0; true || (a = 1); a", 1),
    ],
)
def test_an_expression_has_its_value_and_type(text, value):
    assert (value_of(text), type(value_of(text))) == (value, type(value))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("1 +", "ends where a value"),
        ("(1", r'"\)" should come'),
        ("a % 2", '"%" means nothing at character 3'),
        ("'open", "quote is not closed"),
        ("1 := 2", "needs a key"),
        ("max(1)", "no functions"),
        ("__import__('os')", "no functions"),
        ("9" * 5000, "too large"),
        ("(" * 5000, "limit of 100"),
        ("a+" * 5000 + "a", "limit of 100"),
        ("a = 1", 'only ":=" creates'),
        ("count := 1; cuont", 'Did you mean "count"'),
        ("a := 1; a = 0.5", "holds a whole number"),
        ("a := 'x'; a = 1", "holds the text"),
        ("1.5 & 1", "whole number"),
        ("'a' * 2", "needs a number"),
        ("1 / 0", "divides by zero"),
        ("'a' == 1", "not a number"),
    ],
    ids=lambda each: each[:20],
)
def test_a_bad_script_says_why(text, cause):
    with pytest.raises(ScriptError, match=cause):
        value_of(text)


@pytest.mark.parametrize("text", ["2", "-1", "'yes'"])
def test_what_is_neither_true_nor_false_is_an_error_and_not_a_failure(bench, text):
    bench.load(f'<ScriptCondition code="{text}"/>')

    with pytest.raises(NodeError, match="neither true nor false"):
        bench.tick()


def test_a_positive_real_is_true(bench):
    bench.load('<ScriptCondition code="1 + 1"/>')

    assert bench.play(1) == ":S"


def test_a_registered_enum_comes_before_a_key(bench):
    bench.registry.add(enum.Enum("Mode", {"SLOW": 1, "FAST": 2}))
    tree = bench.load('<Script code="mode := FAST"/>', values={"FAST": 9})

    tree.tick()

    assert tree.blackboard["mode"] == 2


sums = st.recursive(
    st.integers(0, 9).map(lambda n: (str(n), n, 3)) | st.just(("x", 4, 3)),
    lambda parts: st.tuples(parts, st.sampled_from("+-*"), parts).map(lambda p: combined(*p)),
    max_leaves=10,
)


def combined(left, sign, right):
    """Text with only the brackets that precedence needs, its value, and how tightly it binds."""
    level = 2 if sign == "*" else 1
    first = left[0] if left[2] >= level else f"({left[0]})"
    second = right[0] if right[2] > level else f"({right[0]})"
    value = {"+": left[1] + right[1], "-": left[1] - right[1], "*": left[1] * right[1]}[sign]
    return f"{first} {sign} {second}", value, level


@seeded
@given(sums)
def test_arithmetic_agrees_with_python(expression):
    text, value, _ = expression

    assert value_of(text, x=4) == value


WORDS = "x s y @x 0 1 2.5 1e308 0x 'a' '1' ' true ( ) ? : ; "
WORDS += ":= = += /= + - * / .. . & | ^ ~ ! && || == < é"


@settings(seeded, max_examples=400)
@given(st.lists(st.sampled_from(WORDS.split()), max_size=9), st.sampled_from(["", " "]))
def test_any_run_of_words_gives_a_value_or_a_script_error(words, gap):
    try:
        value = value_of(gap.join(words), x=1, s="text")
    except ScriptError as error:
        assert str(error)
    else:
        assert isinstance(value, int | float | str)

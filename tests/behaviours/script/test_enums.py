import enum

import pytest

from bondwork.behaviours import InputError, NodeError


class Lid(enum.Enum):
    SHUT = 0
    OPEN = 1


class Mix(enum.Enum):
    WET = "wet"
    DRY = "dry"


@pytest.fixture
def got(bench):
    got = []

    def Take(lid: Lid = Lid.SHUT, mix: Mix = Mix.WET, count: int = 0, word: str = "") -> bool:
        got.append((lid, mix, count, word))
        return True

    for thing in (Lid, Mix, Take):
        bench.registry.add(thing)
    return got


@pytest.mark.parametrize(
    ("code", "holds"),
    [
        ("lid == OPEN", True),
        ("lid != OPEN", False),
        ("lid == SHUT", False),
        ("lid == 'OPEN' && lid == 1 && lid > SHUT && lid + 1 == 2", True),
        ("shut", False),
        ("!shut && (shut ? 0 : 1)", True),
        ("mix == DRY && mix != WET && mix == 'dry' && mix == 'DRY'", True),
        ("mix == WET", False),
    ],
)
def test_a_member_in_a_key_compares_as_its_name_does(bench, got, code, holds):
    values = {"lid": Lid.OPEN, "shut": Lid.SHUT, "mix": Mix.DRY}
    bench.load(f'<ScriptCondition code="{code}"/>', values=values)

    assert bench.play(1) == (":S" if holds else ":F")


@pytest.mark.parametrize("values", [{}, {"a": Lid.SHUT, "b": Mix.WET}])
def test_a_port_reads_the_member_that_a_script_set(bench, got, values):
    body = '<Script code="a := OPEN; b := DRY"/><Take lid="{a}" mix="{b}"/>'
    bench.load(f"<Sequence>{body}</Sequence>", values=values).tick()

    assert got == [(Lid.OPEN, Mix.DRY, 0, "")]


def test_a_member_reaches_a_number_port_as_its_value_and_a_text_port_as_its_name(bench, got):
    bench.load('<Take count="{a}" word="{a}"/>', values={"a": Lid.OPEN}).tick()

    assert got[0][2:] == (1, "OPEN")


@pytest.mark.parametrize(
    ("value", "case"), [(Lid.OPEN, "OPEN"), (Lid.OPEN, "1"), (Mix.DRY, "dry"), ("dry", "DRY")]
)
def test_a_switch_takes_a_member_by_name_or_value(bench, got, value, case):
    steps = "".join(f'<Step name="{name}" returns="S"/>' for name in "abc")
    switch = f'<Switch2 variable="{{v}}" case_1="SHUT" case_2="{case}">{steps}</Switch2>'
    bench.load(switch, values={"v": value})

    assert bench.play(1) == "b:S"


def test_a_key_that_holds_a_member_takes_no_other_number(bench, got):
    bench.load('<Script code="lid = 7"/>', values={"lid": Lid.OPEN})

    with pytest.raises(NodeError, match="holds a Lid"):
        bench.tick()


def test_a_name_that_two_enums_disagree_on_is_refused(bench, got):
    bench.registry.add(enum.Enum("Valve", {"OPEN": 2, "SHUT": 0}))
    bench.load('<Script code="a := SHUT"/>', values={})

    with pytest.raises(InputError, match='"OPEN" is a member of two enums'):
        bench.load('<Script code="a := OPEN"/>', values={})

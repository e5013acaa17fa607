"""What BehaviorTree.CPP accepts, and a strict reading of the format would not."""

import pytest

from bondwork.behaviours import InputError, NodeError
from bondwork.skills import skill


@pytest.fixture
def waits(bench):
    waits = []

    @skill(gives="text")
    def read_label(*, printed: str) -> str:
        return printed

    def Wait(n: int) -> bool:
        waits.append(n)
        return True

    bench.registry.add(read_label)
    bench.registry.add(Wait)
    return waits


@pytest.mark.parametrize(
    "body",
    [
        '<Script code="n = 12"/><Wait n="{n}"/>',
        '<Script code="k = 12"/><SubTree ID="T" n="{k}"/>',
        '<Script code="n = 12"/><SubTree ID="T" _autoremap="1"/>',
        '<ReadLabel printed="12" text="{n}"/><Wait n="{n}"/>',
    ],
)
def test_a_port_declares_its_key_and_converts_text(bench, waits, body):
    more = '<BehaviorTree ID="T"><Wait n="{n}"/></BehaviorTree>'
    bench.load(f"<Sequence>{body}</Sequence>", more, values={}).tick()

    assert waits == [12]


@pytest.mark.parametrize("code", ["n += 1", "n = n + 1", "m = 1; n := 1"])
def test_a_port_gives_its_key_no_value(bench, waits, code):
    body = f'<Sequence><Script code="{code}"/><Wait n="{{n}}"/></Sequence>'

    with pytest.raises(InputError, match="never written"):
        bench.load(body, values={})
    with pytest.raises(NodeError, match="is not set"):
        bench.load(body).tick()


def test_text_that_is_no_number_is_an_error_at_the_port(bench, waits):
    bench.load('<Sequence><ReadLabel printed="x" text="{n}"/>\n<Wait n="{n}"/></Sequence>')

    with pytest.raises(NodeError, match=r'xml:2: .*"x" is not a whole number'):
        bench.tick()


def test_text_that_replaces_a_list_is_read_as_the_ports_items(bench, waits):
    body = '<SetBlackboard output_key="q" value="3;4"/><LoopInt queue="{q}" value="{n}">'
    bench.load(f'<Sequence>{body}<Wait n="{{n}}"/></LoopInt></Sequence>', values={"q": [1]})
    bench.play(2)

    assert waits == [3, 4]


@pytest.mark.parametrize(("returns", "result"), [("FSS", "a b c:S"), ("FFS", "a b:F")])
def test_a_parallel_with_a_threshold_fails_only_once_it_is_out_of_reach(bench, returns, result):
    steps = "".join(
        f'<Step name="{n}" returns="{r}"/>' for n, r in zip("abc", returns, strict=True)
    )
    bench.load(f'<Parallel threshold="2">{steps}</Parallel>')

    assert bench.play(1) == result


@pytest.mark.parametrize("code", ["t += t", "t = t .. t"])
def test_a_text_cannot_grow_without_end(bench, code):
    bench.load(f'<Repeat num_cycles="-1"><Script code="{code}"/></Repeat>', values={"t": "ab"})

    with pytest.raises(NodeError, match="limit of 1,000,000 characters"):
        bench.play(25)


def trees(**bodies):
    inner = (f'<BehaviorTree ID="{name}">{body}</BehaviorTree>' for name, body in bodies.items())
    return f'<root BTCPP_format="4">{"".join(inner)}</root>'


def test_the_main_tree_is_the_only_one_that_no_other_calls(bench):
    leaf, call = "<AlwaysSuccess/>", '<Inverter><SubTree ID="Leaf"/></Inverter>'

    assert bench.load(trees(Leaf=leaf, Top=call)).name == "Top"
    with pytest.raises(InputError, match="several trees"):
        bench.load(trees(Leaf=leaf, Top=call, Other=call))

"""Each built-in node's rules. A play reads "ticked leaves:result" for each tick."""

import re
from collections import deque

import pytest

from bondwork.behaviours import Context, NodeError


def xml(short):
    """Spell out `a=RS` as a Step."""
    return re.sub(r"\b([a-z])=([RSF]+)\b", r'<Step name="\1" returns="\2"/>', short)


SKIP = '<AlwaysSuccess _skipIf="true"/>'

PLAYS = [
    ("<Sequence>a=S b=RS c=F</Sequence>", "a b:R | b c:F | a b:R"),
    (f"<Sequence>{SKIP}{SKIP}</Sequence>", ":K | :K"),
    (f"<Sequence>{SKIP}a=S</Sequence>", "a:S"),
    ("<Fallback>a=F b=RF c=S</Fallback>", "a b:R | b c:S"),
    ("<AsyncSequence>a=S b=RS c=S</AsyncSequence>", "a:R | b:R | b c:S"),
    ("<AsyncFallback>a=F b=F</AsyncFallback>", "a:R | b:F"),
    ("<SequenceWithMemory>a=S b=FS</SequenceWithMemory>", "a:R | b:F | b:S | a:R"),
    (
        "<ReactiveSequence>g=SFS <SequenceWithMemory>a=S b=S</SequenceWithMemory>"
        "</ReactiveSequence>",
        "g a:R | g:F | g b:S",
    ),
    (
        "<ReactiveSequence>g=SFS <SequenceStar>a=S b=R</SequenceStar></ReactiveSequence>",
        "g a b:R | g halt:b:F | g a b:R",
    ),
    ("<SequenceStar>a=S b=FS</SequenceStar>", "a b:F | b:S"),
    ("<ReactiveSequence>a=SRF b=R</ReactiveSequence>", "a b:R | a halt:b:R | a:F"),
    ("<ReactiveFallback>a=FS b=R</ReactiveFallback>", "a b:R | a halt:b:S"),
    ("<Parallel>a=S b=RS</Parallel>", "a b:R | b:S"),
    ("<Parallel>a=R b=F c=S</Parallel>", "a b halt:a:F"),
    (
        '<Parallel success_count="1" failure_count="-1">a=F b=RS c=R</Parallel>',
        "a b c:R | b halt:c:S",
    ),
    ('<Parallel success_threshold="1" failure_threshold="2">a=F b=S</Parallel>', "a b:S"),
    (f"<Parallel>{SKIP}{SKIP}</Parallel>", ":S"),
    (f'<Parallel success_count="2">{SKIP}{SKIP}</Parallel>', ":K"),
    ("<ParallelAll>a=F b=RS</ParallelAll>", "a b:R | b:F"),
    ('<ParallelAll max_failures="2">a=F b=S</ParallelAll>', "a b:S"),
    ("<IfThenElse>a=SF b=RS c=F</IfThenElse>", "a b:R | b:S | a c:F"),
    ("<IfThenElse>a=F b=S</IfThenElse>", "a:F"),
    ("<WhileDoElse>a=SRF b=R c=S</WhileDoElse>", "a b:R | a:R | a halt:b c:S"),
    ("<WhileDoElse>a=SF b=R</WhileDoElse>", "a b:R | a halt:b:F"),
    ("<TryCatch>a=SF b=S c=RS</TryCatch>", "a b:S | a c:R | c:F"),
    (
        '<ReactiveSequence>g=SF <TryCatch catch_on_halt="true">a=R c=R</TryCatch>'
        "</ReactiveSequence>",
        "g a:R | g halt:a c halt:c:F",
    ),
    (
        "<ReactiveSequence>g=SF <TryCatch>a=R c=R</TryCatch></ReactiveSequence>",
        "g a:R | g halt:a:F",
    ),
    ("<Inverter>a=SRF</Inverter>", "a:F | a:R | a:S"),
    ("<ForceSuccess>a=F</ForceSuccess>", "a:S"),
    ("<ForceFailure>a=S</ForceFailure>", "a:F"),
    (f"<ForceFailure>{SKIP}</ForceFailure>", ":K"),
    ('<Repeat num_cycles="2">a=S</Repeat>', "a:R | a:S"),
    ('<Repeat num_cycles="2">a=RSS</Repeat>', "a:R | a a:S"),
    ('<Repeat num_cycles="0">a=F</Repeat>', ":S"),
    ('<Repeat num_cycles="-1">a=SSF</Repeat>', "a:R | a:R | a:F"),
    ('<RetryUntilSuccessful num_attempts="2">a=FFS</RetryUntilSuccessful>', "a:R | a:F | a:S"),
    ('<RetryUntilSuccesful num_attempts="2">a=FS</RetryUntilSuccesful>', "a:R | a:S"),
    ("<KeepRunningUntilFailure>a=SF</KeepRunningUntilFailure>", "a:R | a:F"),
    ("<RunOnce>a=RF</RunOnce>", "a:R | a:F | :K"),
    ('<RunOnce then_skip="false">a=F</RunOnce>', "a:F | :F"),
    ('<Precondition if="false" else="SKIPPED">a=S</Precondition>', ":K"),
    ('<Precondition if="false">a=S</Precondition>', ":F"),
    ('<LoopInt queue="1;2">a=S</LoopInt>', "a:R | a:R | :S | a:R"),
    ('<LoopString queue="x" if_empty="FAILURE">a=RS</LoopString>', "a:R | a:R | :F"),
    ('<RecoveryNode number_of_retries="2">a=F b=S</RecoveryNode>', "a b a b a:F"),
    ("<RecoveryNode>a=FS b=RS</RecoveryNode>", "a b:R | b a:S"),
    ("<RecoveryNode>a=F b=F</RecoveryNode>", "a b:F"),
    (f"<RecoveryNode>a=F {SKIP}</RecoveryNode>", "a:F"),
    ("<RoundRobin>a=S b=F c=S</RoundRobin>", "a:S | b c:F | a:S"),
    ('<RoundRobin wrap_around="true">a=SF b=SF</RoundRobin>', "a:S | b:S | a b:F"),
    ("<PipelineSequence>a=RSRR b=RRS</PipelineSequence>", "a:R | a b:R | a b:R | a b halt:a:S"),
    ('<BlackboardCheckInt value_A="1" value_B="01">a=S</BlackboardCheckInt>', "a:S"),
    ('<BlackboardCheckString value_A="1" value_B="01">a=S</BlackboardCheckString>', ":F"),
    ('<Control ID="Sequence"><Action ID="Step" name="a" returns="S"/></Control>', "a:S"),
    ("<Finally>a=RS c=RS</Finally>", "a:R | a c:R | c:S"),
    ("<Finally>a=F c=S</Finally>", "a c:F"),
    ("<Finally>a=S c=F</Finally>", "a c:F"),
    (f"<Sequence><Finally>{SKIP} c=S</Finally> b=S</Sequence>", "c b:S"),
    (
        "<ReactiveSequence>g=SF <Finally>a=R c=S</Finally></ReactiveSequence>",
        "g a:R | g halt:a c:F",
    ),
    (
        "<ReactiveSequence>g=SFS <Finally>a=R c=RRS</Finally></ReactiveSequence>",
        "g a:R | g halt:a c:F | c g:R | c g a:R",
    ),
    ('<ForEach items="x;y" item="{it}">a=RSF</ForEach>', "a:R | a:R | a:F"),
]

# The clock moves 100 ms a tick.
TIMED_PLAYS = [
    ('<Sleep msec="200"/>', ":R | :R | :S | :R"),
    ('<Sleep msec="0"/>', ":S"),
    ('<Timeout msec="200">a=R</Timeout>', "a:R | a:R | halt:a:F | a:R"),
    ('<Timeout msec="200">a=RS</Timeout>', "a:R | a:S | a:R | a:S"),
    ('<Timeout msec="0">a=R</Timeout>', "a:R | a:R"),
    ('<Delay delay_msec="200">a=RS</Delay>', ":R | :R | a:R | a:S | :R"),
    (
        '<ReactiveSequence>g=SFSSS <Delay delay_msec="200">a=S</Delay></ReactiveSequence>',
        "g:R | g:F | g:R | g:R | g a:S",
    ),
    (
        '<PipelineSequence><RateController hz="5">a=S</RateController> b=R</PipelineSequence>',
        "a b:R | b:R | a b:R | b:R | a b:R",
    ),
    (
        '<PipelineSequence><Sleep msec="100"/> b=RS</PipelineSequence>',
        ":R | b:R | b:S",
    ),
    (
        '<Fallback><Timeout msec="100">a=R</Timeout><FailedWith reason="timeout"/></Fallback>',
        "a:R | halt:a:S",
    ),
]


@pytest.mark.parametrize(("tree", "play"), PLAYS + TIMED_PLAYS)
def test_a_node_follows_its_rules(bench, tree, play):
    bench.load(xml(tree))

    assert bench.play(play.count("|") + 1, period=0.1) == play


def test_a_halted_precondition_tests_its_guard_again(bench):
    guarded = (
        '<ReactiveSequence>g=SFS <Precondition if="safe">a=R</Precondition></ReactiveSequence>'
    )
    tree = bench.load(xml(guarded), values={"safe": True})
    assert bench.play(1) == "g a:R"

    tree.blackboard["safe"] = False

    assert bench.play(2) == "g halt:a:F | g:F"


def test_a_running_precondition_does_not_test_its_guard(bench):
    tree = bench.load(xml('<Precondition if="safe">a=RS</Precondition>'), values={"safe": True})
    bench.tick()

    tree.blackboard["safe"] = False

    assert bench.play(2) == "a:S | :F"


@pytest.mark.parametrize(
    ("value", "play"), [("go", "a:S"), (2, "b:S"), (2.00000001, "b:S"), ("2.0", "b:S"), (3, "c:S")]
)
def test_a_switch_compares_as_text_or_as_numbers(bench, value, play):
    tree = bench.load(xml('<Switch2 variable="{v}" case_1="go" case_2="2">a=S b=S c=S</Switch2>'))
    tree.blackboard["v"] = value

    assert bench.play(1) == play


def test_a_switch_halts_the_old_branch_first(bench):
    tree = bench.load(xml('<Switch2 variable="{v}" case_1="1" case_2="2">a=R b=R c=R</Switch2>'))
    assert bench.play(1) == "c:R"

    tree.blackboard["v"] = 1

    assert bench.play(1) == "halt:c a:R"


def test_a_loop_uses_up_a_shared_queue_and_copies_a_list(bench):
    loop = '<LoopInt queue="{q}" value="{v}"><Script code="sum += v"/></LoopInt>'
    for queue, left in ((deque([1, 2]), 0), ([1, 2], 2)):
        tree = bench.load(loop, values={"q": queue, "sum": 0})

        assert bench.play(3) == ":R | :R | :S"
        assert (tree.blackboard["sum"], len(queue)) == (3, left)


@pytest.mark.parametrize(
    ("watcher", "quiet", "woken"),
    [
        ('<SkipUnlessUpdated entry="k">a=S</SkipUnlessUpdated>', ":K", "a:S"),
        ('<WaitValueUpdate entry="{k}">a=S</WaitValueUpdate>', ":R", "a:S"),
        ('<WasEntryUpdated entry="k"/>', ":F", ":S"),
    ],
)
def test_each_write_is_seen_once_even_of_the_same_value(bench, watcher, quiet, woken):
    tree = bench.load(xml(watcher))
    assert bench.play(1) == quiet

    for _ in range(2):
        tree.blackboard["k"] = 1
        assert bench.play(2) == f"{woken} | {quiet}"


def test_set_blackboard_keeps_an_entrys_type_and_unset_removes_it(bench):
    tree = bench.load(
        """<Sequence><Script code="n := 1; gone := 1"/>
        <SetBlackboard output_key="n" value="7"/><SetBlackboard output_key="text" value="7"/>
        <SetBlackboard output_key="copy" value="{n}"/><UnsetBlackboard key="gone"/></Sequence>"""
    )

    tree.tick()

    assert tree.blackboard.entries == {"n": 7, "text": "7", "copy": 7}


def test_a_skipped_test_is_an_error(bench):
    bench.load(xml(f"<IfThenElse>{SKIP} a=S</IfThenElse>"))

    with pytest.raises(NodeError, match=r"tree\.xml:1: IfThenElse .* skipped"):
        bench.tick()


def test_conditions_are_tested_in_order_and_hooks_run_in_order(bench):
    tree = bench.load(
        """<Step name="a" returns="S" _skipIf="true" _successIf="true" _failureIf="true"
        _onSuccess="log += 's'" _onFailure="log += 'f'" _post="log += 'p'"/>""",
        values={"log": "-"},
    )

    assert bench.play(1) == ":F"
    assert tree.blackboard["log"] == "-fp"


def test_while_halts_a_running_node_and_inner_hooks_run_first(bench):
    tree = bench.load(
        """<Inverter _while="on" _onHalted="log += 'outer'" _post="log += 'never'">
        <Step name="a" returns="R" _onHalted="log += 'inner '"/></Inverter>""",
        values={"log": "-", "on": True},
    )
    bench.tick()

    tree.blackboard["on"] = False

    assert bench.play(1) == "halt:a:K"
    assert tree.blackboard["log"] == "-inner outer"


def test_halting_the_tree_leaves_idle_nodes_alone(bench):
    idle = '<AlwaysSuccess _onHalted="touched := true"/>'
    tree = bench.load(xml(f"<Sequence>a=R {idle}</Sequence>"))
    bench.tick()

    tree.halt()

    assert bench.log == ["a", "halt:a"]
    assert "touched" not in tree.blackboard


def test_halting_reaches_a_leaf_whose_parent_an_exception_left_idle(bench):
    tree = bench.load(
        xml('<Precondition if="true"><Parallel>a=R <Script code="x"/></Parallel></Precondition>')
    )
    with pytest.raises(NodeError):
        bench.tick()

    tree.halt()

    assert bench.log == ["a", "halt:a"]


def test_an_inner_clean_up_ends_before_the_outer_one_starts(bench):
    tree = bench.load(xml("<Finally><Finally>a=R i=RRS</Finally> o=RS</Finally>"))
    bench.tick()

    tree.halt()
    while tree.tick_clean_ups():
        pass

    assert bench.log == ["a", "halt:a", "i", "i", "i", "o", "o"]


@pytest.mark.parametrize(("reason", "play"), [("jam", "a:S"), ("slip", "b:S"), ("fire", ":F")])
def test_a_failures_reason_chooses_the_remedy_through_subtrees(bench, reason, play):
    tree = bench.load(
        '<Fallback><SubTree ID="Work"/><SubTree ID="Remedy"/></Fallback>',
        xml(
            f"""<BehaviorTree ID="Work"><Fails reason="{reason}"/></BehaviorTree>
            <BehaviorTree ID="Remedy"><Fallback>
              <Sequence><FailedWith reason="jam;stall"/> a=S</Sequence>
              <Sequence><FailedWith reason="slip"/> b=S</Sequence>
            </Fallback></BehaviorTree>"""
        ),
    )

    assert bench.play(1) == play
    assert play != ":F" or tree.failure.reason == "fire"


def test_a_failure_that_was_forgiven_is_not_the_reason_for_a_later_one(bench):
    tree = bench.load(
        '<Sequence><ForceSuccess><Fails reason="jam"/></ForceSuccess><AlwaysFailure/></Sequence>'
    )

    assert bench.play(1) == ":F"
    assert tree.failure is None


def test_finally_keeps_the_reason_of_its_body(bench):
    tree = bench.load('<Finally><Fails reason="jam"/><Fails reason="tidying"/></Finally>')

    tree.tick()

    assert tree.failure.reason == "jam"


def test_for_each_passes_over_what_is_done_and_reports_the_rest(bench):
    told = []

    class Progress:
        is_done = staticmethod(lambda item: item == "b")
        begin = staticmethod(lambda item: told.append(f"begin {item}"))
        finish = staticmethod(lambda item: told.append(f"finish {item}"))

    bench.load(
        xml('<ForEach item="{it}">a=SF</ForEach>'),
        context=Context(progress=Progress()),
        values={"job": ["a", "b", "c"]},
    )

    assert bench.play(2) == "a:R | a:F"
    assert told == ["begin a", "finish a", "begin c"]


@pytest.mark.parametrize(("answer", "result"), [(True, ":S"), (False, ":F")])
def test_ask_operator_waits_for_the_answer(bench, answer, result):
    prompts = []
    bench.load(
        '<AskOperator message="Set {block}"/>',
        context=Context(ask=prompts.append),
        values={"block": "B7"},
    )
    assert bench.play(2) == ":R | :R"

    prompts[0].answer = answer

    assert bench.play(1) == result
    assert [prompt.message for prompt in prompts] == ["Set B7"]


def test_a_tick_touches_only_the_children_that_it_reaches(bench):
    for control in ("Sequence", "ReactiveSequence"):
        tree = bench.load(xml(f"<{control}>a=RF {'<AlwaysSuccess/>' * 5}</{control}>"))
        for node in tree.nodes[2:]:
            node.step = node.reset = lambda: pytest.fail("a child was touched")

        assert bench.play(2) == "a:R | a:F"

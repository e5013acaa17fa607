import py_trees
import pytest


def told(report, kind):
    return [(each.line, each.message) for each in report.findings if each.kind == kind]


def branch(reason, name="mend"):
    return f'<Sequence name="{name}"><FailedWith reason="{reason}"/><Act/><Act/></Sequence>'


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (
            f"<Fallback><Risk/>\n{branch('rust')}</Fallback>",
            '"mend" can never be entered: no failure with rust reaches it',
        ),
        (
            f"<Fallback><Risk/>{branch('jam', 'first')}\n{branch('jam')}</Fallback>",
            '"mend" can never be entered: no failure with jam reaches it',
        ),
        (
            "<Fallback><Act/>\n<Risk/><Check/></Fallback>",
            "Risk can never be entered: Act (tree.xml:1) never fails",
        ),
        (
            "<Sequence><Watch/>\n<Risk/><Check/></Sequence>",
            "Risk can never be entered: Watch (tree.xml:1) never succeeds",
        ),
        (
            '<Sequence><Script code="n := 1"/>\n<Act _skipIf="n"/><Act/></Sequence>',
            "Act can never be entered: its condition never lets it start",
        ),
        (
            '<RecoveryNode number_of_retries="0"><Risk/>\n<Act/></RecoveryNode>',
            "Act can never be entered: no run leads to it",
        ),
    ],
)
def test_a_dead_branch_is_told_once_with_its_cause(verified, body, message):
    assert told(verified(body), "dead_branch") == [(2, message)]


def test_a_subtrees_branch_lives_if_any_use_enters_it(verified):
    mend = f'<BehaviorTree ID="Mend">{branch("jam")}</BehaviorTree>'
    uses = "".join(
        f'<Fallback><{each}/><SubTree ID="Mend"/></Fallback>' for each in ("Check", "Risk")
    )

    assert told(verified(f"<Sequence>{uses}</Sequence>", more=mend), "dead_branch") == []


@pytest.mark.parametrize(
    ("body", "fate"),
    [
        (f"<Fallback><Risk/>{branch('jam')}</Fallback>", "ends the mission"),
        (
            f'<Fallback><Risk/>{branch("jam")}\n<Act name="help"/></Fallback>',
            'ends up in "help" (tree.xml:2)',
        ),
        (
            f"<ForceSuccess><Fallback><Risk/>{branch('jam')}</Fallback></ForceSuccess>",
            "is ignored by ForceSuccess (tree.xml:1)",
        ),
        (
            f'<RetryUntilSuccessful name="again" num_attempts="2"><Fallback><Risk/>'
            f"{branch('jam')}</Fallback></RetryUntilSuccessful>",
            'is tried again by "again" (tree.xml:1), or ends the mission',
        ),
    ],
)
def test_a_reason_that_no_branch_names_is_followed_to_its_end(verified, body, fate):
    assert told(verified(body), "unnamed_reason") == [
        (1, f'no branch names "slip" for Risk. It {fate}')
    ]


FOR_EVER = '<RetryUntilSuccessful name="loop" num_attempts="-1">{}</RetryUntilSuccessful>'


@pytest.mark.parametrize(
    ("body", "endless"),
    [
        (FOR_EVER.format("<Check/>"), True),
        (FOR_EVER.format("<Sequence><Check/><Risk/></Sequence>"), True),
        (FOR_EVER.format('<Sequence><Sleep msec="5"/><Check/></Sequence>'), True),
        (FOR_EVER.format('<Repeat num_cycles="20"><Check/></Repeat>'), True),
        ('<KeepRunningUntilFailure name="loop"><Check/></KeepRunningUntilFailure>', True),
        ('<WaitValueUpdate name="loop" entry="k"><Act/></WaitValueUpdate>', True),
        (FOR_EVER.format("<Risk/>"), False),
        (FOR_EVER.format('<Fallback><Check/><AskOperator message="m"/></Fallback>'), False),
        (f'<Timeout msec="5">{FOR_EVER.format("<Check/>")}</Timeout>', False),
        (f'<Parallel success_count="1"><Watch/>{FOR_EVER.format("<Check/>")}</Parallel>', False),
        ('<RetryUntilSuccessful num_attempts="1000"><Check/></RetryUntilSuccessful>', False),
        ("<ForEach><Check/></ForEach>", False),
        ('<Sleep msec="5"/>', False),
    ],
)
def test_a_loop_that_needs_no_action_is_found(verified, body, endless):
    report = verified(
        f'<Sequence><Script code="j := 1"/>{body}<Script code="k := 1"/></Sequence>',
        values={"job": "?"},
    )

    loops = [each for each in report.findings if each.kind == "endless_loop"]
    assert [each.trace[-1].message for each in loops] == ['"loop" goes round again'] * endless


@pytest.mark.parametrize(
    ("reader", "early"),
    [
        ('<Use value="{v}"/>', True),
        ('<ScriptCondition code="v > 1"/>', True),
        ('<Act _skipIf="v > 1"/>', True),
        ('<SubTree ID="T" inner="{v}"/>', True),
        ('<Sequence><Measure value="{v}"/><Use value="{v}"/></Sequence>', False),
        ('<Sequence><Has value="{v}"/><Use value="{v}"/></Sequence>', False),
        (
            '<Sequence><Measure value="{v}"/><UnsetBlackboard key="v"/>'
            '<Use value="{v}"/></Sequence>',
            True,
        ),
    ],
)
def test_a_key_that_one_path_leaves_unwritten_is_found(verified, reader, early):
    body = f'<Sequence><Fallback><Check/><Measure value="{{v}}"/></Fallback>{reader}</Sequence>'

    report = verified(body, more='<BehaviorTree ID="T"><Use value="{inner}"/></BehaviorTree>')

    found = [each for each in report.findings if each.kind == "unwritten_key"]
    assert ['the key "v" before' in each.message for each in found] == [True] * early
    assert all(each.trace[0].message == "Check is true" for each in found)


def test_a_script_that_can_raise_is_found(verified):
    divide = '<Script code="n -= 1; 1 / n" _skipIf="n > 9"/>'
    body = f'<Repeat num_cycles="2">\n{divide}</Repeat>'

    ((line, message),) = told(verified(body, values={"n": 2}), "error")

    assert line == 2 and "divides by zero" in message


def test_a_py_trees_leaf_may_do_anything_and_its_composite_is_not_trusted(verified, bench):
    bench.registry.add(py_trees.composites.Selector)
    leaves = '<Step name="a" returns="S"/><Act name="b"/>'
    rule = 'never_together = ["a", "b"]'
    raising = f'<Fallback><Fails reason="r"/>{branch("r")}</Fallback>'

    ours = verified(f"<Sequence>{raising}<Fallback>{leaves}</Fallback></Sequence>", rule)
    theirs = verified(f'<Selector memory="true">{leaves}</Selector>', rule)

    assert ours.passed and ours.findings == []
    assert [each.kind for each in theirs.findings] == ["broken_rule", "assumption"]

import pytest

from bondwork.behaviours import InputError
from bondwork.behaviours.verify.exploration import Limits

GRIP, VERIFY, LAY = '<Act name="grip"/>', '<Risk name="verify"/>', '<Act name="lay"/>'
UNVERIFIED = 'start = "lay"\nafter = "verify"\nsince = "grip"'
ON, OFF = '<Act name="on"/>', '<Act name="off"/>'
PUMP = 'whenever = "on"\nthen = "off"'
APART = 'never_together = ["on", "off"]'
# Broken by any run that reaches "lay".
NEVER = 'start = "lay"\nafter = "lay"'


def verdict(report):
    (rule,) = report.rules
    return rule.verdict


def story(report):
    return [step.message for step in report.findings[0].trace]


@pytest.mark.parametrize(
    ("body", "rule", "expected"),
    [
        (f"{GRIP}{VERIFY}{LAY}", UNVERIFIED, "proved"),
        (f"{GRIP}<ForceSuccess>{VERIFY}</ForceSuccess>{LAY}", UNVERIFIED, "broken"),
        (f"{VERIFY}{GRIP}{LAY}", UNVERIFIED, "broken"),
        (f'{GRIP}<Risk name="verify" _successIf="true"/>{LAY}', UNVERIFIED, "broken"),
        (f"{ON}{OFF}", PUMP, "broken"),
        (f"<Finally><Sequence>{ON}<Risk/></Sequence>{OFF}</Finally>", PUMP, "proved"),
        (f"<Finally>{ON}<Sequence><Act/>{OFF}</Sequence></Finally>", PUMP, "proved"),
        (f"<Finally>{ON}<Sequence><Risk/>{OFF}</Sequence></Finally>", PUMP, "broken"),
        (f"{ON}{OFF}", APART, "proved"),
        (f"<Parallel>{ON}{OFF}</Parallel>", APART, "broken"),
        (f"<WhileDoElse><Check/>{ON}{OFF}</WhileDoElse>", APART, "proved"),
        (
            f"<ReactiveFallback><Sequence><Check/>{ON}</Sequence>{OFF}</ReactiveFallback>",
            APART,
            "broken",
        ),
        (
            f'<Parallel success_count="1"><Watch/>{VERIFY}</Parallel>{GRIP}{LAY}',
            'start = "lay"\nafter = "verify"',
            "proved",
        ),
    ],
)
def test_a_rule_is_proved_or_broken(verified, body, rule, expected):
    report = verified(f"<Sequence>{body}</Sequence>", rule)

    assert (verdict(report), report.complete) == (expected, True)


def test_the_shortest_run_is_told_with_its_lines(verified):
    recovery = '<Sequence><FailedWith reason="slip"/>\n<Act name="wipe"/></Sequence>'
    longer = "<Sequence><Act/><Act/><Act/></Sequence>"
    body = f"<Sequence>{GRIP}\n<Fallback>{VERIFY}\n{recovery}{longer}</Fallback>\n{LAY}</Sequence>"

    broken = verified(body, f'name = "checked"\n{UNVERIFIED}').findings[0]

    assert (broken.kind, broken.line) == ("broken_rule", 5)
    assert broken.message == (
        '"checked" is broken: lay starts, and verify has not succeeded since grip last started'
    )
    assert [(step.line, step.message) for step in broken.trace] == [
        (1, '"grip" succeeds'),
        (2, '"verify" fails with slip'),
        (3, "FailedWith (slip) is true"),
        (4, '"wipe" succeeds'),
        (5, '"lay" starts'),
    ]


def test_a_halt_is_a_step(verified):
    report = verified(f"<Sequence>{ON}{OFF}</Sequence>", PUMP)

    assert story(report) == ['"on" starts', "the tree is halted, as by Ctrl-C"]


def test_a_run_that_needs_every_retry_has_each_of_them(verified):
    tries = '<RetryUntilSuccessful num_attempts="{}">{}</RetryUntilSuccessful>'
    body = f"<Fallback>{tries.format(5, tries.format(4, '<Check/>'))}{LAY}</Fallback>"

    assert story(verified(body, NEVER)) == ["Check is false"] * 20 + ['"lay" starts']


def test_a_proof_may_rest_on_a_large_count(verified):
    turns = f"<RoundRobin>{'<Act/>' * 12}{LAY}<Act/></RoundRobin>"

    assert verdict(verified(f'<Repeat num_cycles="12">{turns}</Repeat>', NEVER)) == "proved"
    assert verdict(verified(f'<Repeat num_cycles="13">{turns}</Repeat>', NEVER)) == "broken"


@pytest.mark.parametrize(
    ("before", "test", "expected"),
    [
        (
            '<Script code="n := 0"/><Repeat num_cycles="50"><Act _post="n += 1"/></Repeat>',
            "n != 50",
            "proved",
        ),
        (
            '<Script code="n := 0"/><ForEach items="a;b;c"><Act _post="n += 1"/></ForEach>',
            "n != 3",
            "proved",
        ),
        (
            '<Script code="n := 0"/><ForEach><Act _post="n = n < 7 ? n + 1 : n"/></ForEach>',
            "n == 7",
            "broken",
        ),
        (
            '<Script code="n := 0"/><ForEach><Act _post="n = n < 7 ? n + 1 : n"/></ForEach>',
            "n == 8",
            "proved",
        ),
        ('<Sense value="{v}"/><Script code="w := !v"/>', "v == w", "proved"),
        ('<ReadLid value="{v}"/>', "v != OPEN && v != SHUT", "proved"),
        ('<Measure value="{v}"/><Script code="w := -v * 2"/>', "w > 1000", "broken"),
        ('<Measure value="{v}"/>', "v > 1 && false", "proved"),
        (
            '<Measure value="{v}"/><Repeat num_cycles="{v}"><Sleep msec="{v}"/></Repeat>',
            "true",
            "broken",
        ),
        ("", "mode == 'wet'", "proved"),
        ("", "any == 'wet'", "broken"),
    ],
)
def test_finite_values_are_exact_and_others_go_both_ways(verified, before, test, expected):
    body = f'<Sequence>{before}<ScriptCondition code="{test}"/>{LAY}</Sequence>'
    body = body.replace('<Measure value="{v}"/><Repeat', '<Script code="v := any"/><Repeat')

    assert (
        verdict(verified(body, NEVER, values={"job": "?", "mode": "dry", "any": "?"})) == expected
    )


@pytest.mark.parametrize(
    ("test", "expected"),
    [("false && n > 0", "proved"), ("n == 5", "broken"), ("n < 0", "undecided")],
)
def test_a_count_with_no_end_is_given_up_and_proves_no_more_than_it_can(verified, test, expected):
    guarded = f'<ForceSuccess><Precondition if="{test}">{LAY}</Precondition></ForceSuccess>'
    loop = f'<Repeat num_cycles="-1"><Sequence><Act _post="n += 1"/>{guarded}</Sequence></Repeat>'

    report = verified(loop, NEVER, values={"n": 0}, limits=Limits(states=3000))

    assert (verdict(report), report.complete) == (expected, expected != "undecided")
    assert any('"n" takes too many values' in each.message for each in report.findings)


def test_the_variables_of_finished_subtrees_do_not_multiply_the_states(verified):
    counting = '<ForEach><Act _post="n = n < 3 ? n + 1 : n" _skipIf="n == 3"/></ForEach>'
    body = f'<Sequence><Script code="n := 0"/>{counting}</Sequence>'
    more = f'<BehaviorTree ID="T">{body}</BehaviorTree>'
    calls = '<SubTree ID="T"/>' * 10

    report = verified(f"<Sequence>{calls}</Sequence>", more=more, values={"job": "?"})

    assert report.complete and report.states < 200


def test_a_count_that_nothing_tests_costs_nothing(verified):
    report = verified('<Repeat num_cycles="-1"><Act _post="n += 1"/></Repeat>', values={"n": 0})

    assert report.complete and report.states < 10 and not report.findings


@pytest.mark.parametrize("limits", [Limits(states=20), Limits(seconds=1e-9)])
def test_a_search_that_stops_at_a_limit_proves_nothing(verified, limits):
    body = f"<Sequence>{GRIP}{VERIFY}<Parallel>{'<Act/>' * 6}</Parallel>{LAY}</Sequence>"

    report = verified(body, UNVERIFIED, limits=limits)

    assert (verdict(report), report.complete, report.passed) == ("undecided", False, False)
    assert "limit" in [each.kind for each in report.findings]
    assert "dead_branch" not in [each.kind for each in report.findings]


def test_a_rule_about_a_node_that_never_starts_is_called_idle(verified):
    report = verified(f"<Fallback><Act/>{LAY}</Fallback>", NEVER)

    assert [each.kind for each in report.findings] == ["idle_rule", "dead_branch"]


def test_the_deepest_tree_that_loads_is_explored(verified):
    assert verdict(verified(f"{'<Inverter>' * 250}{LAY}{'</Inverter>' * 250}", NEVER)) == "broken"


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (
            'start = "lay"\nafter = "verfy"',
            r'toml:3: the tree has no node "verfy". Did you mean "verify"',
        ),
        ('start = "lay"\nafer = "verify"', r'toml:3: unknown key "afer". Did you mean "after"'),
        ('start = "lay"', r'toml:1: the key "after" is missing'),
        ('start = "lay"\nthen = "verify"', r'toml:3: "then" does not go with "start"'),
        ('name = "n"', r"toml:1: this rule says nothing"),
        ('never_together = ["lay"]', r"toml:2: never_together is a list of two or more"),
        ('whenever = 3\nthen = "lay"', r"toml:2: whenever takes a node's name"),
        (f"{NEVER}\n[rules]", r'toml:4: unknown key "rules"'),
    ],
)
def test_a_slip_in_the_rules_has_its_line(verified, rule, message):
    with pytest.raises(InputError, match=message):
        verified(f"<Sequence>{VERIFY}{LAY}</Sequence>", rule)

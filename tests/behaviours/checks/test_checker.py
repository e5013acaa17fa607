import re
from dataclasses import dataclass

import pytest

from bondwork.behaviours.checks.checker import check_document
from bondwork.behaviours.files.document import read_document
from bondwork.devices.arm import Arm
from bondwork.skills import Watch, skill


@dataclass
class Brick:
    length: float


@skill(gives="brick", fails=["no_brick"])
async def fetch(arm: Arm) -> Brick: ...


@skill
async def lay(arm: Arm, *, brick: Brick, trim: float = 0.0) -> None: ...


@skill
async def look(arm: Watch[Arm]) -> None: ...


@pytest.fixture
def check(bench):
    for each in (fetch, lay, look):
        bench.registry.add(each)

    def check(body, more="", **options):
        """The body is a Sequence whose first child is on line 2."""
        text = body if "<root" in body else f"<Sequence>\n{body}\n</Sequence>"
        return check_document(read_document(bench.write(text, more)), bench.registry, **options)

    return check


def told(problems):
    return "\n".join(f"{each.line}: {each.message}" for each in problems)


def inner(body):
    return f'\n<BehaviorTree ID="T">{body}</BehaviorTree>'


OK = "<AlwaysSuccess/>"
ERRORS = [
    ("<Slep/>", "", '2: there is no node "Slep". Did you mean "Sleep"'),
    ("<T/>", inner(OK), '2: .* write <SubTree ID="T"/>'),
    ('<Sleep msce="1"/>', "", '2: Sleep has no port "msce". Did you mean "msec"'),
    ("<Sleep\n/>", "", '2: Sleep is missing its port "msec"'),
    ('<Sleep msec="soon"/>', "", '2: .*"soon" is not a whole number'),
    ('<Sleep msec="-1"/>', "", "2: .*cannot be negative"),
    (f'<Precondition if="1" else="SUCESS">{OK}</Precondition>', "", '2: .*Did you mean "SUCCESS"'),
    (f'<Parallel success_count="2">{OK}</Parallel>', "", "2: .*number of children is 1"),
    ('<Fetch brick="b"/>', "", r'2: .*needs a key, as in "\{b\}"'),
    ('<Look arm="{which}"/>', "", "2: .*cannot be a key"),
    ('<Lay brick="red"/>', "", "2: .*must come from a key"),
    ('<Script code="x :="/><Sleep msec="{x}"/>', "", "2: .*ends where a value"),
    ('<AlwaysSuccess _skipIf="a &amp;&amp;"/>', "", '2: .*script "_skipIf"'),
    ("<Script code=\"x := 'a' * 2\"/>", "", '2: .*"\\*" needs a number'),
    ('<Script code="x = 1"/>', "", '2: .*never written.*":="'),
    ('<Script code="x := x + 1"/>', "", "2: .*never written"),
    ('<Script code="x := 1"/>\n<Script code="x = 0.5"/>', "", "3: .*holds a whole number"),
    ("<Inverter/>", "", "2: Inverter takes 1 child, but has 0"),
    (f"<IfThenElse>{OK}</IfThenElse>", "", "2: .*2 or 3 children, but has 1"),
    (f"<AlwaysSuccess>{OK}</AlwaysSuccess>", "", "2: .*no children, but has 1"),
    ('<SubTree ID="Tt"/>', inner(OK), '2: there is no tree "Tt". Did you mean "T"'),
    ('<SubTree ID="T"/>', inner('<SubTree ID="Main"/>'), "4: .*Main → T → Main"),
    ('<Fetch brick="{brick}"/>\n<Lay brick="{brik}"/>', "", '3: .*never written.*"brick"'),
    ('<Fetch brick="{b}"/><SubTree ID="T"/>', inner('<Lay brick="{b}"/>'), "4: .*could pass it"),
    (
        '<Fetch brick="{brick}"/>\n<SubTree ID="T" b="{brik}"/>',
        inner('<Lay brick="{b}"/>'),
        '3: .*passed to the tree "T", but never written. Did you mean "brick"',
    ),
    (
        '<Fetch brick="{b}"/><SubTree ID="T" wait="{b}"/>',
        inner('<Sleep msec="{wait}"/>'),
        "4: .*two types: int .* but Brick .* line 2",
    ),
    (
        '<Fetch brick="{b}"/><SubTree ID="T" _autoremap="true"/>',
        inner('<Sleep msec="{b}"/>'),
        "4: .*two types",
    ),
    ('<SubTree ID="T" wait="soon"/>', inner('<Sleep msec="{wait}"/>'), "2: .*wrong type .* line 4"),
    ('<LoopString queue="1;x" value="{v}"><Sleep msec="{v}"/></LoopString>', "", '2: .*"x"'),
    (OK, inner("<Nope/>"), '4: there is no node "Nope"'),
    (OK, inner(""), "4: a BehaviorTree holds one child node, not 0"),
    (OK, f'\n<BehaviorTree ID="Sleep">{OK}</BehaviorTree>', '4: .*cannot have the ID "Sleep"'),
    (OK, '\n<include path="tre.xml"/>', '4: .*not found. Did you mean "tree.xml"'),
    (OK, "\n<BehaviourTree/>", '4: .*Did you mean "BehaviorTree"'),
]


@pytest.mark.parametrize(("body", "more", "error"), ERRORS)
def test_one_mistake_is_one_error_on_its_line(check, body, more, error):
    errors = check(body, more).errors

    assert len(errors) == 1 and re.match(error, told(errors)), told(errors)


def test_all_errors_are_reported_in_one_go(check):
    errors = check('<Slep/>\n<Sleep/>\n<Inverter/>\n<Script code="+"/>\n<Sleep msec="{t}"/>').errors

    assert [error.line for error in errors] == [2, 3, 4, 5, 6]


WARNINGS = [
    (f"<ReactiveSequence><Inverter><Look/></Inverter>{OK}</ReactiveSequence>", "long-running"),
    (f'<WhileDoElse><Sleep msec="1"/>{OK}</WhileDoElse>', "long-running"),
    ('<Parallel><Fetch/><SubTree ID="T"/></Parallel>', 'need the actuator "arm"'),
    ('<FailedWith reason="no_brik"/>', 'Did you mean "no_brick"'),
    ('<AlwaysSuccess _skipif="true"/>', 'Did you mean "_skipIf"'),
    ('<Script code="trim := 1"/><Fetch brick="{b}"/><Lay brick="{b}" trim="{trimm}"/>', '"trim"'),
]


@pytest.mark.parametrize(("body", "warning"), WARNINGS)
def test_what_is_legal_but_seldom_meant_is_a_warning(check, body, warning):
    findings = check(body, inner("<Fetch/>"))

    assert findings.errors == []
    assert len(findings.warnings) == 1 and warning in told(findings.warnings)


@pytest.mark.parametrize(
    "body",
    [
        '<Fetch brick="{b}"/><Lay brick="{b}" trim="{unset}"/>',
        '<Sleep msec="{given}"/>',
        '<Script code="n := 1; n += 1"/><Sleep msec="{n}"/>',
        '<SetBlackboard output_key="n" value="5"/><Sleep msec="{n}"/>',
        '<LoopString queue="1;2" value="{v}"><Sleep msec="{v}"/></LoopString>',
        f"<ReactiveSequence>{OK}<Fetch/></ReactiveSequence>",
        f"<ReactiveSequence><RunOnce><Fetch/></RunOnce>{OK}</ReactiveSequence>",
        "<Parallel><Fetch/><Look/></Parallel>",
        '<Parallel><Fetch arm="left"/><Fetch arm="right"/></Parallel>',
        '<AlwaysSuccess name="twin" _description="note"/><AlwaysSuccess name="twin"/>',
    ],
)
def test_a_sound_tree_gets_no_remarks(check, body):
    findings = check(body, inner('<Sleep msec="{from_a_caller}"/>'), values={"given": "5"})

    assert told(findings.errors + findings.warnings) == ""


def test_a_given_value_must_fit_the_port_that_reads_it(check):
    assert "wrong type" in told(check('<Sleep msec="{t}"/>', values={"t": "soon"}).errors)


MODEL = """<TreeNodesModel><Action ID="Drive"><input_port name="speed" type="double"/>
<output_port name="pose" type="Pose2D"/></Action></TreeNodesModel>"""


def test_lenient_only_warns_of_what_may_be_defined_elsewhere(check):
    body = '<Dock at="{goal}"/><SubTree ID="Far"/><Drive speed="1" newer="x"/><Sleep msec="{t}"/>'
    more = '<include path="far.xml"/>' + MODEL

    assert len(check(body, more).errors) == 6
    findings = check(body, more, lenient=True)
    assert (findings.errors, len(findings.warnings)) == ([], 6)


@pytest.mark.parametrize(
    ("body", "warning"),
    [
        ('<Drive sped="1"/>', 'Did you mean "speed"'),
        ('<Drive speed="fast"/>', "not a number"),
        ('<SetBlackboard output_key="v" value="fast"/><Drive speed="{v}"/>', "not a number"),
        ('<Drive pose="here"/>', "needs a key"),
        ('<Drive pose="{p}"/><Sleep msec="{p}"/>', "two types"),
    ],
)
def test_lenient_only_warns_where_a_tree_and_its_model_disagree(check, body, warning):
    findings = check(body, MODEL, lenient=True)

    assert findings.errors == [] and warning in told(findings.warnings)


def test_a_stray_space_in_a_models_port_is_a_warning(check):
    model = MODEL.replace('"speed"', '"speed "').replace(
        "</Action>", '</Action><SubTree ID="T"><input_port name=" to"/></SubTree>'
    )
    findings = check('<Drive speed="1"/><SubTree ID="T" to="2"/>', inner(OK) + model, lenient=True)

    assert findings.errors == [] and told(findings.warnings).count("stray space") == 2


@pytest.mark.parametrize(
    ("body", "error"),
    [
        (f"<Drive>{OK}</Drive>", "no children"),
        ('<Sleep msec="fast"/>', "not a whole number"),
        ("<Dock><Sleep/></Dock>", "missing its port"),
    ],
)
def test_lenient_still_refuses_what_no_program_could_run(check, body, error):
    assert error in told(check(body, MODEL, lenient=True).errors)

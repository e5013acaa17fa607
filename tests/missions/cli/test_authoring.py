"""The commands check, show, nodes and new, and plugins, as a user meets them."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pydot
import pytest
from lxml import etree
from manual import DOCS, save_examples

from bondwork.missions.authoring import library, plugins, reference
from bondwork.missions.authoring.mission import load_mission


def write_tree(body, name="t.xml", more=""):
    tree = f'<BehaviorTree ID="Main">\n{body}\n</BehaviorTree>'
    Path(name).write_text(f'<root BTCPP_format="4">{tree}{more}</root>', encoding="utf-8")
    return name


def test_a_guessed_code_page_is_one_plain_line_beside_the_result(bondwork):
    text = "id,x,y,z,yaw,length,width,height\nБ\x1b1,2900,1300,117.5,0,440,100,215\n"
    Path("wall.csv").write_bytes(text.encode("cp1251"))

    _, _, said = bondwork("plan", "wall.csv", "-o", "job.csv")

    assert [line for line in said.splitlines() if "warning" in line.lower()] == [
        'wall.csv:2: warning: it is not UTF-8, and as Windows-1252 it reads "Á\\x1b1".'
        " If that is wrong, save it as UTF-8"
    ]


def test_every_library_tree_checks_clean(bondwork):
    files = sorted(library.FOLDER.glob("*/*.xml"))

    code, out, _ = bondwork("check", "--json", *library.names(), *files)

    assert len(json.loads(out)) > len(files) > 4
    assert [each for each in json.loads(out) if each["errors"] or each["warnings"]] == []
    assert code == 0


def test_all_public_files_pass_leniently_but_the_one_with_an_empty_tree(bondwork, shared):
    index = (shared / "trees/index.tsv").read_text().splitlines()[1:]
    files = [shared / "trees" / row.split("\t")[0] for row in index]

    results = json.loads(bondwork("check", "--lenient", "--json", *files)[1])

    assert len(results) == len(files) > 100
    assert [Path(each["file"]).name for each in results if each["errors"]] == ["issue_3.xml"]


def test_check_reports_each_file_even_after_one_that_is_not_xml(bondwork):
    Path("junk.xml").write_text("\n<root")

    code, out, _ = bondwork("check", "--json", "junk.xml", write_tree("<Slep/>"))

    junk, slip = json.loads(out)
    assert (code, junk["errors"][0]["line"]) == (1, 2)
    assert slip == {
        "file": "t.xml",
        "trees": ["Main"],
        "errors": [{"line": 2, "message": 'there is no node "Slep". Did you mean "Sleep"?'}],
        "warnings": [],
    }


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("check", "nowhere.xml"), "no such file"),
        (("check", "masonry", "--cell", "nowhere.toml"), "no such file"),
        (("check", "masonry", "--set", "x"), "KEY=VALUE"),
        (("check", "masonry", "--set", "job=a.csv"), "with --job"),
        (("plan", "design.ifc", "--set", "=5"), "KEY=VALUE"),
        (("check", "x" * 5000), "no such file"),
        (("show", "masonry", "--tree", "Pik"), 'Did you mean "Pick"'),
        (("nodes", "Slep"), 'Did you mean "Sleep"'),
        (("new", "masonery", "wall"), 'Did you mean "masonry"'),
    ],
    ids=range(9),
)
def test_bad_input_gets_one_line(bondwork, words, cause):
    code, out, err = bondwork(*words)

    assert (code, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_run_checks_first_and_allows_for_the_keys_that_it_is_given(bondwork):
    write_tree(
        '<Sequence><Sleep msec="{wait}"/><ScriptCondition code="wait + 1 == 41"/></Sequence>'
    )

    code, _, err = bondwork("run", "t.xml")
    assert code == 2 and 't.xml:2: the key "wait"' in err
    assert list(Path().iterdir()) == [Path("t.xml")]
    assert bondwork("check", "t.xml")[0] == 1

    assert bondwork("check", "t.xml", "--set", "wait=40")[0] == 0
    assert bondwork("check", "t.xml", "--set", "@wait=40")[0] == 0
    assert bondwork("run", "t.xml", "--set", "wait=40")[0] == 0


def test_check_finds_the_devices_that_a_cell_lacks(bondwork):
    write_tree('<Sequence><HomeArm arm="crane"/>\n<RunMotor hz="5" seconds="1"/></Sequence>')
    cell = library.FOLDER / "masonry/cell.toml"

    code, out, _ = bondwork("check", "t.xml", "--cell", cell)

    assert code == 1
    assert re.search(r't.xml:2: .*called "crane". Did you mean "gantry"', out)
    assert re.search(r"t.xml:3: RunMotor needs a Vfd", out)
    code, out, _ = bondwork("check", "t.xml")
    assert code == 0 and "devices were not checked" in out


def test_a_broken_cell_is_one_of_the_errors(bondwork):
    Path("cell.toml").write_text('format = 1\ntrade = "masonery"\n')

    (result,) = json.loads(bondwork("check", "--json", write_tree("<Slep/>"))[1])

    assert [(each.get("file"), each["line"]) for each in result["errors"]] == [
        ("cell.toml", 2),
        (None, 2),
    ]


def test_includes_are_found_on_the_search_path_and_stored(bondwork, monkeypatch):
    Path("shelf").mkdir()
    write_tree("<AlwaysSuccess/>", "shelf/far.xml")
    Path("t.xml").write_text('<root BTCPP_format="4"><include path="far.xml"/></root>')
    assert bondwork("check", "t.xml")[0] == 1

    monkeypatch.setenv("BONDWORK_TREE_PATH", "shelf")
    assert bondwork("check", "t.xml")[0] == bondwork("run", "t.xml")[0] == 0
    stored = load_mission("t.xml").sources
    monkeypatch.delenv("BONDWORK_TREE_PATH")

    assert list(load_mission("t.xml", stored=stored).document.trees) == ["Main"]


def test_check_starts_without_scipy():
    program = (
        "import sys, atexit; from bondwork.missions.cli import main;"
        "atexit.register(lambda: print('scipy' in sys.modules)); main()"
    )
    words = [sys.executable, "-c", program, "check", *library.names()]

    assert subprocess.run(words, capture_output=True, text=True).stdout.endswith("False\n")


@pytest.mark.parametrize("name", library.names())
def test_a_new_mission_checks_clean_and_holds_all_its_trees(bondwork, name):
    assert bondwork("new", name, "mine")[0] == 0

    (result,) = json.loads(bondwork("check", "--json", "mine")[1])

    assert result["errors"] == []
    copied = "".join(path.read_text() for path in Path("mine").glob("*.xml"))
    assert all(f'<BehaviorTree ID="{tree}"' in copied for tree in result["trees"])


def test_new_overwrites_nothing(bondwork):
    Path("cell.toml").write_text("mine")

    code, _, err = bondwork("new", "masonry", ".")

    assert code == 2 and "already exists" in err
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("cell.toml", "mine")]


def test_show_opens_each_subtree_once(bondwork):
    more = '<BehaviorTree ID="T"><Dock at="{goal}"/></BehaviorTree>'
    write_tree('<Fallback name="go"><SubTree ID="T"/><SubTree ID="T"/></Fallback>', more=more)

    assert bondwork("show", "t.xml", "--tree", "Main")[1].splitlines() == [
        "Main",
        '└─ Fallback "go"',
        "   ├─ SubTree T",
        "   │  └─ Dock  at={goal}",
        "   └─ SubTree T  (see above)",
    ]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_names_stay_text_in_every_drawing(bondwork):
    write_tree("<Inverter><AlwaysSuccess name='[red]\"];x-&gt;y &lt;b&gt;\\&#x9b;'/></Inverter>")

    text, dot, mermaid = (
        bondwork("show", "t.xml", "--format", form)[1] for form in ("text", "dot", "mermaid")
    )

    assert "[red]" in text and "\x9b" not in text + dot + mermaid
    (graph,) = pydot.graph_from_dot_data(dot)
    assert [(edge.get_source(), edge.get_destination()) for edge in graph.get_edges()] == [
        ("n0", "n1"),
        ("n1", "n2"),
    ]
    assert re.fullmatch(r'  n1 --> n2\("AlwaysSuccess<br/>[^"<>\[\]]+"\)', mermaid.splitlines()[-1])


@pytest.mark.parametrize("name", library.names())
def test_the_palette_describes_all_that_a_mission_uses(bondwork, name):
    bondwork("new", name, "mine")
    Path("mine/cell.toml").unlink()
    (model,) = etree.fromstring(bondwork("nodes", "--xml", "--mission", name)[1])
    tree = etree.parse("mine/mission.xml")
    tree.getroot().append(model)
    tree.write("mine/mission.xml")

    (result,) = json.loads(bondwork("check", "--lenient", "--json", "mine")[1])

    assert result["errors"] == []
    assert result["warnings"]
    unknown = [
        each["message"] for each in result["warnings"] if "there is no node" in each["message"]
    ]
    assert all("Only the TreeNodesModel" in message for message in unknown)
    assert model.find("*[@ID='ForEach']") is not None and model.find("*[@ID='Sequence']") is None


def test_nodes_lists_and_describes(bondwork):
    assert re.search(r"^GripBlock +Action", bondwork("nodes")[1], re.M)
    assert re.search(r"^msec +input +int +required", bondwork("nodes", "Timeout")[1], re.M)


@pytest.mark.parametrize("page", ["nodes.md", "skills.md"])
def test_the_reference_is_up_to_date(page, monkeypatch):
    monkeypatch.setattr("bondwork.missions.authoring.catalogue.installed", tuple)

    fresh = (DOCS / "reference" / page).read_text(encoding="utf-8") == reference.pages()[page]

    assert fresh, f"run: {reference.COMMAND}"


def test_the_reference_says_what_each_input_of_a_skill_means():
    skills = [each for group in reference.skill_groups().values() for each in group]
    inputs = [(each.name, port) for each in skills for port in each.ports.values()]

    unexplained = [
        (name, port.name)
        for name, port in inputs
        if port.direction != "output" and not reference.port_row(port)[-1]
    ]

    assert len(inputs) > 200
    assert unexplained == []


@pytest.mark.parametrize("plugin", ["primer.py", "primer"])
def test_the_plugin_of_the_skills_page_runs(bondwork, plugin):
    save_examples("skills.md")

    code, out, _ = bondwork("run", "mission.xml", "--plugin", plugin, "--json")

    assert code == 0 and 2 < json.loads(out)["mission_s"] < 4
    assert "How long the valve is open" in bondwork("nodes", "SprayPrimer", "--plugin", plugin)[1]
    assert bondwork("check", "mission.xml")[0] == 1


def test_a_plugin_may_register_others_classes_and_may_print(bondwork):
    Path("extra.py").write_text(
        "import py_trees\nprint('hello')\n"
        "def register(registry):\n    registry.add(py_trees.behaviours.Success, 'Fine')\n"
    )

    code, out, _ = bondwork("check", write_tree("<Fine/>"), "--plugin", "extra.py", "--json")

    assert (code, json.loads(out)[0]["errors"]) == (0, [])


@pytest.fixture
def installed(bondwork, tmp_path):
    def install(value):
        (record := tmp_path / "addon-1.dist-info").mkdir()
        (record / "METADATA").write_text("Name: addon\nVersion: 1\n")
        (record / "entry_points.txt").write_text(f"[bondwork.plugins]\naddon = {value}\n")
        (tmp_path / "an_addon.py").write_text("def Ready() -> bool:\n    return True\n")
        sys.path.append(str(tmp_path))
        plugins.installed.cache_clear()

    yield install
    plugins.installed.cache_clear()
    sys.modules.pop("an_addon", None)


@pytest.mark.parametrize(
    ("value", "code"), [("an_addon", 0), ("an_addon:Ready", 0), ("an_addon:No", 2)]
)
def test_an_entry_point_needs_no_option(bondwork, installed, value, code):
    installed(value)

    assert bondwork("check", write_tree("<Ready/>"))[0] == code


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("\ndef f(:", r"bad.py:2: .*SyntaxError"),
        ("\nimport no_such_module", r"bad.py:2: .*No module named 'no_such_module'"),
        ("\nraise SystemExit('bye')", r"bad.py:2: .*bye"),
        (
            "from bondwork.skills import skill\n@skill\ndef f(n: int): ...",
            r'bad.py:2: .*after the "\*"',
        ),
        ("def register(registry):\n    registry.add(3)", r"bad.py:2: .*3 is not"),
        (None, "bad.py: there is no such plugin file"),
    ],
)
def test_a_broken_plugin_gets_one_message(bondwork, source, message):
    if source:
        Path("bad.py").write_text(source)

    code, out, err = bondwork("run", write_tree("<AlwaysSuccess/>"), "--plugin", "bad.py")

    assert (code, out, err.count("\n")) == (2, "", 1)
    assert re.search(message, err), err

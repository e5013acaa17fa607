import codecs
import pickle

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bondwork.behaviours import InputError, NodeError, load
from bondwork.behaviours.checks.checker import check_document
from bondwork.behaviours.files.document import read_document
from bondwork.behaviours.files.text import sources

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


def tree_named(name, body):
    return f'<BehaviorTree ID="{name}">{body}</BehaviorTree>'


def file_of(*parts):
    return f'<root BTCPP_format="4">{"".join(parts)}</root>'


@pytest.mark.parametrize(
    ("remap", "code", "top"),
    [
        ('p="{k}"', "p += 1", {"k": 2}),
        ('k="{=}"', "k += 1", {"k": 2}),
        ('p="{@k}"', "p += 1", {"k": 2}),
        ("", "k := 5", {"k": 1}),
        ("", "@k += 1", {"k": 2}),
        ('k="7"', "@out := k", {"k": 1, "out": 7}),
        ('_autoremap="true"', "k += 1; new := 3; _own := 4", {"k": 2, "new": 3}),
        ('_autoremap="true" k="7"', "k += 1", {"k": 1}),
    ],
)
def test_a_subtree_sees_what_is_remapped_and_no_more(bench, remap, code, top):
    inner = tree_named("T", f'<Script code="{code}"/>')
    tree = bench.load(f'<SubTree ID="T" {remap}/>', inner, values={"k": 1})

    tree.tick()

    assert tree.blackboard.entries == top


def test_a_subtrees_literal_keeps_its_changes_between_runs(bench):
    tree = bench.load('<SubTree ID="T" n="0"/>', tree_named("T", '<Script code="@n := n += 1"/>'))

    bench.play(3)

    assert tree.blackboard["n"] == 3


def test_a_value_is_fitted_to_the_port_that_reads_it(bench):
    seen = []

    def Sees(text: str, count: int, real: float, flag: bool, sizes: list[float]) -> bool:
        seen.extend([text, count, real, flag, sizes])
        return True

    bench.registry.add(Sees)
    ports = 'text="{=}" count="{=}" real="{=}" flag="{=}" sizes="{=}"'
    bench.load(
        '<SubTree ID="T" text="007" real="2" flag="TRUE" sizes="1;2.5"/>',
        tree_named("T", f'<Sequence><Script code="count := 1 + 2"/><Sees {ports}/></Sequence>'),
    )

    bench.tick()

    assert repr(seen) == "['007', 3, 2.0, True, [1.0, 2.5]]"


def test_a_value_that_does_not_fit_names_its_port_and_key(bench):
    bench.load('<Sleep msec="{wait}"/>').blackboard["wait"] = 0.5

    with pytest.raises(NodeError, match=r'port "msec" reads the key "wait": "0\.5" is not a whole'):
        bench.tick()


def test_a_subtrees_model_gives_defaults_and_demands_the_rest(bench):
    more = tree_named("T", '<Script code="@sum := a + b"/>') + (
        '<TreeNodesModel><SubTree ID="T"><input_port name="a" default="2"/><input_port name="b"/>'
        "</SubTree></TreeNodesModel>"
    )
    tree = bench.load('<SubTree ID="T" b="3"/>', more)
    tree.tick()
    assert tree.blackboard["sum"] == 5

    with pytest.raises(InputError, match='missing its port "b"'):
        bench.load('<SubTree ID="T"/>', more)


@pytest.mark.parametrize(
    "call",
    [
        '<SubTree ID="T" p="k"/>',
        '<SubTreePlus ID="T" p="{k}"/>',
        '<T p="k"/>',
        '<SubTree ID="Shared" __shared_blackboard="true"/>',
        '<SubTreePlus ID="Shared" __autoremap="1"/>',
    ],
)
def test_version_3_remaps_by_bare_names(bench, call):
    trees = tree_named("Main", call)
    for name, key in (("T", "p"), ("Shared", "k")):
        trees += tree_named(name, f'<SetBlackboard output_key="{key}" value="set"/>')
    tree = bench.load(f'<root main_tree_to_execute="Main">{trees}</root>')

    tree.tick()

    assert tree.blackboard.entries == {"k": "set"}


def test_each_loaded_tree_has_its_own_blackboard(bench):
    one, other = (bench.load('<Script code="x := 1"/>') for _ in range(2))

    one.tick()

    assert ("x" in one.blackboard, "x" in other.blackboard) == (True, False)


def test_includes_are_found_beside_their_file_and_then_on_the_search_path(bench):
    step = '<Step name="{}" returns="S"/>'.format
    bench.write(file_of(tree_named("Far", step("far"))), name="shelf/far.xml")
    bench.write(file_of(tree_named("Near", step("wrong"))), name="shelf/near.xml")
    bench.write(file_of(tree_named("Near", step("near"))), name="sub/near.xml")
    bench.write(file_of('<include path="near.xml"/><include path="far.xml"/>'), name="sub/both.xml")
    body = '<Sequence><SubTree ID="Near"/><SubTree ID="Far"/></Sequence>'

    bench.load(body, '<include path="sub/both.xml"/>', search_path=[bench.folder / "shelf"])

    assert bench.play(1) == "near far:S"


def test_a_files_own_tree_replaces_an_included_one(bench):
    bench.write(file_of(tree_named("T", "<AlwaysFailure/>")), name="other.xml")

    bench.load(
        '<SubTree ID="T"/>', tree_named("T", "<AlwaysSuccess/>") + '<include path="other.xml"/>'
    )

    assert bench.play(1) == ":S"


def test_stored_sources_stand_in_for_the_disk(bench):
    other = bench.write(file_of(tree_named("T", "<AlwaysSuccess/>")), name="other.xml")
    main = bench.write('<SubTree ID="T"/>', '<include path="other.xml"/>')
    with sources() as stored:
        load(main)
    other.unlink()
    main.write_text("spoilt")

    with sources(stored):
        assert load(main).tick().name == "SUCCESS"


def test_with_several_trees_and_no_main_one_must_be_named(bench):
    path = bench.write(
        file_of(tree_named("A", "<AlwaysFailure/>"), tree_named("B c", "<AlwaysSuccess/>"))
    )

    assert load(path, tree="B c").tick().name == "SUCCESS"
    with pytest.raises(InputError, match="main_tree_to_execute: A, B c"):
        load(path)


SAVED = """<?xml version="1.0" encoding="{}"?>
<root BTCPP_format="4">
<BehaviorTree ID="Mörtel">
<Sequence name="café"
  _skipIf="false">
<AlwaysSuccess/></Sequence></BehaviorTree></root>"""


def assert_as_saved(tree):
    assert tree.name == "Mörtel"
    assert [(node.name, node.site.line) for node in tree.nodes] == [
        ("café", 4),
        ("AlwaysSuccess", 6),
    ]


@pytest.mark.parametrize(
    "raw",
    [
        SAVED.format("UTF-8").encode(),
        SAVED.format("UTF-8").encode("utf-8-sig"),
        SAVED.format("UTF-8").replace("\n", "\r\n").encode(),
        SAVED.format("UTF-16").encode("utf-16"),
        codecs.BOM_UTF16_BE + SAVED.format("UTF-8").encode("utf-16-be"),
        SAVED.format("UTF-16").encode("utf-16-le"),
        SAVED.format("ISO-8859-1").encode("latin-1"),
        SAVED.format("ISO-8859-1").encode(),
    ],
    ids=range(8),
)
@pytest.mark.filterwarnings("error")
def test_how_a_file_was_saved_changes_nothing(tmp_path, raw):
    (tmp_path / "t.xml").write_bytes(raw)

    assert_as_saved(load(tmp_path / "t.xml"))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("windows-1251", "Кладка"), ("ISO-8859-2", "Ściana"), ("Shift_JIS", "表面"), ("GBK", "砌墙")],
)
@pytest.mark.filterwarnings("error")
def test_a_declared_code_page_is_used(tmp_path, encoding, name):
    text = SAVED.format(encoding).replace("Mörtel", name).replace("é", "e")
    (tmp_path / "t.xml").write_bytes(text.encode(encoding))

    assert load(tmp_path / "t.xml").name == name


@pytest.mark.parametrize("declared", ["UTF-8", "UTF-16", "cp037", "hex", "no-such"])
@pytest.mark.parametrize("ending", ["", "\n"])
def test_a_declaration_that_is_untrue_gives_windows_1252_and_a_warning(tmp_path, declared, ending):
    (tmp_path / "t.xml").write_bytes((SAVED.format(declared) + ending).encode("cp1252"))

    with pytest.warns(UserWarning, match='t.xml:3: .* reads "Mörtel"'):
        assert_as_saved(load(tmp_path / "t.xml"))


@pytest.mark.filterwarnings("error")
def test_a_stored_file_is_not_warned_of_again(tmp_path):
    with sources({str(tmp_path / "t.xml"): SAVED.format("UTF-8").encode("cp1252")}):
        assert load(tmp_path / "t.xml").name == "Mörtel"


def test_the_liberties_of_the_reference_reader_are_allowed(bench):
    tree = bench.load(
        '\n<?xml version="1.0"?><!-- a -- b\n -->\n'
        + file_of(tree_named("T", '<ScriptCondition name="a&amp;b"code="1 < 2 && 3 &gt; 2"/>'))
    )

    assert (tree.tick().name, tree.root.name, tree.root.site.line) == ("SUCCESS", "a&b", 4)


@pytest.mark.parametrize(
    "doctype",
    [
        '<!DOCTYPE root [<!ENTITY a "aaaa"><!ENTITY e "&a;&a;&a;">]>',
        '<!DOCTYPE root [<!ENTITY e SYSTEM "beside.txt">]>',
        '<!DOCTYPE root SYSTEM "beside.txt">',
    ],
)
def test_entities_are_refused(bench, doctype):
    (bench.folder / "beside.txt").write_text("private")

    with pytest.raises(InputError, match=r"tree\.xml:1: a DOCTYPE that could declare entities"):
        bench.load(doctype + file_of(tree_named("T", '<AlwaysSuccess name="&e;"/>')))


def nested(depth, leaf='<Step name="a" returns="R"/>'):
    return '<Sequence _while="true">' * (depth - 1) + leaf + "</Sequence>" * (depth - 1)


def test_the_deepest_tree_allowed_ticks_and_halts(bench):
    tree = bench.load(nested(256))

    tree.tick()
    tree.halt()

    assert bench.log == ["a", "halt:a"]


def doubling(levels):
    twice = '<Sequence><SubTree ID="T{0}"/><SubTree ID="T{0}"/></Sequence>'.format
    trees = [tree_named(f"T{level}", twice(level + 1)) for level in range(levels)]
    return "".join(trees) + tree_named(f"T{levels}", "<AlwaysSuccess/>")


@pytest.mark.parametrize(
    ("body", "more", "cause"),
    [
        (nested(257), "", "deeper than the limit of 256"),
        (nested(20_000), "", "deeper than the limit of 256"),
        (nested(200, '<SubTree ID="T"/>'), tree_named("T", nested(200)), "limit of 256"),
        ('<SubTree ID="T0"/>', doubling(60), "more nodes than the limit of 200,000"),
        ("<AlwaysSuccess/>", " " * (16 << 20), "larger than the limit of 16 MiB"),
        ("<AlwaysSuccess/>", '<include path="tree.xml"/>', "includes itself"),
    ],
    ids=range(6),
)
def test_what_is_past_a_limit_is_refused(bench, body, more, cause):
    with pytest.raises(InputError, match=cause):
        bench.load(body, more)


def test_an_unclosed_tag_is_named(bench):
    with pytest.raises(InputError, match=r"xml:3: .*<Fallback> on line 2 is not closed"):
        bench.load("<Sequence>\n<Fallback>\n</Sequence>")


def test_load_raises_all_errors_at_once_and_they_can_cross_a_process(bench):
    with pytest.raises(InputError) as raised:
        bench.load("<Sequence>\n<Slep/>\n<Sleep/></Sequence>")

    assert raised.value.line == 2
    assert len(str(pickle.loads(pickle.dumps(raised.value))).splitlines()) == 2


def one_of(words):
    return st.sampled_from(words.split("|"))


ATTRIBUTES = st.dictionaries(
    one_of("ID|name|msec|code|if|num_cycles|queue|value|output_key|entry|_while|_autoremap|k"),
    one_of("|T|Main|Sleep|1|-2|{k}|{=}|{@}|k := 1|k|1;2|{"),
    max_size=3,
)
TAGS = one_of(
    "Sequence|Parallel|Inverter|SubTree|Action|Sleep|Script|Repeat|Precondition|LoopInt|"
    "SetBlackboard|WasEntryUpdated|Switch2|Finally|ForEach|AlwaysSuccess|Nonsense"
)


def element(tag, attributes, children=()):
    spelt = "".join(f' {name}="{text}"' for name, text in attributes.items())
    return f"<{tag}{spelt}>{''.join(children)}</{tag}>"


ELEMENTS = st.recursive(
    st.builds(element, TAGS, ATTRIBUTES),
    lambda inner: st.builds(element, TAGS, ATTRIBUTES, st.lists(inner, max_size=3)),
    max_leaves=4,
)


@seeded
@given(ELEMENTS, ELEMENTS)
def test_load_refuses_only_what_the_checker_also_reports(bench, main, other):
    path = bench.write(main, "\n" + tree_named("T", other))
    errors = check_document(read_document(path), bench.registry).errors

    try:
        load(path, values={})
    except InputError as refusal:
        assert set(refusal.problems) <= set(errors)
    else:
        # The checker also looks at T, on line 2, when Main does not call it.
        assert {error.line for error in errors} <= {2}


WHOLE = file_of(
    "<!-- note -->\n",
    tree_named("T", '<Repeat num_cycles="2">\n<Script code="a := 1 &amp; 3"/>\n</Repeat>'),
).encode()


@seeded
@given(st.integers(0, len(WHOLE)), st.integers(0, 6), st.binary(max_size=3))
@pytest.mark.filterwarnings("ignore:.*as Windows-1252")
def test_a_damaged_file_loads_or_is_refused_with_its_place(tmp_path, at, cut, junk):
    path = tmp_path / "t.xml"
    path.write_bytes(WHOLE[:at] + junk + WHOLE[at + cut :])

    try:
        tree = load(path)
    except InputError as error:
        assert error.file == str(path) and 1 <= error.line <= 7
    else:
        assert tree.nodes

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
README = (ROOT / "README.md").read_text("utf-8")


def example(language):
    return README.split(f"```{language}\n")[1].split("```")[0]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_readmes_fault_test_passes(rig):
    defined = {}
    exec(example("python"), defined)

    defined["test_a_slipped_block_is_noticed"](rig)


def test_the_readmes_tree_is_the_shipped_one():
    shipped = (ROOT / "missions" / "library" / "starter" / "mission.xml").read_text("utf-8")

    assert " ".join(example("xml").split()) in " ".join(shipped.split())


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))], ids=lambda page: page.name
)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"

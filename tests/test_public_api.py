import importlib
import re

import pytest
from manual import DOCS, page

LISTED = {
    package: re.findall(r"`(\w+)`", names)
    for package, names in re.findall(r"^\| `(bondwork\.\S+)` (.*)", page("architecture.md"), re.M)
}


@pytest.mark.parametrize(
    "name", ["behaviours", "devices", "devices.sim", "skills", "missions", "missions.testing"]
)
def test_a_package_exports_what_the_manual_lists(name):
    package = importlib.import_module(f"bondwork.{name}")

    assert package.__all__ == LISTED[package.__name__]
    assert all(hasattr(package, each) for each in package.__all__)


def test_the_manuals_examples_import_only_what_is_public():
    text = "".join(
        path.read_text("utf-8") for path in [DOCS.parent / "README.md", *DOCS.glob("*.md")]
    )
    imported = {
        (package, name)
        for package, names in re.findall(r"^ *from (bondwork\S*) import (.*)", text, re.M)
        for name in names.split(", ")
    }

    assert imported
    assert imported <= {(package, name) for package, names in LISTED.items() for name in names}

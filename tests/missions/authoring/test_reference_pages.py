"""The generated pages of the Python API and of the cell's keys."""

import inspect

import pytest
from manual import page
from pydantic import BaseModel, Field

from bondwork.missions.authoring import api_reference, cell_reference
from bondwork.missions.authoring.reference import COMMAND


@pytest.fixture(autouse=True)
def no_installed_plugins(monkeypatch):
    monkeypatch.setattr("bondwork.missions.authoring.catalogue.installed", tuple)


@pytest.mark.parametrize(("name", "made"), [("api.md", api_reference), ("cell.md", cell_reference)])
def test_the_page_is_up_to_date(name, made):
    fresh = page(f"reference/{name}") == made.page()

    assert fresh, f"run: {COMMAND}"


def test_every_key_has_a_meaning_and_every_quantity_a_unit():
    keys = [key for group in cell_reference.tables().values() for t in group for key in t.keys]

    lacking = [
        f"{key.owner.__module__}: {key.owner.__name__}.{key.name}"
        for key in keys
        if not key.meaning or (key.measured and not key.unit)
    ]

    assert "pod_depth" in {key.name for key in keys}
    assert not lacking, 'write "# What it means. [mm]" above:\n' + "\n".join(lacking)


class Jaws(BaseModel):
    # How far they open,
    # at the most. [mm]
    opening: float = Field(120.0, gt=0)
    closing_s: float  # How long they take.
    pads: tuple[int, ...] = (1, 2)


def test_a_keys_row_is_made_from_its_field_and_its_comment():
    keys = [cell_reference._key(Jaws, name, {}) for name in Jaws.model_fields]

    assert [(key.type, key.unit, key.default, key.meaning) for key in keys] == [
        ("number, > 0", "mm", "`120`", "How far they open, at the most."),
        ("number", "s", "required", "How long they take."),
        ("list of whole number", "", "`[1, 2]`", ""),
    ]


def test_every_public_class_and_method_is_given_with_its_signature():
    entries = dict(entry.split("\n", 1) for entry in api_reference.page().split("\n### ")[1:])

    for things in api_reference.public_things().values():
        for name, thing in things.items():
            members = vars(thing).items() if isinstance(thing, type) else ()
            methods = [key for key, each in members if inspect.isfunction(each) and key[0] != "_"]
            assert all(f"{key}(" in entries[name] or f"`{key}`" in entries[name] for key in methods)
            assert entries[name].strip()
    assert "`async distance(samples: int = 1) -> float | None`" in entries["Ranger"]

import copy
from types import SimpleNamespace

import pytest

from bondwork.skills import Job, Journal

A, B = SimpleNamespace(id="a"), SimpleNamespace(id="b")


@pytest.fixture
def journal():
    return Journal(Job([A, B]))


@pytest.fixture
def stored(journal):
    entries = []
    journal.store = lambda entry: entries.append(copy.deepcopy(entry))
    return entries


def test_its_entries_are_all_that_a_resumed_run_needs(journal, stored):
    journal.intend("a", "lay")
    journal.conclude("a", "lay")
    journal.finish(A)
    journal.begin(B)
    journal.intend("b", "lay", {"z": 3})

    resumed = Journal(journal.job, stored)

    assert (resumed.done, resumed.current, resumed.outcome("a", "lay")) == ({"a"}, "b", True)
    assert (resumed.in_doubt("a", "lay"), resumed.in_doubt("b", "lay")) == (False, True)
    assert resumed.intent("b", "lay") == {"z": 3}


def test_a_note_is_stored_only_when_it_changes_even_in_place(journal, stored):
    journal.note("holes", [1])
    journal.note("holes", [1])
    holes = journal.recall("holes")
    holes.append(2)
    journal.note("holes", holes)

    assert [entry.data for entry in stored] == [[1], [1, 2]]


def test_an_entry_that_cannot_be_stored_is_not_believed(journal):
    def full(entry):
        raise OSError

    journal.store = full

    with pytest.raises(OSError):
        journal.finish(A)
    assert journal.done == set()


def test_an_item_that_was_passed_over_is_not_done(journal, stored):
    journal.pass_over("a", "no_crack", "nothing is there")
    journal.finish(A)

    resumed = Journal(journal.job, stored)

    assert (resumed.done, resumed.passed_over["a"].reason) == (set(), "no_crack")


def test_a_later_measurement_replaces_an_earlier_one(journal):
    journal.measure("a", "depth", 9, "mm", 10, 12)
    journal.measure(A, "depth", 11, "mm", 10, 12)

    assert [entry.data["value"] for entry in journal.measures.values()] == [11.0]
    with pytest.raises(ValueError, match="lower first"):
        journal.measure("a", "depth", 11, "mm", 12, 10)

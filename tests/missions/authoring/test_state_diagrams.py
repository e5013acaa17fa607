import pytest
from manual import DOCS

from bondwork.missions.authoring.state_diagrams import page, wrappers_by_trade

PAGE = DOCS / "reference" / "states.md"
WRAPPERS = [wrapper for wrappers in wrappers_by_trade().values() for wrapper in wrappers]


def test_the_page_of_diagrams_is_up_to_date():
    advice = "run: python -m bondwork.missions.diagrams > docs/reference/states.md"
    assert PAGE.read_text("utf-8") == page(), advice


@pytest.mark.parametrize("wrapper", WRAPPERS, ids=lambda wrapper: wrapper.__name__)
def test_a_wrapper_can_reach_each_of_its_states_and_finish_a_stop(wrapper):
    arrows = {
        (source, destination)
        for _, sources, destination in wrapper.table()
        for source in ([sources] if isinstance(sources, str) else sources)
    }
    reached = {"*", "disconnected"}
    for _ in arrows:
        reached |= {destination for source, destination in arrows if source in reached}

    assert reached == {state for arrow in arrows for state in arrow}
    assert {"disconnected", "fault", "stopping", *wrapper.BUSY} <= reached
    assert all((state, "stopping") in arrows for state in wrapper.BUSY)
    assert {end for start, end in arrows if start == "stopping"} - {"stopping", *wrapper.BUSY}

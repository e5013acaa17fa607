import math

import pytest

from bondwork.missions.authoring.sketch import Shape, Sketch
from bondwork.missions.inspector.view.picture import Picture

FULL = "⣿"


def square(x, item):
    return Shape([(x, 0), (x + 100, 0), (x + 100, 100), (x, 100)], item)


def dots(text):
    return sum((ord(cell) - 0x2800).bit_count() for cell in text if cell != " ")


def test_done_in_hand_and_to_do_differ_without_colour():
    picture = Picture([Sketch("Wall", [square(0, "a"), square(100, "b"), square(200, "c")])])

    middle = picture.draw(30, 5, ["a"], "b")[2].plain

    assert middle[2:8] == FULL * 6
    assert dots(middle[12:18]) == dots(FULL * 6) / 2
    assert middle[22:28] == " " * 6


def test_y_is_up_and_the_scale_is_the_same_both_ways():
    picture = Picture([Sketch("Crack", [Shape([(0, 0), (100, 100)], "a", closed=False)])])

    lines = [line.plain for line in picture.draw(8, 4, [], None)]

    assert lines == ["      ⡠⠊", "    ⡠⠊  ", "  ⡠⠊    ", "⡠⠊      "]


def test_sketches_share_a_wide_pane_and_take_turns_in_a_narrow_one():
    picture = Picture([Sketch("Plan", [square(0, "a")]), Sketch("Side", [square(0, "a")])])

    picture.draw(40, 5, [], None)
    assert picture.title == "Plan · Side"
    picture.turn()
    picture.draw(10, 5, [], None)
    assert picture.title == "Side"


@pytest.mark.parametrize("points", [[(5, 5)], [(0, 0), (9, 0)], [(0, 0), (math.nan, 1), (0, 7)]])
@pytest.mark.parametrize("size", [(1, 1), (12, 3)])
def test_a_shape_with_no_area_still_shows(points, size):
    picture = Picture([Sketch("Empty", [Shape([])]), Sketch("Dot", [Shape(points, "a")])])

    assert sum(dots(line.plain) for line in picture.draw(*size, ["a"], None)) > 0

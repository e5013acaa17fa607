"""Taking up slack, and easing a wire so that the operator can move its anchor."""

from __future__ import annotations

from typing import Annotated

import numpy as np

from bondwork.behaviours import Failure
from bondwork.devices.facade.layout import WIRES, Frame, FramePose
from bondwork.devices.facade.load_pins import LoadPins
from bondwork.devices.facade.site import AnchorMove, Station
from bondwork.skills.facade.diagnosis import Finding, unbalanced_n
from bondwork.skills.facade.estimate import BALANCES, LOOSE_N, Survey
from bondwork.skills.facade.locate import (
    SURVEY,
    SUSPECT,
    blame,
    read_tensions,
    recall_survey,
    refit,
    rough_pose,
    sight,
)
from bondwork.skills.facade.machine import MOVE_ANCHOR, Head, Rigging
from bondwork.skills.facade.statics import Array, wires_at
from bondwork.skills.facade.trajectory import NoPath, plan_easing
from bondwork.skills.facade.wire_control import (
    WINDING,
    Care,
    Strained,
    Tensions,
    creep,
    follow,
    winding,
)
from bondwork.skills.journal import Journal
from bondwork.skills.skill import skill

TAKE_UP_MM_S, PAY_OUT_MM_S = 20.0, 80.0
# A wire counts as taut at this share of the lowest working tension.
TAUT = 0.8
# If several wires are loose, each is wound this many times as far before it counts as broken.
SEVERAL = 3.0
EASING_S = 4.0
# The slack that the operator gets, beyond what the anchor's new place needs.
HANDLING_MM = 50.0
# The journal's note of a wire that was paid out on purpose, and the most slack that it can have.
EASED = "eased wire"


@skill(fails=("frame_fallen",))
async def check_hanging(load_pins: LoadPins) -> None:
    """Fail if the frame hangs by one wire. Any other would then drag it about while still loose."""
    bearing = await read_tensions(load_pins) >= LOOSE_N
    if bearing.sum() == 1:
        raise Failure(
            "frame_fallen", f"the frame hangs by its {WIRES[bearing.argmax()]} wire alone"
        )


@skill(fails=("wire_broken", "load_pin_faulty", *WINDING))
async def tension_wires(
    rigging: Rigging, head: Head, *, reach: Annotated[float, "Millimetres of wire"] = 150.0
) -> None:
    """Wind in every loose wire until all are taut, and ease any that is too tight.

    A wire that is still loose after `reach` mm is broken.
    """
    frame, journal = rigging.frame, rigging.journal
    if not _rates(rigging, await read_tensions(rigging.load_pins)).any():
        journal.note(EASED, None)
        return
    survey = (recall_survey(journal) or Survey.unknown()).without_zeros()
    seen = await sight(rigging)
    pose = refit(rigging, survey, [seen], [rough_pose(rigging, survey, seen)], BALANCES).pose
    pulls = wires_at(frame, rigging.anchors, pose).matrix[:2]
    first, slack = journal.recall(EASED) or (journal.recall(SUSPECT), 0.0)
    chosen = np.array([wire == first for wire in WIRES])
    try:
        async with winding(rigging, head) as tensions:
            # The wire that gave way goes first: taking it up puts the frame back where it was.
            for which, enough in (
                (1.0 * chosen, frame.tension_limits[0] / 2),
                (np.ones(5), np.inf),
            ):
                await _take_up(rigging, tensions, which, enough, reach + slack * chosen, pulls)
    except Strained as strain:
        raise Failure("tension_fault", str(strain)) from None
    journal.note(EASED, None)


@skill
def moves_anchor(*, station: Station) -> bool:
    """Whether an anchor is to be moved at this station."""
    return station.move is not None


@skill
def is_anchor_free(journal: Journal, *, station: Station) -> bool:
    """Whether the station's wire has been eased, and its anchor's move is not yet confirmed."""
    return journal.in_doubt(station.id, MOVE_ANCHOR)


@skill
def is_anchor_moved(journal: Journal, *, station: Station) -> bool:
    """Whether the journal has the station's anchor as moved."""
    return bool(journal.outcome(station.id, MOVE_ANCHOR))


@skill(fails=("outside_workspace", *WINDING))
async def ease_wire(rigging: Rigging, head: Head, *, station: Station, pose: FramePose) -> None:
    """Hand a wire's load to the other four, and pay out enough of it to reach its new anchor."""
    frame, journal, move = rigging.frame, rigging.journal, _move_of(station)
    wire, moved = WIRES.index(move.wire), rigging.anchors
    anchors = (recall_survey(journal) or Survey.unknown()).anchors(rigging.anchors)
    moved[wire] = move.to
    before, after = (wires_at(frame, each, pose).lengths[wire] for each in (anchors, moved))
    try:
        easing = plan_easing(frame, anchors, pose, wire, EASING_S)
        journal.note(EASED, [move.wire, float(abs(after - before)) + HANDLING_MM])
        async with winding(rigging, head) as tensions:
            await follow(rigging, tensions, easing, Care())
            winch = rigging.winches[wire]
            end = winch.setpoint + max(after - before, 0.0) + HANDLING_MM
            while winch.setpoint < end:
                await creep(rigging, PAY_OUT_MM_S * np.eye(5)[wire])
                tensions.update()
                if np.delete(tensions.now, wire).min() < frame.tension_limits[0] / 2:
                    raise Strained("the other four wires do not hold the frame")
            if tensions.now[wire] > LOOSE_N:
                raise Strained(f"the {move.wire} wire still carries {tensions.now[wire]:.0f} N")
    except NoPath as error:
        raise Failure("outside_workspace", str(error)) from None
    except Strained as strain:
        raise Failure("tension_fault", str(strain)) from None
    journal.intend(station.id, MOVE_ANCHOR)


@skill
def is_wire_eased(load_pins: LoadPins, frame: Frame, *, station: Station) -> bool:
    """Whether the wire whose anchor is to be moved carries nothing, and the other four hold."""
    if load_pins.troubled:
        return False
    tensions = [load_pins.values[wire] for wire in WIRES]
    eased = tensions.pop(WIRES.index(_move_of(station).wire))
    return eased < LOOSE_N and min(tensions) > frame.tension_limits[0] / 2


@skill(fails=("anchor_not_moved",))
def give_up_anchor(journal: Journal, *, station: Station) -> None:
    """Record that the station's anchor is in its old place, and fail."""
    journal.conclude(station.id, MOVE_ANCHOR, False)
    raise Failure("anchor_not_moved", f"it is not safe to move {_move_of(station)}")


@skill(gives="move")
def anchor_move_of(*, station: Station) -> AnchorMove:
    """Give which anchor a station moves and where to, for the operator's prompt."""
    return _move_of(station)


@skill
def accept_anchor(journal: Journal, *, station: Station) -> None:
    """Record that the operator has moved the station's anchor, and forget its old place."""
    if survey := recall_survey(journal):
        journal.note(SURVEY, survey.without_anchor(WIRES.index(_move_of(station).wire)).to_json())
    journal.conclude(station.id, MOVE_ANCHOR)


def _move_of(station: Station) -> AnchorMove:
    if station.move is None:
        raise ValueError(f"{station} moves no anchor")
    return station.move


def _rates(rigging: Rigging, tensions: Array) -> Array:
    """How fast to pay each wire out. It is slower the nearer the wire is to its working range."""
    (low, high), most = rigging.frame.working_tensions, rigging.frame.tension_limits[1]
    loose, tight = tensions < TAUT * low, tensions > (high + most) / 2
    rates: Array = TAKE_UP_MM_S * (0.2 * tight - loose * np.minimum(1 - tensions / low, 1.0))
    return rates


async def _take_up(
    rigging: Rigging, tensions: Tensions, which: Array, enough: float, reaches: Array, pulls: Array
) -> None:
    """Wind `which` wires to their working tensions, or until one of them pulls `enough`."""
    start, before = np.array([winch.setpoint for winch in rigging.winches]), tensions.now
    while (rates := _rates(rigging, tensions.now) * which).any() and (
        tensions.now @ which < enough
    ):
        # A wire that bears would haul the frame, so it waits until none is loose.
        if (loose := (tensions.now < LOOSE_N) & (which > 0)).any():
            rates = np.where(loose, rates, np.maximum(rates, 0.0))
        await creep(rigging, rates)
        tensions.update()
        now, wound = tensions.now, np.abs(start - [winch.setpoint for winch in rigging.winches])
        if now.max() > max(0.95 * rigging.frame.tension_limits[1], before.max() + 200):
            raise Strained(f"taking up the slack puts {now.max():.0f} N on a wire")
        # The weight does not change, so a pin that misses its wire's pull upsets the balance.
        if np.hypot(*(pulls @ (now - before))) > 2 * unbalanced_n(now):
            wire = WIRES[int(wound.argmax())]
            message = f"the load pins do not follow the {wire} winch"
            raise blame(rigging.journal, Finding("load_pin_faulty", wire, message))
        # A frame that has dropped leaves several sound wires loose, and by more.
        over = wound - reaches * (SEVERAL if (before < LOOSE_N) @ which > 1 else 1.0)
        if (over > 0).any():
            index = int(over.argmax())
            wire, taken = WIRES[index], f"{wound[index]:.0f} mm"
            if now[index] > LOOSE_N:
                raise Strained(f"the {wire} wire is not at its working tension after {taken}")
            message = f"the {wire} wire is broken: it is still loose after {taken} were wound in"
            raise blame(rigging.journal, Finding("wire_broken", wire, message))

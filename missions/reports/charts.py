"""The report's pictures, as SVG."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from bondwork.devices.sim.world import Measure
from bondwork.missions.authoring.sketch import Sketch
from bondwork.missions.records.run_format import AFTER_S, BEFORE_S
from bondwork.missions.reports.markup import Element, tag
from bondwork.missions.reports.totals import ItemAccount
from bondwork.missions.reports.traces import Trace

Points = Sequence[tuple[float, float]]

DRAWING_WIDTH, DRAWING_HEIGHT, MARGIN = 960, 440, 12
CHART_WIDTH, CHART_HEIGHT = 470, 190
TRACE_WIDTH, TRACE_HEIGHT = 305, 120
# The chart's frame: the axis labels go outside it.
LEFT, RIGHT, TOP, BOTTOM = 48, 462, 8, 166


def amount(value: float, unit: str = "") -> str:
    figure = f"{value:.2f}" if abs(value) < 100 else f"{value:.0f}"
    return f"{figure}{'' if unit in ('', '°') else ' '}{unit}"


def limits(measure: Measure) -> str:
    unit = f"{'' if measure.unit == '°' else ' '}{measure.unit}".rstrip()
    if measure.high == -measure.low == math.inf:
        return "none"
    if measure.high == math.inf:
        return f"at least {measure.low:g}{unit}"
    if measure.low == -math.inf:
        return f"at most {measure.high:g}{unit}"
    return f"{measure.low:g} to {measure.high:g}{unit}"


class Frame:
    """The part of a drawing that holds some lines, fitted to the page."""

    def __init__(self, lines: Iterable[Points]) -> None:
        xs, ys = zip(*[point for line in lines for point in line] or [(0.0, 0.0)], strict=True)
        self._left, self._top = min(xs), max(ys)
        across, up = max(max(xs) - self._left, 1.0), max(self._top - min(ys), 1.0)
        self.scale = min((DRAWING_WIDTH - 2 * MARGIN) / across, (DRAWING_HEIGHT - 2 * MARGIN) / up)
        self.height = up * self.scale + 2 * MARGIN
        self._indent = (DRAWING_WIDTH - across * self.scale) / 2

    def place(self, x: float, y: float) -> tuple[float, float]:
        return self._indent + (x - self._left) * self.scale, MARGIN + (self._top - y) * self.scale


def drawings(
    sketch: Sketch, items: Mapping[str, ItemAccount], outlines: Mapping[str, Points]
) -> Iterator[tuple[str, Element]]:
    """A sketch with its title, and a closer view if the work as built is small in it."""
    whole = Frame([*(shape.points for shape in sketch.shapes), *outlines.values()])
    yield sketch.title, _drawing(sketch, items, outlines, whole)
    if any(outlines.values()) and (near := Frame(outlines.values())).scale > 4 * whole.scale:
        yield f"{sketch.title}, closer", _drawing(sketch, items, outlines, near)


def _drawing(
    sketch: Sketch, items: Mapping[str, ItemAccount], outlines: Mapping[str, Points], frame: Frame
) -> Element:
    """The plan, coloured by how each item went, with the `outlines` as built."""
    place, scale, height = frame.place, frame.scale, frame.height

    def figure(points: Points, closed: bool, kind: str, title: str = "") -> Element:
        spelt = " ".join("{:.1f},{:.1f}".format(*place(x, y)) for x, y in points)
        hint = tag("title", title) if title else None
        return tag("polygon" if closed else "polyline", hint, points=spelt, kind=kind)

    parts = []
    last = {shape.item: shape for shape in sketch.shapes}
    for shape in (shape for shape in sketch.shapes if shape.points):
        item = items.get(shape.item)
        title = _describe(item) if item else shape.label
        parts.append(figure(shape.points, shape.closed, _state(item), title))
        if shape.item in outlines and shape is last[shape.item]:
            parts.append(figure(outlines[shape.item], True, "built"))
        (x0, x1), (y0, y1) = ((min(axis), max(axis)) for axis in zip(*shape.points, strict=True))
        label = shape.label or shape.item
        fits = (x1 - x0) * scale > 7 * len(label) + 2 and (y1 - y0) * scale > 12
        if shape.label or (shape.closed and fits and item and item.status != "not begun"):
            x, y = place((x0 + x1) / 2, (y0 + y1) / 2)
            parts.append(tag("text", label, x=x, y=y + 4, kind="middle"))
    parts += [figure(line, True, "built") for item, line in outlines.items() if item not in last]
    # A later course must not hide a bad block.
    strays = (shape for shape in sketch.shapes if _state(items.get(shape.item)) == "outside")
    parts += [figure(shape.points, True, "flag") for shape in strays if shape.closed]
    bar = _round_step(100 / scale)
    path = f"M{MARGIN},{height + 2:.1f}v5h{bar * scale:.1f}v-5"
    parts.append(tag("path", d=path, kind="axis"))
    parts.append(tag("text", f"{bar:g} mm", x=MARGIN + 6 + bar * scale, y=height + 9))
    return _svg(parts, DRAWING_WIDTH, height + 16, sketch.title)


def tolerance_chart(measures: Sequence[Measure]) -> Element:
    """One quantity, item by item, over the band that it should stay in."""
    names = {name: place for place, name in enumerate(dict.fromkeys(m.item for m in measures))}
    seen = [v for m in measures for v in (m.value, m.low, m.high) if math.isfinite(v)] or [0.0]
    pad = (max(seen) - min(seen)) * 0.08 or 1.0
    low, high = min(seen) - pad, max(seen) + pad
    slot = (RIGHT - LEFT) / len(names)

    def y_of(value: float) -> float:
        return BOTTOM - (min(max(value, low), high) - low) / (high - low) * (BOTTOM - TOP)

    parts = []
    for name, foot, head in dict.fromkeys((m.item, m.low, m.high) for m in measures):
        box = {"x": LEFT + names[name] * slot, "y": y_of(head), "height": y_of(foot) - y_of(head)}
        parts.append(tag("rect", width=slot + 0.5, kind="band", **box))
    step = _round_step((high - low) / 4)
    for count in range(math.ceil(low / step), math.floor(high / step) + 1):
        y = y_of(count * step)
        parts.append(tag("path", d=f"M{LEFT},{y:.1f}H{RIGHT}", kind="grid"))
        parts.append(tag("text", f"{count * step:g}", x=LEFT - 6, y=y + 4, kind="end"))
    room = 7 * min(max(map(len, names)), 12) + 14
    for name, place in list(names.items())[:: math.ceil(room / slot)]:
        x = LEFT + (place + 0.5) * slot
        parts.append(tag("text", name[:12], x=x, y=BOTTOM + 16, kind="middle"))
    # Those outside are drawn last, so that none is hidden.
    for each in sorted(measures, key=lambda each: not each.within):
        x = LEFT + (names[each.item] + 0.5) * slot
        y = float(TOP) if math.isnan(each.value) else y_of(each.value)
        hint = tag("title", f"{each.item}: {amount(each.value, each.unit)}")
        if each.within:
            parts.append(tag("circle", hint, cx=x, cy=y, r=3 if slot > 4 else 1.5, kind="in"))
        else:
            parts.append(tag("path", hint, d=f"M{x:.1f},{y - 6:.1f}l6,6l-6,6l-6,-6z", kind="out"))
    return _svg(parts, CHART_WIDTH, CHART_HEIGHT, measures[0].quantity)


def trace_chart(trace: Trace) -> Element:
    """One reading over the seconds round a failure, which is the upright line."""
    points = [point for point in trace.points if math.isfinite(point[1])]
    values = [value for _, value, _ in points]
    pad = (max(values) - min(values)) * 0.1 or max(abs(values[0]) * 0.01, 1.0)
    low, high = min(values) - pad, max(values) + pad
    right, bottom = TRACE_WIDTH - 18, TRACE_HEIGHT - 20

    def x_of(seconds: float) -> float:
        return LEFT + (seconds + BEFORE_S) / (BEFORE_S + AFTER_S) * (right - LEFT)

    def y_of(value: float) -> float:
        return bottom - (value - low) / (high - low) * (bottom - TOP)

    parts = []
    step = _round_step((high - low) / 3)
    for count in range(math.ceil(low / step), math.floor(high / step) + 1):
        y = y_of(count * step)
        parts.append(tag("path", d=f"M{LEFT},{y:.1f}H{right}", kind="grid"))
        parts.append(tag("text", f"{count * step:.7g}", x=LEFT - 6, y=y + 4, kind="end"))
    for second in range(-int(BEFORE_S), int(AFTER_S) + 1):
        label = f"{second:+} s" if second else "0"
        parts.append(tag("text", label, x=x_of(second), y=bottom + 15, kind="middle"))
    parts.append(tag("path", d=f"M{x_of(0):.1f},{TOP}V{bottom}", kind="moment"))
    # A reading holds until the next, and the line breaks where there was no number.
    path, drawing = "", False
    for seconds, value, _ in trace.points:
        path += f"H{x_of(seconds):.1f}" * drawing
        if math.isfinite(value):
            path += (
                f"V{y_of(value):.1f}" if drawing else f"M{x_of(seconds):.1f},{y_of(value):.1f}h0"
            )
        drawing = math.isfinite(value)
    parts.append(tag("path", d=path, kind="trace"))
    if bad := "".join(f"M{x_of(s):.1f},{y_of(v):.1f}h0" for s, v, is_bad in points if is_bad):
        parts.append(tag("path", d=bad, kind="trace stray"))
    return _svg(parts, TRACE_WIDTH, TRACE_HEIGHT, f"{trace.device} {trace.name}")


def _state(item: ItemAccount | None) -> str:
    if item is None:
        return "scenery"
    if item.status == "done":
        return "done" if item.sound else "outside"
    if item.passed_over:
        return "passed"
    return "begun" if item.status == "begun" else "planned"


def _describe(item: ItemAccount) -> str:
    measures = item.measures + item.noted
    figures = (f"{each.quantity} {amount(each.value, each.unit)}" for each in measures[:8])
    return "\n".join((f"{item.id}: {item.status}", *figures))


def _round_step(about: float) -> float:
    """1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(about))
    return min((times * power for times in (1, 2, 5, 10)), key=lambda step: abs(step - about))


def _svg(parts: Iterable[Element], width: float, height: float, label: str) -> Element:
    return tag("svg", *parts, viewBox=f"0 0 {width} {height:.0f}", role="img", aria_label=label)

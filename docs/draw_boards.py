"""Draws the schematics of boards.md. It needs the `docs` extra.

python docs/draw_boards.py
"""

from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import schemdraw
from schemdraw import elements as e

NEVER_BUILT = "Simulated, and never built."


@contextmanager
def sheet(name, title, corner):
    path = Path(__file__).with_name(f"{name}.svg")
    with schemdraw.Drawing(canvas="svg", file=str(path), show=False) as drawing:
        drawing.config(fontsize=13, lw=1.4, bgcolor="white", margin=0.6)
        text(corner, f"{title}. {NEVER_BUILT}", "left")
        yield


def wire(*points):
    for start, end in pairwise(points):
        e.Line().endpoints(start, end)


def dots(*points):
    for point in points:
        e.Dot().at(point)


def text(point, words, align="center"):
    e.Label().at(point).theta(0).label(words, halign=align, loc="center", ofst=0)


def part(kind, start, end, name, beside):
    """`beside` is how far from its middle the name stands."""
    kind().endpoints(start, end)
    text([(a + b) / 2 + shift for a, b, shift in zip(start, end, beside, strict=True)], name)


def teng(x, low, high, name):
    middle = (low + high) / 2
    wire((x, low), (x, middle - 2))
    e.SourceSin().endpoints((x, middle - 2), (x, middle))
    e.CapacitorVar().endpoints((x, middle), (x, middle + 2))
    wire((x, middle + 2), (x, high))
    text((x - 0.8, middle), name, "right")
    text((x - 0.4, high - 0.4), "+")


def switch(x, low, high):
    """Two branches, 3 to each side of `x`."""
    for side, diode, mosfet, kind in (
        (-1, "D5", "Q1\nNMOS", e.NMos),
        (1, "D6", "Q2\nPMOS", e.PMos),
    ):
        column, middle = x + 1.8 * side, high - 2
        ends = [(column, high), (column, middle)][::-side]
        part(e.Diode, *ends, diode, (-0.7, 0))
        flipped = kind().flip() if kind is e.PMos else kind()
        fet = flipped.theta(0).anchor("drain").at((column, middle))
        wire(fet.source, (column, low))
        text((column + 0.75, middle - 0.85), mosfet)
        text((fet.gate[0] - 0.1, fet.gate[1]), "GATE", "right")
    wire((x - 1.8, high), (x + 1.8, high))
    wire((x - 1.8, low), (x + 1.8, low))
    text((x, low + 0.35), "COM")


def bridge_and_battery(x, y):
    """Its inputs lie 2 above and below (x, y)."""
    top, bottom, plus, minus = (x, y + 2), (x, y - 2), (x + 2, y), (x - 2, y)
    part(e.Diode, top, plus, "D1", (0.6, 0.5))
    part(e.Diode, bottom, plus, "D2", (0.6, -0.5))
    part(e.Diode, minus, top, "D3", (-0.6, 0.5))
    part(e.Diode, minus, bottom, "D4", (-0.6, -0.5))
    e.Ground().at(minus).theta(0)
    wire(plus, (x + 8, y))
    part(e.Capacitor, (x + 5.5, y), (x + 5.5, y - 2.5), "C4", (-0.8, 0))
    part(e.Battery, (x + 8, y), (x + 8, y - 2.5), "battery, or\nsource meter", (1.9, 0))
    text((x + 8.4, y - 0.4), "+")
    wire((x + 5.5, y - 2.5), (x + 8, y - 2.5))
    part(e.Resistor, (x + 5.5, y - 2.5), (x + 5.5, y - 5), "R5\nshunt", (-1, 0))
    e.Ground().at((x + 5.5, y - 5)).theta(0)
    wire((x + 8, y - 2.5), (x + 8, y - 3.5))
    e.Dot(open=True).at((x + 8, y - 3.5))
    text((x + 8, y - 4), "to the scope")
    dots(top, bottom, plus, minus, (x + 5.5, y), (x + 5.5, y - 2.5), (x + 8, y - 2.5))


def p_sshi():
    with sheet("p-sshi", "P-SSHI board", (-2, 9.2)):
        teng(0, 0, 8, "TENG")
        part(e.Inductor2, (5, 8), (5, 5), "L1", (-0.7, 0))
        switch(5, 0, 5)
        wire((0, 8), (12, 8), (12, 6))
        wire((0, 0), (12, 0), (12, 2))
        bridge_and_battery(12, 4)
        dots((5, 8), (5, 5), (3.2, 0), (6.8, 0))


def s_sshi():
    with sheet("s-sshi", "S-SSHI board", (-2, 10.9)):
        teng(0, 0, 9.5, "TENG")
        part(e.Inductor2, (0, 9.5), (3.2, 9.5), "L1", (0, 0.6))
        switch(5, 5, 9.5)
        wire((6.8, 5), (12, 5))
        wire((0, 0), (12, 0), (12, 1))
        bridge_and_battery(12, 3)
        dots((3.2, 9.5), (6.8, 5))


def control():
    with sheet("control", "Control circuit of both boards", (-3, 10.2)):
        teng(0, 0, 7, "auxiliary\nTENG")
        part(e.Capacitor, (0, 7), (2.5, 7), "C1", (0, 0.7))
        for x, kind, name in (
            (2.5, e.Resistor, "R1"),
            (4, e.Capacitor, "C2"),
            (5.5, e.Diode, "D7"),
        ):
            part(kind, (x, 7), (x, 0), name, (-0.55, 0.75))
        part(e.Diode, (7, 0), (7, 7), "D8", (-0.55, 0.75))
        comparator = e.Opamp().theta(0).anchor("in1").at((10.5, 7))
        (_, plus), (_, out) = comparator.in2, comparator.out
        text((11.3, out), "U1")
        for pin, step, name in ((comparator.vd, 0.9, "+2.4 V"), (comparator.vs, -0.9, "−2.4 V")):
            wire(pin, (pin[0], pin[1] + step))
            text((pin[0] + 0.2, pin[1] + step), name, "left")
        wire((2.5, 7), comparator.in1)
        wire(comparator.in2, (9, plus), (9, 2))
        part(e.Resistor, (9, 2), (9, 0), "R2", (-0.7, 0))
        part(e.Resistor, (9, 3.6), (14, 3.6), "R3", (0, 0.55))
        part(e.Resistor, (9, 2), (11.7, 2), "R6", (0, -0.6))
        part(e.Capacitor, (11.7, 2), (14, 2), "C5", (0, -0.7))
        wire(comparator.out, (14, out), (14, 2))
        part(e.Capacitor, (14, out), (17, out), "C3", (0, 0.7))
        part(e.Resistor, (17, out), (17, 0), "R4", (-0.7, 0))
        wire((14, out), (14, 8.3))
        text((14, 8.8), "to the scope, through an isolator")
        for y, name in ((out, "GATE"), (0, "COM")):
            wire((17, y), (18.5, y))
            text((18.8, y), name, "left")
        wire((0, 0), (17, 0))
        for point in ((14, 8.3), (18.5, out), (18.5, 0)):
            e.Dot(open=True).at(point)
        dots(*((x, y) for x in (2.5, 4, 5.5, 7) for y in (0, 7)))
        dots((9, 0), (9, 2), (9, 3.6), (14, 3.6), (14, out), (17, out), (17, 0))
        text((-3, -1), "The supply's middle goes to COM. Nothing here may touch earth.", "left")


if __name__ == "__main__":
    p_sshi()
    s_sshi()
    control()

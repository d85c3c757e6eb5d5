"""Stage 6 by another channel: cut at a position's or a force's turns, or at a trigger's edges."""

from dataclasses import replace

import numpy as np

from tenglab.analysis.dsp.cutting import PHASES, cut
from tenglab.analysis.dsp.cycles import Cycles
from tenglab.analysis.dsp.marks import Train

TURN = 0.05  # of the reference's swing, within which it is at an end of its stroke
LOGIC_EDGES = 0.1  # of a period: the most that a two-level signal spends between its levels


def cut_by_reference(record: Cycles, train: Train, name: str) -> Cycles | None:
    """`train` was found in the reference, on the record's own samples."""
    phases, periods = (np.arange(PHASES) + 0.5) / PHASES, np.diff(train.marks)
    usual = periods < 1.5 * train.period
    at = train.marks[:-1][usual] + np.outer(phases, periods[usual])
    profile = np.median(train.signal[(at / train.step).astype(np.intp)], axis=1)
    height, circle = (
        (profile - profile.min()) / (np.ptp(profile) or 1.0),
        np.exp(2j * np.pi * phases),
    )
    bottom, top = (np.angle((d < TURN) @ circle) / (2 * np.pi) % 1 for d in (height, 1 - height))
    duty = float(np.median(train.widths)) / train.period
    # Each choice is a lead, where it turns in widths of its top, and the first half's name.
    choices = [(1 - bottom, top / duty, "rises" if train.sign > 0 else "falls")]
    if np.mean(np.abs(height - 0.5) < 0.5 - TURN) < LOGIC_EDGES and abs(duty - 0.5) < 0.25:
        choices.append((0.0, 1.0, "is high" if train.sign > 0 else "is low"))
    found, away = [], record.values - np.median(record.values)
    for lead, share, words in choices:
        if cycles := cut(record, train, lead):
            own = np.searchsorted(train.marks, cycles.starts - 1e-6)
            turns = np.clip(
                train.marks[own] + share * train.widths[own], cycles.starts, cycles.stops
            )
            moved = replace(cycles, stops=turns).integrals(record.values - record.values.mean())
            split = np.abs(np.interp([cycles.starts, turns], np.arange(len(away)), away)).mean()
            halved = replace(cycles, turns=turns, first_half=f"while {name} {words}")
            found.append((abs(moved.mean()) - split * cycles.durations.mean() / 4, halved))
    # A square wave may be a trigger or a pneumatic stroke. The right cuts split no pulse.
    return max(found, key=lambda entry: entry[0])[1] if found else None

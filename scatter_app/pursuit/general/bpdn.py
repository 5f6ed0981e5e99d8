"""Basis pursuit denoising: the least Σ ‖atom‖ that leaves no more residual than is asked for.

That is the minimum of ‖r‖² / 2 + μ Σ ‖atom‖ for the right μ, found here by proximal coordinate descent. Only atoms that
are in use are stored. Each round correlates the whole dictionary, admits the atoms that correlate by more than μ, and
shrinks all in turn. μ falls from round to round until the residual is on target, and then follows it.
"""

from __future__ import annotations

import math

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.pursuit.decay import Trace
from scatter_app.pursuit.general import table as t
from scatter_app.pursuit.general.workbench import Segment, Workbench
from scatter_app.pursuit.settings import Settings

FALL_DB = 3.0
SWEEPS = 3
OVERSHOOT = 1.5
OPTIMAL_DB = 1.0
"""At the optimum no atom correlates with the residual by more than μ. This much more is accepted: the sum has long
since stopped falling by then."""
MARGIN_DB = 0.05
"""The ratio ends between the target and twice this above it."""
_MOST_ROUNDS = 30
"""Near the target. After them μ only falls, until the target is met."""
_DEEPEST_DB = 150


def basis_pursuit(bench: Workbench, settings: Settings, trace: Trace) -> Book:
    """The atoms are in order of energy."""
    first = floor = bench.survey()
    short, rounds = settings.srr, 0
    while floor > first * 10 ** (-_DEEPEST_DB / 10):
        fall = min(0.8 * (short + MARGIN_DB), FALL_DB)
        floor *= 10 ** (-(max(fall, -FALL_DB) if rounds < _MOST_ROUNDS else max(fall, MARGIN_DB)) / 10)
        bench.each_segment(lambda segment, floor=floor: _round(bench, segment, floor))
        near = bench.energy() < 1.25 * bench.goal
        if near:
            bench.resynthesize()
        energy = bench.energy()
        rounds += near
        short = 10 * math.log10(max(energy / bench.goal, 1e-9))
        if not rounds:
            trace(len(bench.table), energy / bench.total)
        reached = 1 - 0.6 * 0.85**rounds if rounds else 0.4 * max(1 - short / settings.srr, 0) ** 2
        bench.pool.done = max(bench.pool.done, reached)
        optimal = short >= -2 * MARGIN_DB and bench.highest < floor * 10 ** (OPTIMAL_DB / 10)
        if short <= 0 and (optimal or rounds >= _MOST_ROUNDS):
            break
    trace(len(bench.table), bench.energy() / bench.total)
    bench.table = bench.table[np.argsort(-t.energies(bench.table), kind="stable")]
    return bench.book()


def _round(bench: Workbench, segment: Segment, floor: float) -> np.ndarray:
    """`floor` is μ²."""
    listed, old = bench.search(segment, floor), segment.table[segment.own]
    listed = listed[~np.isin(listed[:, t.PLACE], old[:, t.PLACE])]
    bench.sweep(segment, listed, 1.0, math.sqrt(floor))
    table = np.concatenate([old, listed[listed[:, t.WEIGHTS :].any(axis=1)]])
    for _ in range(SWEEPS):
        bench.sweep(segment, table, OVERSHOOT, math.sqrt(floor))
    segment.table[segment.own] = table[: len(old)]
    return table[len(old) :]

"""Curves stay on their sound when a cut, a gap or a tempo before them is changed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from scatter_app.chain.step import Step
from scatter_app.rendering.score import Score
from scatter_app.transform_kit.base import TIMELINE
from scatter_app.transform_kit.curve import Curve


def with_curves_carried(score: Score, *earlier: Score) -> Score:
    """A step with curves is carried over from the first of the `earlier` scores that has it."""
    chain = score.chain
    for index, step in [(index, step) for index, step in enumerate(chain.steps) if step.curves]:
        places = ((old, at) for old in earlier for at, each in enumerate(old.chain.steps) if each is step)
        old, at = next(places, (score, index))
        if _arranging(old, at) != _arranging(score, index):
            source = {name: old.movers(at).to_source(np.array(curve.times)) for name, curve in step.curves.items()}
            times = {name: score.movers(index).from_source(each).round(9).tolist() for name, each in source.items()}
            curves = {name: Curve.of(name, zip(times[name], step.curves[name].values, strict=True)) for name in times}
            chain = chain.replaced(index, replace(step, curves=curves))
    return score if chain is score.chain else Score(score.analysis, chain, score)


def _arranging(score: Score, index: int) -> list[Step]:
    steps = score.chain.steps[:index]
    return [step for step in steps if step.transform.group == TIMELINE or step.values.get("ripple")]

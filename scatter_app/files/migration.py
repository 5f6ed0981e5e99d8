"""Chains of older format versions, read so that they sound as they did."""

from dataclasses import replace
from typing import Any

from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step

_MADE_BY_HAND = ("adjust", "gain", "move", "mute", "pitch", "stretch")


def read_chain(data: Any, version: int) -> Chain:
    chain = Chain.from_json(data)
    return chain if version >= 2 else replace(chain, steps=tuple(map(_from_version_1, chain.steps)))


def _from_version_1(step: Step) -> Step:
    """Version 1 took atoms whole, and had a card for every step."""
    if step.scope.everything:
        return replace(step, edit=step.name == "insert")
    by_hand = step.scope.selection is not None and step.name in _MADE_BY_HAND and not (step.curves or step.links)
    return replace(step, scope=replace(step.scope, edges="atoms"), edit=by_hand)

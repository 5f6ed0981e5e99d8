"""Every parameter of a chain under one kind of address, for controllers, the pad and the snapshots."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from scatter_app.chain import modulation
from scatter_app.chain.chain import CONTROLS, MORPH, Chain
from scatter_app.chain.modulation import Link
from scatter_app.transform_kit.parameters import Control, Number


class Target(NamedTuple):
    step: int | None
    """Counts from 0. None is the chain itself."""
    name: str


MORPHING = Target(None, MORPH.name)
_WITNESS = Target(None, "residual")
"""Every snapshot holds this, whatever steps there are."""


def targets(chain: Chain) -> dict[Target, Control]:
    found = {
        Target(index, name): each for index, step in enumerate(chain.steps) for name, each in step.controls.items()
    }
    return found | {Target(None, name): each for name, each in CONTROLS.items()}


def title_of(chain: Chain, target: Target) -> str:
    if target.step is None:
        return CONTROLS[target.name].label
    step = chain.steps[target.step]
    title, label = step.transform.title, step.controls[target.name].label
    return f"{target.step + 1} {title}" + f": {label.lower()}" * (label != title)


def value_of(chain: Chain, target: Target) -> Any:
    if target.step is None:
        return getattr(chain, target.name)
    step = chain.steps[target.step]
    return step.bypass if target.name == "bypass" else step.values[target.name]


def with_value(chain: Chain, target: Target, value: Any) -> Chain:
    if target == MORPHING:
        return _morphed(chain, MORPH.read(value))
    if target.step is None:
        return replace(chain, **{target.name: value})
    step = chain.steps[target.step]
    step = replace(step, bypass=value) if target.name == "bypass" else step.with_values(**{target.name: value})
    return chain.replaced(target.step, step)


def link_of(chain: Chain, target: Target) -> Link:
    return (chain if target.step is None else chain.steps[target.step]).links.get(target.name, Link())


def with_link(chain: Chain, target: Target, **changes: Any) -> Chain:
    link = {target.name: replace(link_of(chain, target), **changes)}
    if target.step is None:
        return replace(chain, links={**chain.links, **link})
    step = chain.steps[target.step]
    return chain.replaced(target.step, replace(step, links={**step.links, **link}))


def linked(chain: Chain, kind: str, which: Any) -> list[Target]:
    """The parameters on one `cc`, `pad` direction or `lfo`."""
    return [target for target in targets(chain) if getattr(link_of(chain, target), kind) == which]


def moved(chain: Chain, kind: str, which: Any, travel: float) -> Chain:
    """With one `cc` or `pad` direction at `travel`, from 0 to 1. The morph goes first, so that it undoes no other."""
    parameters = targets(chain)
    for target in reversed(linked(chain, kind, which)):
        chain = with_value(chain, target, modulation.value_at(parameters[target], link_of(chain, target), travel))
    return chain


def without_lfo(chain: Chain, number: int) -> Chain:
    for target in targets(chain):
        if (lfo := link_of(chain, target).lfo) == number:
            chain = with_link(chain, target, lfo=None, depth=None)
        elif lfo is not None and lfo > number:
            chain = with_link(chain, target, lfo=lfo - 1)
    return replace(chain, lfos=chain.lfos[: number - 1] + chain.lfos[number:])


def has_snapshot(chain: Chain, side: str) -> bool:
    return getattr(link_of(chain, _WITNESS), side) is not None


def with_snapshot(chain: Chain, side: str) -> Chain:
    """With every value stored as snapshot "a" or "b". A step that the other snapshot never saw is bypassed in it."""
    other = "b" if side == "a" else "a"
    both = has_snapshot(chain, other)
    for target in targets(chain):
        if target != MORPHING:
            stored = {side: value_of(chain, target)}
            if both and getattr(link_of(chain, target), other) is None:
                stored[other] = target.name == "bypass" or stored[side]
            chain = with_link(chain, target, **stored)
    return replace(chain, morph=MORPH.low if side == "a" else MORPH.high)


def _morphed(chain: Chain, percent: float) -> Chain:
    """Numbers glide and the rest switch halfway. A step that one side bypasses is so only at that very end."""
    for target, parameter in targets(chain).items():
        link = link_of(chain, target)
        if target == MORPHING or link.a is None or link.b is None:
            continue
        value = link.a if percent < 50 else link.b
        if MORPH.low < percent < MORPH.high:
            links = (chain if target.step is None else chain.steps[target.step]).links
            if target.name == "bypass":
                value = link.a and link.b
            elif isinstance(parameter, Number) and (ends := modulation.snapshots_of(parameter, links)):
                value = float(modulation.between(parameter, *ends, percent / 100))
                value = round(value) if parameter.whole else value
        if value != value_of(chain, target):
            chain = with_value(chain, target, value)
    return replace(chain, morph=percent)

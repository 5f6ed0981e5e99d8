"""The chain: steps in order, the residual's fader, the layers' faders, and the LFOs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from scatter_app.atoms.metadata import Marker
from scatter_app.atoms.sound import Sound
from scatter_app.chain import modulation
from scatter_app.chain.markers import beat_from_json, markers_from_json
from scatter_app.chain.modulation import Blend, Lfo, Link, Swing
from scatter_app.chain.step import SEED, Step
from scatter_app.runtime.errors import ScatterError
from scatter_app.structure.beats import Beat
from scatter_app.transform_kit.curve import Automation, Curve
from scatter_app.transform_kit.parameters import Control, Number, Switch
from scatter_app.transforms.layer import MOST_LAYERS

RESIDUAL = Number("residual", "Residual", "×", 0, 16, 1, "The level of what the atoms leave out.")
MORPH = Number("morph", "Morph", "%", 0, 100, 0, "From snapshot A to snapshot B.", step=0.1)
TEMPO = Number("tempo", "Tempo", "", 20, 400, 120, "Beats a minute, for LFOs that count in beats.", step=0.1, log=True)
CONTROLS: dict[str, Control] = {each.name: each for each in (RESIDUAL, MORPH)}
"""The chain's own parameters that can be linked."""
_KEYS = ("steps", "residual", "layers", "lfos", "tempo", "morph", "links", "markers", "beat", "tail", "as_loop")
TAIL = Switch("tail", "Tail", False, "Let effects ring past the end.")
AS_LOOP = Switch("as_loop", "Loop", False, "Treat the sound as a loop whose end joins its start.")
LAYER_GAIN = Number("db", "Gain", "dB", -60, 24, 0, "The layer's level.", step=0.1)


@dataclass(frozen=True)
class Layer:
    name: str
    db: float = 0.0
    mute: bool = False
    solo: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", str(self.name))
        object.__setattr__(self, "db", LAYER_GAIN.read(self.db))


@dataclass(frozen=True)
class Chain:
    steps: tuple[Step, ...] = ()
    residual: float = 1.0
    layers: tuple[Layer, ...] = ()
    """By number, the main one first. Empty until there is a second."""
    lfos: tuple[Lfo, ...] = ()
    tempo: float = TEMPO.default
    morph: float = MORPH.default
    """Where the morph stands. Moving it writes into the steps' values, which are what is heard."""
    links: Mapping[str, Link] = field(default_factory=dict, hash=False)
    markers: tuple[Marker, ...] = ()
    beat: Beat | None = None
    """That of the recording, if it is not to be found anew."""
    tail: bool = False
    as_loop: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", tuple(self.steps))
        for parameter in (RESIDUAL, TEMPO, MORPH, TAIL, AS_LOOP):
            object.__setattr__(self, parameter.name, parameter.read(getattr(self, parameter.name)))
        object.__setattr__(self, "links", modulation.checked_links(self.links, CONTROLS))
        for links in (self.links, *(step.links for step in self.steps)):
            for name, link in links.items():
                if link.lfo is not None and link.lfo > len(self.lfos):
                    raise ScatterError(f"{name} follows LFO {link.lfo}, but the chain has {len(self.lfos)}")

    @classmethod
    def for_sound(cls, sound: Sound) -> Chain:
        """With no steps yet, and the markers that its file had."""
        return cls(markers=sound.metadata.markers)

    def automation(self, step: Step | None) -> dict[str, Automation]:
        """The parameters of a step, or of the chain itself, that change along the sound."""
        found: dict[str, Automation] = dict(step.curves) if step else {}
        if not (step or self).links:
            return found
        links, morph = (step or self).links, self._swing(MORPH, self.links, Curve((0.0,), (self.morph,)))
        for name, parameter in (step.controls if step else {RESIDUAL.name: RESIDUAL}).items():
            if name in links and isinstance(parameter, Number) and parameter.continuous:
                ends = modulation.snapshots_of(parameter, links)
                if morph and ends and ends[0] != ends[1]:
                    found.setdefault(name, Blend(parameter, *ends, morph))
                still = Curve((0.0,), (step.values[name] if step else self.residual,))
                if swing := self._swing(parameter, links, found.get(name, still)):
                    found[name] = swing
        return found

    def _swing(self, parameter: Number, links: Mapping[str, Link], around: Automation) -> Swing | None:
        if (link := links.get(parameter.name)) is None or link.lfo is None or not link.depth:
            return None
        return Swing(parameter, around, self.lfos[link.lfo - 1], link.depth, self.tempo, link.lfo)

    def followed_by(self, other: Chain) -> Chain:
        """With the steps and LFOs of `other` after its own. Where only one can hold, what this chain has set stays."""

        def renumbered(links: Mapping[str, Link]) -> dict[str, Link]:
            return {name: replace(link, lfo=link.lfo and link.lfo + len(self.lfos)) for name, link in links.items()}

        return Chain(
            (*self.steps, *(replace(step, links=renumbered(step.links)) for step in other.steps)),
            min(self.residual * other.residual, RESIDUAL.high),
            self.layers or other.layers,
            (*self.lfos, *other.lfos),
            (self if self.lfos else other).tempo,
            (self if self.links else other).morph,
            renumbered(other.links) | dict(self.links),
            self.markers,
            self.beat,
            self.tail or other.tail,
            self.as_loop or other.as_loop,
        )

    @property
    def all_layers(self) -> tuple[Layer, ...]:
        return self.layers or (Layer("Main"),)

    def layer_gains(self) -> np.ndarray:
        """For every possible number. One that has no layer counts as the main one."""
        layers = self.all_layers
        soloing = any(layer.solo for layer in layers)
        gains = [10 ** (layer.db / 20) * (not layer.mute and (layer.solo or not soloing)) for layer in layers]
        return np.array(gains + gains[:1] * (MOST_LAYERS + 1 - len(gains)))

    def added(self, step: Step) -> Chain:
        return replace(self, steps=(*self.steps, step))

    def replaced(self, index: int, step: Step) -> Chain:
        return replace(self, steps=(*self.steps[:index], step, *self.steps[index + 1 :]))

    def removed(self, index: int) -> Chain:
        return replace(self, steps=(*self.steps[:index], *self.steps[index + 1 :]))

    def moved(self, index: int, to: int) -> Chain:
        steps = list(self.steps)
        steps.insert(to, steps.pop(index))
        return replace(self, steps=tuple(steps))

    def by_region(self) -> Chain:
        """For other atoms than it was made on: what was picked by hand is known by its region alone."""
        steps = list(self.steps)
        for index, step in enumerate(steps):
            if step.scope.selection is not None:
                steps[index] = replace(step, scope=replace(step.scope, selection=step.scope.selection.by_region()))
        return replace(self, steps=tuple(steps))

    def seeded(self, seed: int) -> Chain:
        """Add `seed` to every step's, so that steps which drew differently still do.

        An insert or a clip keeps its own, by which selections know its atoms.
        """
        seed = SEED.read(seed)
        steps = (
            step if step.name in ("insert", "clip") else replace(step, seed=(step.seed + seed) % 2**32)
            for step in self.steps
        )
        return replace(self, steps=tuple(steps))

    def to_json(self) -> dict[str, Any]:
        data: dict[str, Any] = {"residual": self.residual}
        if self.layers:
            data["layers"] = [asdict(layer) for layer in self.layers]
        if self.lfos or self.tempo != TEMPO.default:
            data |= {"tempo": self.tempo, "lfos": [modulation.to_json(lfo) for lfo in self.lfos]}
        if self.links or self.morph:
            data |= {
                "morph": self.morph,
                "links": {name: modulation.to_json(link) for name, link in self.links.items()},
            }
        if self.markers:
            data["markers"] = [marker.to_json() for marker in self.markers]
        if self.beat is not None:
            data["beat"] = asdict(self.beat)
        data |= {switch.name: True for switch in (TAIL, AS_LOOP) if getattr(self, switch.name)}
        return data | {"steps": [step.to_json() for step in self.steps]}

    @classmethod
    def from_json(cls, data: Any) -> Chain:
        if not isinstance(data, dict) or not isinstance(data.get("steps", []), list):
            raise ScatterError("a chain must be a table with a list under the key 'steps'")
        if unknown := [key for key in data if key not in _KEYS]:
            raise ScatterError(f"unknown key '{unknown[0]}'; a chain has {', '.join(_KEYS)}")
        try:
            layers = tuple(Layer(**layer) for layer in data.get("layers", []))
        except TypeError:
            raise ScatterError("a layer has a 'name', and may have 'db', 'mute' and 'solo'") from None
        if len(layers) > MOST_LAYERS + 1:
            raise ScatterError(f"has {len(layers)} layers; {MOST_LAYERS + 1} is the most")
        if not isinstance(data.get("lfos", []), list):
            raise ScatterError("lfos must be a list")
        lfos = tuple(modulation.from_json(Lfo, lfo) for lfo in data.get("lfos", []))
        steps = tuple(Step.from_json(step) for step in data.get("steps", []))
        rest = {key: data[key] for key in ("residual", "tempo", "morph", "links", "tail", "as_loop") if key in data}
        markers, beat = markers_from_json(data.get("markers", [])), beat_from_json(data.get("beat"))
        return cls(steps, layers=layers, lfos=lfos, markers=markers, beat=beat, **rest)

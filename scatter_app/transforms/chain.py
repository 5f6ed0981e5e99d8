"""The chain: steps in order, the residual's fader, and the layers' faders."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from scatter_app.errors import ScatterError
from scatter_app.transforms.layer import MOST_LAYERS
from scatter_app.transforms.parameters import Number
from scatter_app.transforms.step import SEED, Step

RESIDUAL = Number("residual", "Residual", "×", 0, 16, 1, "The level of what the atoms leave out.")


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

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", tuple(self.steps))
        object.__setattr__(self, "residual", RESIDUAL.read(self.residual))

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

    def seeded(self, seed: int) -> Chain:
        """Add `seed` to every step's, so that steps which drew differently still do."""
        seed = SEED.read(seed)
        return replace(self, steps=tuple(replace(step, seed=(step.seed + seed) % 2**32) for step in self.steps))

    def to_json(self) -> dict[str, Any]:
        layers = {"layers": [asdict(layer) for layer in self.layers]} if self.layers else {}
        return {"residual": self.residual, **layers, "steps": [step.to_json() for step in self.steps]}

    @classmethod
    def from_json(cls, data: Any) -> Chain:
        if not isinstance(data, dict) or not isinstance(data.get("steps", []), list):
            raise ScatterError("a chain must be a table with a list under the key 'steps'")
        if unknown := [key for key in data if key not in ("steps", "residual", "layers")]:
            raise ScatterError(f"unknown key '{unknown[0]}'; a chain has 'steps', 'residual' and 'layers'")
        try:
            layers = tuple(Layer(**layer) for layer in data.get("layers", []))
        except TypeError:
            raise ScatterError("a layer has a 'name', and may have 'db', 'mute' and 'solo'") from None
        return cls(tuple(Step.from_json(step) for step in data.get("steps", [])), data.get("residual", 1.0), layers)

"""The chain: steps in order, and the residual's fader."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from scatter_app.errors import ScatterError
from scatter_app.transforms.parameters import Number
from scatter_app.transforms.step import SEED, Step

RESIDUAL = Number("residual", "Residual", "×", 0, 16, 1, "The level of what the atoms leave out.")


@dataclass(frozen=True)
class Chain:
    steps: tuple[Step, ...] = ()
    residual: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "steps", tuple(self.steps))
        object.__setattr__(self, "residual", RESIDUAL.read(self.residual))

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
        return {"residual": self.residual, "steps": [step.to_json() for step in self.steps]}

    @classmethod
    def from_json(cls, data: Any) -> Chain:
        if not isinstance(data, dict) or not isinstance(data.get("steps", []), list):
            raise ScatterError("a chain must be a table with a list under the key 'steps'")
        if unknown := [key for key in data if key not in ("steps", "residual")]:
            raise ScatterError(f"unknown key '{unknown[0]}'; a chain has 'steps' and 'residual'")
        return cls(tuple(Step.from_json(step) for step in data.get("steps", [])), data.get("residual", 1.0))

"""A step: a transform with its parameters, scope and seed."""

from __future__ import annotations

import difflib
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any

from scatter_app.atoms.scope import SCOPE_KEYS, Scope
from scatter_app.chain import modulation
from scatter_app.chain.modulation import Link
from scatter_app.chain.registry import TRANSFORMS
from scatter_app.runtime.errors import ScatterError
from scatter_app.transform_kit.base import Transform
from scatter_app.transform_kit.curve import Curve, is_curve
from scatter_app.transform_kit.parameters import Control, Number, SoundFile, Switch

SEED = Number("seed", "Seed", "", 0, 2**32 - 1, 0, "Another seed gives other random draws.", step=1, whole=True)
BYPASS = Switch("bypass", "Bypass", False, "Pass over this step.")
EDIT = Switch("edit", "Edit", False, "It was made by hand, and is listed with the edits instead of having a card.")
FOLDED = Switch("folded", "Folded", False, "Its card shows only its title.")
_SHOWN_AS = ("edit", "title", "folded")
"""The fields that say how a step is shown, and have no bearing on the sound."""


@dataclass(frozen=True)
class Step:
    """Parameters left out of `values` take their defaults. Those in `curves` follow a curve instead."""

    name: str
    values: Mapping[str, Any] = field(default_factory=dict, hash=False)
    scope: Scope = field(default_factory=Scope)
    seed: int = 0
    bypass: bool = False
    curves: Mapping[str, Curve] = field(default_factory=dict, hash=False)
    links: Mapping[str, Link] = field(default_factory=dict, hash=False)
    edit: bool = False
    title: str = ""
    """The name that the user gave it, if any."""
    folded: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or self.name not in TRANSFORMS:
            raise ScatterError(f"unknown step '{self.name}'; {_hint(str(self.name), TRANSFORMS, 'the steps are')}")
        declared = {parameter.name: parameter for parameter in self.transform.parameters}
        try:
            for key in (*self.values, *self.curves):
                if key not in declared:
                    keys = [*declared, *SCOPE_KEYS[:-1], "seed"]
                    raise ScatterError(f"unknown key '{key}'; {_hint(str(key), keys, 'the keys are')}")
            values = {name: each.read(self.values.get(name, each.default)) for name, each in declared.items()}
            object.__setattr__(self, "values", MappingProxyType(values))
            for name, curve in self.curves.items():
                if not (isinstance(parameter := declared[name], Number) and parameter.continuous):
                    raise ScatterError(f"{name} cannot follow a curve")
                for value in curve.values:
                    parameter.read(value)
            object.__setattr__(self, "curves", MappingProxyType(dict(self.curves)))
            object.__setattr__(self, "seed", SEED.read(self.seed))
            for switch in (BYPASS, EDIT, FOLDED):
                object.__setattr__(self, switch.name, switch.read(getattr(self, switch.name)))
            if not isinstance(self.title, str):
                raise ScatterError("title must be text")
            object.__setattr__(self, "links", modulation.checked_links(self.links, self.controls))
        except ScatterError as error:
            raise ScatterError(f"{self.name}: {error}") from None

    @classmethod
    def of(cls, name: str, settings: Mapping[str, Any]) -> Step:
        """A step from parameters, scope keys, `seed` and `bypass` in one mapping.

        A number's curve stands in its place ("0@0/12@2.5", or (seconds, value) pairs) or in the table `curves`.
        """
        values = dict(settings)
        try:
            scope = Scope.of({key: values.pop(key) for key in SCOPE_KEYS if key in values})
            drawn = values.pop("curves", {})
            if not isinstance(drawn, Mapping):
                raise ScatterError("curves must be a table of parameters")
            declared = TRANSFORMS[name].parameters if isinstance(name, str) and name in TRANSFORMS else ()
            numbers = {each.name: each.unit for each in declared if isinstance(each, Number)}
            drawn = {**drawn, **{key: values.pop(key) for key in numbers if is_curve(values.get(key))}}
            curves = {key: Curve.of(key, points, numbers.get(key, "")) for key, points in drawn.items()}
        except ScatterError as error:
            raise ScatterError(f"{name}: {error}") from None
        seed, bypass = values.pop("seed", 0), values.pop("bypass", False)
        return cls(name, values, scope, seed, bypass, curves)

    @classmethod
    def parse(cls, text: str) -> Step:
        """Read `name:key=value,…`."""
        name, _, rest = text.partition(":")
        name = name.strip().lower()
        pairs = _pairs(name, rest)
        settings: dict[str, str] = {}
        for key, value in ((key.strip().lower(), value.strip()) for key, value in pairs):
            if key in settings:
                raise ScatterError(f"{name}: {key} is given twice")
            settings[key] = value
        return cls.of(name, settings).complete()

    def complete(self) -> Step:
        """This step, if it has every setting that it needs."""
        if lacking := self.transform.lacks(self.values):
            raise ScatterError(f"{self.name}: needs {lacking}")
        return self

    @property
    def transform(self) -> Transform:
        return TRANSFORMS[self.name]

    @property
    def controls(self) -> dict[str, Control]:
        """All that a knob can set, which leaves out files."""
        return {each.name: each for each in (*self.transform.parameters, BYPASS) if isinstance(each, Control)}

    def with_values(self, **values: Any) -> Step:
        return replace(self, values={**self.values, **values})

    def with_curve(self, name: str, curve: Curve | None) -> Step:
        """Make a parameter follow `curve`, or go back to its one value."""
        curves = {key: each for key, each in self.curves.items() if key != name}
        return replace(self, curves=curves if curve is None else {**curves, name: curve})

    def to_json(self) -> dict[str, Any]:
        """Every value is written, so that a later change of a default cannot alter a stored step."""
        values = {key: value.to_json() if hasattr(value, "to_json") else value for key, value in self.values.items()}
        if self.curves:
            values["curves"] = {name: curve.to_json() for name, curve in self.curves.items()}
        if self.links:
            values["links"] = {name: modulation.to_json(link) for name, link in self.links.items()}
        shown = {key: getattr(self, key) for key in _SHOWN_AS if getattr(self, key)}
        return {"step": self.name, **values, **self.scope.to_json(), "seed": self.seed, "bypass": self.bypass, **shown}

    @classmethod
    def from_json(cls, data: Any) -> Step:
        if not isinstance(data, dict) or "step" not in data:
            raise ScatterError("a step must be a table with its name under the key 'step'")
        stored_only = {key: data[key] for key in ("links", *_SHOWN_AS) if key in data}
        step = cls.of(data["step"], {key: value for key, value in data.items() if key not in ("step", *stored_only)})
        return replace(step, **stored_only) if stored_only else step


def _pairs(name: str, text: str) -> list[list[str]]:
    """Commas divide the settings. One that lies within a value, as in a file's name, is a part of it."""
    declared = TRANSFORMS[name].parameters if name in TRANSFORMS else ()
    files = [each.name for each in declared if isinstance(each, SoundFile)]
    items, pairs = [item for item in text.split(",") if item.strip()], list[list[str]]()
    while items:
        item = items.pop(0)
        if "=" in item:
            key, value = item.split("=", 1)
            for count in range(len(items) if key.strip().lower() in files else 0, 0, -1):
                longer = ",".join([value, *items[:count]])
                if os.path.isfile(os.path.expanduser(longer.strip())):  # noqa: PTH111, PTH113 (Those of Path can raise.)
                    value, items = longer, items[count:]
                    break
            pairs.append([key, value])
        elif pairs:
            pairs[-1][1] += f",{item}"
        else:
            raise ScatterError(f"{name}: '{item}' is not key=value")
    return pairs


def _hint(word: str, known: Iterable[str], lead: str) -> str:
    close = difflib.get_close_matches(word, list(known), n=1, cutoff=0.75)
    return f"did you mean '{close[0]}'?" if close else f"{lead} {', '.join(known)}"

"""What a pursuit is asked to do."""

from __future__ import annotations

import numbers
from dataclasses import dataclass, fields, replace
from typing import Any

from scatter_app.pursuit.dictionary import SCALES, TRIGONOMETRIC, WINDOWS, Block, Dictionary
from scatter_app.runtime.errors import ScatterError

METHODS = ("mp", "omp", "oomp", "spmp", "bpdn", "hrmp", "molecular")
REFINING_METHODS = ("mp", "omp", "oomp")
WEIGHTINGS = ("perceptual", "none")
HIGHEST_SRR = 100.0
HIGHEST_INTERFERENCE = 5.0


@dataclass(frozen=True)
class Settings:
    """The pursuit stops `srr` dB above the residual or at `max_atoms`, whichever comes first.

    `scales` are the shortest and longest atom in samples; every power of two between them is used. With `window` they
    make a dictionary of Gabor atoms, unless `dictionary` is given. `interference` is the λ by which atoms that agree
    with those already found are preferred. `refine` re-fits atoms off the grid as the pursuit goes.
    """

    method: str = "mp"
    srr: float = 30.0
    max_atoms: int | None = None
    window: str = "gauss"
    scales: tuple[int, int] = (64, 16384)
    weighting: str = "perceptual"
    threads: int | None = None
    dictionary: Dictionary | None = None
    interference: float = 0.0
    refine: bool = False

    def __post_init__(self) -> None:
        for name, options in (("method", METHODS), ("window", WINDOWS), ("weighting", WEIGHTINGS)):
            if getattr(self, name) not in options:
                raise ScatterError(f"unknown {name} '{getattr(self, name)}'; choose from {', '.join(options)}")
        if not (isinstance(self.srr, numbers.Real) and 0 < float(self.srr) <= HIGHEST_SRR):
            raise ScatterError(f"srr must be above 0 and at most {HIGHEST_SRR:g} dB, not {self.srr}")
        object.__setattr__(self, "srr", float(self.srr))
        for name in ("max_atoms", "threads"):
            if (count := getattr(self, name)) is not None:
                if not (isinstance(count, numbers.Integral) and int(count) >= 1):
                    raise ScatterError(f"{name.replace('_', '-')} must be a whole number from 1 up, not {count}")
                object.__setattr__(self, name, int(count))
        scales = tuple(self.scales) if isinstance(self.scales, list | tuple) else ()
        if len(scales) != 2 or not all(scale in SCALES for scale in scales) or scales[0] > scales[1]:
            raise ScatterError(f"scales must be two powers of two from 16 to 65536, shortest first, not {self.scales}")
        object.__setattr__(self, "scales", tuple(map(int, scales)))
        if not (isinstance(self.interference, numbers.Real) and 0 <= float(self.interference) <= HIGHEST_INTERFERENCE):
            raise ScatterError(
                f"interference (lambda) must be from 0 to {HIGHEST_INTERFERENCE:g}, not {self.interference}"
            )
        object.__setattr__(self, "interference", float(self.interference))
        if not isinstance(self.refine, bool):
            raise ScatterError(f"refine must be true or false, not {self.refine}")
        if not isinstance(self.dictionary, Dictionary | None):
            raise ScatterError("the dictionary is not readable")
        self._check_combination()

    def _check_combination(self) -> None:
        method, atoms = self.method, self.atoms
        if (self.dictionary or method == "spmp") and (self.window, self.scales) != (Settings.window, Settings.scales):
            owner = f"the dictionary '{atoms.name}'" if self.dictionary else "spmp, which takes a block length"
            raise ScatterError(f"window and scales describe the default Gabor dictionary, and do not apply to {owner}")
        if method == "spmp" and not atoms.is_trigonometric:
            raise ScatterError(
                f"spmp needs a dictionary of one trigonometric block ({', '.join(TRIGONOMETRIC)}), "
                f"which '{atoms.name}' is not; omp does the same over any dictionary"
            )
        if self.interference and method not in ("mp", "omp"):
            raise ScatterError(f"interference (lambda) changes how mp and omp choose atoms; {method} has no such rule")
        if self.refine and method not in REFINING_METHODS:
            raise ScatterError(f"refinement works with mp, omp and oomp; {method} keeps its atoms on their grid")
        if method == "hrmp" and len({size for block in atoms.blocks for size in block.sizes}) == 1:
            raise ScatterError(
                f"hrmp needs shorter atoms to turn to, and those of '{atoms.name}' are all of one length"
            )
        if method == "bpdn" and self.max_atoms:
            raise ScatterError("bpdn solves for all atoms at once, so it cannot stop at a number of them; set the srr")
        if method == "bpdn" and any(block.type == "harmonic" for block in atoms.blocks):
            raise ScatterError(f"bpdn weighs each atom alone, so it cannot use the harmonic block of '{atoms.name}'")

    @property
    def atoms(self) -> Dictionary:
        """The dictionary that the pursuit uses."""
        if self.dictionary is not None:
            return self.dictionary
        if self.method == "spmp":
            return Dictionary((Block.of("mixed"),), "Mixed")
        shortest, longest = self.scales
        return Dictionary((Block.of("gabor", window=self.window, shortest=shortest, longest=longest),), "Gabor")

    def resized(self, block: int | None, redundancy: float | None) -> Settings:
        """With another block length or redundancy in a trigonometric dictionary."""
        if block is None and redundancy is None:
            return self
        return replace(self, dictionary=self.atoms.resized(block, redundancy))

    def to_json(self) -> dict[str, Any]:
        """All but `threads`, which belongs to a machine and does not change the result."""
        data = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "threads"}
        return data | {"scales": list(self.scales), "dictionary": self.dictionary and self.dictionary.to_json()}

    @classmethod
    def from_json(cls, data: Any) -> Settings:
        if not isinstance(data, dict) or not set(data) <= {field.name for field in fields(cls)}:
            raise ScatterError("the analysis settings are not readable")
        stored = data.get("dictionary")
        return cls(**data | {"dictionary": None if stored is None else Dictionary.from_json(stored)})


QUALITIES = {
    "Draft": Settings(srr=20, scales=(128, 8192)),
    "Good": Settings(),
    "Best": Settings(method="molecular", srr=36),
}


def parse_scales(text: str) -> tuple[int, int]:
    """Read "64-16384", or one scale alone."""
    shortest, _, longest = text.partition("-")
    try:
        return Settings(scales=(int(shortest), int(longest or shortest))).scales
    except ValueError:
        raise ScatterError(f"scales are written as 64-16384, not '{text}'") from None

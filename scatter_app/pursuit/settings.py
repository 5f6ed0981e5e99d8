"""What a pursuit is asked to do."""

from __future__ import annotations

import numbers
from dataclasses import asdict, dataclass, fields
from typing import Any

from scatter_app.errors import ScatterError

METHODS = ("mp",)
WINDOWS = ("gauss", "blackman", "hann")
WEIGHTINGS = ("perceptual", "none")
SCALES = tuple(2**power for power in range(4, 17))
HIGHEST_SRR = 100.0


@dataclass(frozen=True)
class Settings:
    """The pursuit stops `srr` dB above the residual or at `max_atoms`, whichever comes first.

    `scales` are the shortest and longest atom in samples; every power of two between them is used.
    """

    method: str = "mp"
    srr: float = 30.0
    max_atoms: int | None = None
    window: str = "gauss"
    scales: tuple[int, int] = (64, 16384)
    weighting: str = "perceptual"
    threads: int | None = None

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

    def to_json(self) -> dict[str, Any]:
        """All but `threads`, which belongs to a machine and does not change the result."""
        return {name: value for name, value in asdict(self).items() if name != "threads"} | {
            "scales": list(self.scales)
        }

    @classmethod
    def from_json(cls, data: Any) -> Settings:
        if not isinstance(data, dict) or not set(data) <= {field.name for field in fields(cls)}:
            raise ScatterError("the analysis settings are not readable")
        return cls(**data)


QUALITIES = {
    "Draft": Settings(srr=20, scales=(128, 8192)),
    "Good": Settings(),
    "Best": Settings(srr=40, scales=(64, 16384)),
}


def parse_scales(text: str) -> tuple[int, int]:
    """Read "64-16384", or one scale alone."""
    shortest, _, longest = text.partition("-")
    try:
        return Settings(scales=(int(shortest), int(longest or shortest))).scales
    except ValueError:
        raise ScatterError(f"scales are written as 64-16384, not '{text}'") from None

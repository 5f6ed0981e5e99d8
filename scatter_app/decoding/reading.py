"""What the decoders share while they read one file."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from scatter_app.decoding.limits import BLOCK

_LONGEST_GAP_SECONDS = 600
"""A longer one is taken for a damaged time stamp."""


class Block(NamedTuple):
    samples: np.ndarray
    """float32 (frames, channels), in the WAVE order."""
    rate: int


@dataclass
class Reading:
    whole: bool
    """Whether all samples are wanted at once. A sound that says it is too long is then refused before it is decoded."""
    notices: list[str] = field(default_factory=list)
    seconds: float = 0.0
    """How much has been handed on so far."""
    _gaps: list[tuple[float, float]] = field(default_factory=list)
    _losses: list[float] = field(default_factory=list)

    def gap(self, frames: int, channels: int, rate: int) -> Iterator[Block]:
        """Silence for a part that the file lacks, so that what follows keeps its time."""
        if frames > _LONGEST_GAP_SECONDS * rate:
            self.lose()
        elif frames > 0:
            self._gaps.append((self.seconds, frames / rate))
            for start in range(0, frames, BLOCK):
                yield Block(np.zeros((min(BLOCK, frames - start), channels), np.float32), rate)

    def lose(self) -> None:
        """Note that a part of unknown length is missing here."""
        self._losses.append(self.seconds)

    def cut_short(self, claimed_seconds: float | None = None) -> None:
        claim = f" of the {claimed_seconds:.2f} s that it should have" if claimed_seconds else ""
        self.notices.append(f"The file is cut short: it ends after {self.seconds:.2f} s{claim}.")

    def all_notices(self) -> list[str]:
        notices = list(dict.fromkeys(self.notices))
        if self._gaps:
            total, where = sum(seconds for _, seconds in self._gaps), _places([at for at, _ in self._gaps])
            notices.append(f"The file lacks {total:.2f} s {where}. Silence was put there, to keep the rest in time.")
        if self._losses:
            where = _places(self._losses)
            notices.append(f"The file is damaged {where}. How much is missing is unknown, so the rest may come early.")
        return notices


def _places(times: list[float]) -> str:
    return f"at {times[0]:.2f} s" if len(times) == 1 else f"in {len(times)} places, the first at {times[0]:.2f} s"

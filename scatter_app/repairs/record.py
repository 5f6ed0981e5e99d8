"""What a project keeps of its repairs: the original, and what was done where."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scatter_app.atoms.sound import Sound
from scatter_app.repairs.stretches import joined


@dataclass(frozen=True, eq=False)
class Mark:
    summary: str
    stretches: np.ndarray
    """The (start, end) frames of what was mended."""


@dataclass(frozen=True, eq=False)
class RepairRecord:
    """`original` became `mended`. They differ only in the stretches `changed`, which are in order."""

    original: Sound
    mended: Sound
    changed: np.ndarray
    marks: tuple[Mark, ...]

    @classmethod
    def of(cls, sound: Sound) -> RepairRecord:
        return cls(sound, sound, np.zeros((0, 2), np.int64), ())

    def then(self, mended: Sound, changed: np.ndarray, mark: Mark) -> RepairRecord:
        return RepairRecord(self.original, mended, joined(np.r_[self.changed, changed], 0), (*self.marks, mark))

    def restored(self, mended: Sound) -> RepairRecord:
        """After some of the original was put back: without the stretches that are as they were."""

        def still_changed(stretches: np.ndarray) -> np.ndarray:
            now, then = mended.samples, self.original.samples
            return stretches[[not np.array_equal(now[start:end], then[start:end]) for start, end in stretches]]

        marks = (replace(mark, stretches=still_changed(mark.stretches)) for mark in self.marks)
        left = tuple(mark for mark in marks if len(mark.stretches))
        return RepairRecord(self.original, mended, still_changed(self.changed), left)

    def to_json(self) -> dict[str, Any]:
        marks = [{"summary": mark.summary, "frames": mark.stretches.tolist()} for mark in self.marks]
        return {"changed": self.changed.tolist(), "marks": marks}

    def original_samples(self) -> np.ndarray:
        """Those of the changed stretches, one after another."""
        samples = self.original.samples
        return np.concatenate([samples[:0], *(samples[start:end] for start, end in self.changed)])

    @classmethod
    def from_json(cls, data: Any, original_samples: np.ndarray, mended: Sound) -> RepairRecord:
        changed, samples, taken = _stretches(data["changed"], mended.frames), mended.samples.copy(), 0
        whole = original_samples.shape == (np.diff(changed).sum(), mended.channels)
        if not (whole and np.isfinite(original_samples).all()):
            raise ValueError("the original samples do not match the repairs")
        for start, end in changed:
            samples[start:end] = original_samples[taken : taken + end - start]
            taken += end - start
        marks = tuple(Mark(str(mark["summary"]), _stretches(mark["frames"], mended.frames)) for mark in data["marks"])
        return cls(replace(mended, samples=samples), mended, joined(changed, 0), marks)


def _stretches(data: Any, frames: int) -> np.ndarray:
    stretches = np.array(data, np.int64).reshape(len(data), 2)
    if not ((stretches >= 0).all() and (stretches <= frames).all() and (np.diff(stretches) > 0).all()):
        raise ValueError("a repair lies outside the sound")
    return stretches

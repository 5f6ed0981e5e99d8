"""A loop as one turn of it, whose ends overlap. Laid end to end, the turns sum to the loop played over and over.

So no atom has to make a hard edge at the seam, and whatever a step does to the turn, its copies still join smoothly.
"""

import numpy as np

from scatter_app.atoms.sound import Sound, excerpt

OVERLAP_SECONDS = 0.02
"""The loop's last moments are shared between their own place and the time before its start. An attack at 0 is whole."""


def overlap_frames(sound: Sound) -> int:
    return min(round(OVERLAP_SECONDS * sound.sample_rate), sound.frames)


def turn_of(sound: Sound, start: int, stop: int) -> np.ndarray:
    """Frames `start` to `stop` of the turn, which begins `overlap_frames` before 0."""
    overlap, frames = overlap_frames(sound), np.arange(start, stop)[:, None]

    def risen(by: int) -> np.ndarray:
        return (np.sin(np.pi / 2 * np.clip((frames - by + 0.5) / max(overlap, 1) + 1, 0, 1)) ** 2).astype(np.float32)

    lead_in = excerpt(sound.samples, start + sound.frames, stop + sound.frames) * risen(0)
    return excerpt(sound.samples, start, stop) * (1 - risen(sound.frames)) + lead_in

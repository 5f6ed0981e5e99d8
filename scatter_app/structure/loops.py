"""A loop as one turn of it, whose ends overlap. Laid end to end, the turns sum to the loop played over and over.

So no atom has to make a hard edge at the seam, and whatever a step does to the turn, its copies still join smoothly.
"""

from dataclasses import replace

import numpy as np

from scatter_app.atoms.sound import Sound, excerpt
from scatter_app.runtime.progress import Progress
from scatter_app.structure.carriers import Carriers
from scatter_app.structure.tracing.spectra import hop_of
from scatter_app.structure.tracing.trace import find_carriers

OVERLAP_SECONDS = 0.02
"""The loop's last moments are shared between their own place and the time before its start. An attack at 0 is whole."""
_SURROUNDING_SECONDS = 0.5
"""More than half of the longest window that carriers are seen through."""


def overlap_frames(sound: Sound) -> int:
    return min(round(OVERLAP_SECONDS * sound.sample_rate), sound.frames)


def turn_of(sound: Sound, start: int, stop: int) -> np.ndarray:
    """Frames `start` to `stop` of the turn, which begins `overlap_frames` before 0."""
    overlap, frames = overlap_frames(sound), np.arange(start, stop)[:, None]

    def risen(by: int) -> np.ndarray:
        return (np.sin(np.pi / 2 * np.clip((frames - by + 0.5) / max(overlap, 1) + 1, 0, 1)) ** 2).astype(np.float32)

    lead_in = excerpt(sound.samples, start + sound.frames, stop + sound.frames) * risen(0)
    return excerpt(sound.samples, start, stop) * (1 - risen(sound.frames)) + lead_in


def carriers_round(sound: Sound, progress: Progress) -> Carriers:
    """Those of the loop in the midst of its repeats, so that neither end is taken for an attack or a stop."""
    hop = hop_of(sound.sample_rate)
    skipped = round(_SURROUNDING_SECONDS * sound.sample_rate / hop)
    samples = sound.samples.take(np.arange(-skipped * hop, sound.frames + skipped * hop), axis=0, mode="wrap")
    carriers = find_carriers(replace(sound, samples=samples), progress)
    first, second = carriers.starts[skipped : skipped + 2]
    heads = np.arange(len(carriers.line), dtype=carriers.line.dtype)
    heads[carriers.line[first:second]] = np.arange(first, second)
    onsets, anchored = carriers.onsets - skipped * carriers.hop, carriers.anchors >= first
    struck = (onsets > -OVERLAP_SECONDS / 2) & (onsets < sound.seconds + OVERLAP_SECONDS)
    of_peaks = {
        name: getattr(carriers, name)[first:] for name in ("frequency", "chirp", "level", "window", "noise", "phase")
    }
    return replace(
        carriers,
        **of_peaks,
        starts=carriers.starts[skipped:] - first,
        parent=np.maximum(carriers.parent[first:] - int(first), -1),
        line=heads[carriers.line[first:]] - int(first),
        anchors=carriers.anchors[anchored] - first,
        harmonic=carriers.harmonic[anchored],
        pitch=carriers.pitch[skipped:],
        masking=carriers.masking[skipped:],
        onsets=np.maximum(onsets[struck], 0),
        sharpness=carriers.sharpness[struck],
        suddenness=carriers.suddenness[struck],
    )

"""Carriers that are traced again only around the stretches of a sound that have changed."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from scatter_app.atoms.sound import Sound
from scatter_app.runtime.progress import Progress, part_of
from scatter_app.structure.carriers import Carriers
from scatter_app.structure.tracing.lines import follow
from scatter_app.structure.tracing.trace import find_carriers

_SEAM_SECONDS = 0.5
"""From a change to where the old carriers are kept, which is more than half of the longest window."""
_CONTEXT_SECONDS = 2.0
"""So much more is traced beyond each seam, so that both sides of it take the same things for a voice."""
_OF_PEAKS = ("frequency", "chirp", "window", "noise", "phase")
_OF_FRAMES = ("pitch", "masking")
_OF_ATTACKS = ("sharpness", "suddenness")


@dataclass(frozen=True)
class _Piece:
    """Frames `first` to `end` of some carriers, whose frame 0 is frame `origin` of the sound."""

    carriers: Carriers
    origin: int
    first: int
    end: int
    lift: float
    """What must be added to their levels, which are measured from the loudest sample that they saw."""

    @property
    def peaks(self) -> slice:
        return slice(*self.carriers.starts[[self.first, self.end]].tolist())

    @property
    def attacks(self) -> np.ndarray:
        frames = self.carriers.onsets / self.carriers.hop
        return (frames >= self.first) & (frames < self.end)

    @property
    def anchored(self) -> np.ndarray:
        peaks, anchors = self.peaks, self.carriers.anchors
        return (anchors >= peaks.start) & (anchors < peaks.stop)


def spliced_carriers(old: Carriers, before: Sound, sound: Sound, spans: np.ndarray, progress: Progress) -> Carriers:
    """Those of `sound`, given the `old` ones of `before`, which differs from it in the (start, end) seconds `spans`."""
    frames, hop = len(old.pitch), round(old.hop * sound.sample_rate)
    seam, context = math.ceil(_SEAM_SECONDS / old.hop), math.ceil(_CONTEXT_SECONDS / old.hop)
    stretches: list[list[int]] = []
    for first, end in sorted(np.clip((spans / old.hop).astype(int) + np.array([-seam, seam]), 0, frames).tolist()):
        if stretches and first - stretches[-1][1] < 2 * context:
            stretches[-1][1] = max(stretches[-1][1], end)
        else:
            stretches.append([first, end])
    if sum(end - first + 2 * context for first, end in stretches) >= frames:
        return find_carriers(sound, progress)
    loudest, pieces, kept_from = _loudest(sound), [], 0
    old_lift = _loudest(before) - loudest
    for done, (first, end) in enumerate(stretches):
        origin = max(first - context, 0)
        part = Sound(sound.samples[origin * hop : (end + context) * hop], sound.sample_rate)
        traced = find_carriers(part, part_of(progress, done / len(stretches), (done + 1) / len(stretches)))
        pieces.append(_Piece(old, 0, kept_from, first, old_lift))
        pieces.append(_Piece(traced, origin, first - origin, end - origin, _loudest(part) - loudest))
        kept_from = end
    pieces.append(_Piece(old, 0, kept_from, frames, old_lift))
    return _joined([piece for piece in pieces if piece.end > piece.first])


def _loudest(sound: Sound) -> float:
    """The natural log of the power of its largest sample."""
    return 2 * math.log(max(float(sound.samples.max(initial=0)), -float(sound.samples.min(initial=0)), 1e-30))


def _joined(pieces: list[_Piece]) -> Carriers:
    """Lines go on across the seams, and their phases are summed afresh."""
    hop = pieces[0].carriers.hop
    columns = {
        name: np.concatenate([getattr(each.carriers, name)[each.peaks] for each in pieces]) for name in _OF_PEAKS
    }
    for name in _OF_FRAMES:
        columns[name] = np.concatenate([getattr(each.carriers, name)[each.first : each.end] for each in pieces])
    for name in _OF_ATTACKS:
        columns[name] = np.concatenate([getattr(each.carriers, name)[each.attacks] for each in pieces])
    counts = np.concatenate([np.diff(each.carriers.starts[each.first : each.end + 1]) for each in pieces])
    starts, frequency = np.r_[0, np.cumsum(counts)], columns["frequency"]
    parent, heir = np.full((2, len(frequency)), -1, np.int32)
    anchors = []
    for piece in pieces:
        own, frame, peaks = piece.carriers, piece.origin + piece.first, piece.peaks
        shift = int(starts[frame]) - peaks.start
        parent[peaks.start + shift : peaks.stop + shift] = own.parent[peaks] + (shift if frame else 0)
        if frame:
            wanted = own.frequency[own.parent[peaks.start : own.starts[piece.first + 1]]]
            distances = np.abs(wanted[:, None] - frequency[starts[frame - 1] : starts[frame]])
            parent[starts[frame] : starts[frame + 1]] = starts[frame - 1] + distances.argmin(axis=1)
        going_on = starts[frame] + np.flatnonzero(own.line[peaks] != np.arange(peaks.start, peaks.stop))
        heir[parent[going_on]] = going_on
        anchors.append(own.anchors[piece.anchored] + shift)
    line = follow(frequency, parent, heir, hop)[0]
    one_to_a_line = np.unique(line[np.concatenate(anchors)], return_index=True)[1]
    carriers = Carriers(
        hop=hop,
        starts=starts,
        level=np.concatenate([each.carriers.level[each.peaks] + each.lift for each in pieces]),
        parent=parent,
        line=line,
        anchors=np.concatenate(anchors)[one_to_a_line],
        harmonic=np.concatenate([each.carriers.harmonic[each.anchored] for each in pieces])[one_to_a_line],
        onsets=np.concatenate([each.carriers.onsets[each.attacks] + each.origin * hop for each in pieces]),
        **columns,
    )
    return replace(carriers, phase=carriers.integrate(np.ones(len(counts))))

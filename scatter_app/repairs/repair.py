"""The repairs as a user asks for them, and what each gives back."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import ndimage

from scatter_app.atoms.regions import Range
from scatter_app.atoms.sound import Sound
from scatter_app.repairs import hum
from scatter_app.repairs.area import Area, Box, cells_of, frames_of, is_every_frequency, stft_for
from scatter_app.repairs.clipping import find_clipping
from scatter_app.repairs.declick import declick
from scatter_app.repairs.declipping.declip import declip
from scatter_app.repairs.dehum import dehum
from scatter_app.repairs.denoising import noise
from scatter_app.repairs.denoising.denoise import denoise
from scatter_app.repairs.healing.heal import heal_area, heal_gap
from scatter_app.repairs.stretches import blocks_of, fade_in, joined, runs_of
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress, part_of

SENSITIVITY = 0.5
DENOISE_DB, MOST_DENOISE_DB = 12.0, 60.0
_MOST_CLIPPED = 0.95
_LEAST_LOOK_SECONDS = 10
"""Hum and noise are looked for in at least this much of the sound around a selection."""
_EDGE_SECONDS = 0.01
_MARKS_APART_SECONDS = 0.05


class NothingToMend(ScatterError):
    """The sound does not have the fault."""


@dataclass(frozen=True)
class Repair:
    method: str
    """One of `METHODS`."""
    area: Area = field(default_factory=Box)
    sensitivity: float = SENSITIVITY
    """Of declick, from 0 to 1."""
    most_db: float = DENOISE_DB
    """The most that denoise takes off."""
    noise: Range | None = None
    """The seconds that hold only noise. Without them denoise finds the noise itself."""


@dataclass(frozen=True, eq=False)
class Mended:
    """New `samples` for a sound, from frame `start` on."""

    start: int
    samples: np.ndarray
    summary: str
    stretches: np.ndarray
    """The (start, end) frames of what was mended."""

    @property
    def end(self) -> int:
        return self.start + len(self.samples)

    def put_into(self, sound: Sound) -> Sound:
        samples = sound.samples.copy()
        samples[self.start : self.end] = self.samples
        return replace(sound, samples=samples)


def mend(sound: Sound, repair: Repair, progress: Progress = no_progress) -> Mended:
    """Raises `NothingToMend` if the fault is not there."""
    start, end = frames_of(repair.area.time, sound.sample_rate, sound.frames)
    if start == end:
        raise ScatterError(f"the time to {repair.method} holds none of the sound, which lasts {sound.seconds:.2f} s")
    if repair.area.freq[0] >= sound.sample_rate / 2 or repair.area.freq[1] <= max(repair.area.freq[0], 0):
        raise ScatterError(
            f"the band to {repair.method} holds none of the sound, which ends at {sound.sample_rate // 2} Hz"
        )
    if not (math.isfinite(sound.samples.min()) and math.isfinite(sound.samples.max())):
        raise ScatterError(f"{sound.name or 'the sound'} has samples that are NaN or infinite")
    progress(0.0)
    return METHODS[repair.method](sound, repair, start, end, progress)


def repaired(sound: Sound, repairs: Sequence[Repair], progress: Progress = no_progress) -> Sound:
    """After each repair in turn. What each did, or that it found nothing, is added to the sound's `repairs`."""
    for done, repair in enumerate(repairs):
        try:
            mended = mend(sound, repair, part_of(progress, done / len(repairs), (done + 1) / len(repairs)))
            sound, summary = mended.put_into(sound), mended.summary
        except NothingToMend as nothing:
            summary = str(nothing)
        sound = replace(sound, repairs=(*sound.repairs, summary))
    return sound


def _heal(sound: Sound, repair: Repair, start: int, end: int, progress: Progress) -> Mended:
    rate = sound.sample_rate
    summary, stretches = f"healed {start / rate:.3f} to {end / rate:.3f} s", np.array([[start, end]])
    if not is_every_frequency(repair.area, rate):
        return Mended(*heal_area(sound.samples, rate, repair.area, start, end, progress), summary, stretches)
    if end - start == sound.frames:
        raise ScatterError("the whole sound cannot be healed, as nothing would be left to fill it from")
    return Mended(start, heal_gap(sound.samples, rate, start, end, progress), summary, stretches)


def _declip(sound: Sound, repair: Repair, start: int, end: int, progress: Progress) -> Mended:
    old = sound.samples[start:end]
    if (clipping := find_clipping(old)) is None:
        raise NothingToMend("no clipping was found")
    if clipping.count > _MOST_CLIPPED * np.count_nonzero(old):
        raise NothingToMend("nearly every sample is clipped, so there is too little left to restore the peaks from")
    samples = declip(sound.samples, sound.sample_rate, clipping, start, end, progress)
    level, peak = (20 * math.log10(each) for each in (clipping.level, max(samples.max(), -samples.min())))
    summary = f"restored {clipping.count:,} samples clipped at {level:z.1f} dBFS; the peak is now {peak:+.1f} dBFS"
    stretches = joined(runs_of((samples != old).any(axis=1)), _MARKS_APART_SECONDS * sound.sample_rate)
    return Mended(start, samples, summary, stretches + start)


def _declick(sound: Sound, repair: Repair, start: int, end: int, progress: Progress) -> Mended:
    samples, stretches = declick(sound.samples, sound.sample_rate, repair.sensitivity, start, end, progress)
    if not len(stretches):
        raise NothingToMend("no clicks were found")
    summary = "mended 1 click or dropout" if len(stretches) == 1 else f"mended {len(stretches):,} clicks or dropouts"
    return Mended(start, samples, summary, stretches)


def _dehum(sound: Sound, repair: Repair, start: int, end: int, progress: Progress) -> Mended:
    if sound.seconds < hum.LEAST_SECONDS:
        raise NothingToMend(f"hum cannot be told from a note in less than {hum.LEAST_SECONDS} s of sound")
    for low, high in dict.fromkeys([_widened(sound, start, end), (start, end)]):
        long_enough = high - low >= hum.LEAST_SECONDS * sound.sample_rate
        if long_enough and (found := hum.find_hum(sound.samples[low:high], sound.sample_rate)):
            samples = dehum(sound.samples[low:high], sound.sample_rate, found, progress)[start - low : end - low]
            return confined(sound, repair.area, start, samples, f"removed hum at {np.median(found.hz):.1f} Hz")
    raise NothingToMend("no hum was found near 50 or 60 Hz")


def _denoise(sound: Sound, repair: Repair, start: int, end: int, progress: Progress) -> Mended:
    rate = sound.sample_rate
    if repair.noise is not None:
        low, high = frames_of(repair.noise, rate, sound.frames)
        if high - low < noise.LEAST_SECONDS * rate:
            least = f"at least {noise.LEAST_SECONDS} s of the sound, which lasts {sound.seconds:.2f} s"
            raise ScatterError(f"the stretch of noise must hold {least}")
        spectrum = noise.measured_noise(sound.samples[low:high], rate)
    elif sound.seconds < noise.LEAST_BLIND_SECONDS:
        raise NothingToMend(f"noise cannot be told from music in less than {noise.LEAST_BLIND_SECONDS} s of sound")
    else:
        spectrum = noise.guessed_noise(sound.samples[slice(*_widened(sound, start, end))], rate)
    if not spectrum.power.any():
        raise NothingToMend("the stretch of noise is silent" if repair.noise else "no steady noise was found")
    samples = denoise(sound.samples, rate, spectrum, repair.most_db, start, end, progress)
    level = 10 * math.log10(spectrum.power.mean() / sound.channels)
    return confined(
        sound, repair.area, start, samples, f"took up to {repair.most_db:g} dB off noise at {level:.0f} dBFS"
    )


def _widened(sound: Sound, start: int, end: int) -> tuple[int, int]:
    more = max(_LEAST_LOOK_SECONDS * sound.sample_rate - (end - start), 0) // 2
    return max(start - more, 0), min(end + more, sound.frames)


def confined(sound: Sound, area: Area, start: int, samples: np.ndarray, summary: str) -> Mended:
    """With the change kept to `area`, and faded in and out where the sound goes on. `samples` is written to."""
    rate, end = sound.sample_rate, start + len(samples)
    old = sound.samples[start:end]
    if not is_every_frequency(area, rate):
        stft, change = stft_for(area, rate, start, end), samples - old
        for first, last in blocks_of(0, len(samples), 2**19):
            low, high = max(first - stft.size, 0) // stft.hop * stft.hop, min(last + stft.size, len(samples))
            cells = ndimage.maximum_filter1d(cells_of(area, stft, rate, start + low, start + high), 3, axis=0)
            kept = stft.inverse(stft.forward(change[low:high].T) * cells, high - low).T
            samples[first:last] = old[first:last] + kept[first - low : last - low]
    fade = fade_in(min(round(_EDGE_SECONDS * rate), len(samples) // 2))[:, None]
    for way, goes_on in ((1, start > 0), (-1, end < sound.frames)):
        if goes_on:
            edge, before = samples[::way][: len(fade)], old[::way][: len(fade)]
            edge[:] = before + fade * (edge - before)
    return Mended(start, samples, summary, np.array([[start, end]]))


METHODS: dict[str, Callable[[Sound, Repair, int, int, Progress], Mended]] = {
    "declip": _declip,
    "declick": _declick,
    "heal": _heal,
    "dehum": _dehum,
    "denoise": _denoise,
}
"""In the order in which they are best done."""

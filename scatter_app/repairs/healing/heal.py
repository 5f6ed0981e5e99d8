"""Removing an area of a sound, and filling it from its surroundings.

A stretch of time is a gap in the samples. Any other area is cut into bands, in each of which it is nearly a box: the
band is moved down to 0 Hz at a low rate, where the box is a gap again, and the change is kept in the area's own cells.
What is too long for its two ends to tell much about it gets the ambience from above and below.

Whatever is played again elsewhere is taken from there, and only the rest is filled.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.fft
from scipy import ndimage

from scatter_app.atoms.regions import ALWAYS
from scatter_app.repairs.area import Area, cells_of, stft_for
from scatter_app.repairs.channels import principal_axes
from scatter_app.repairs.healing.gaps import CONTEXT_SECONDS, fill_gap
from scatter_app.repairs.healing.repeated import repeated_part
from scatter_app.repairs.stft import Stft, power_of
from scatter_app.repairs.stretches import blocks_of, fade_in, joined, runs_of
from scatter_app.runtime.progress import Progress, no_progress, part_of

_LONG_SECONDS = 2.0
_BLOCK_SECONDS = 10
_NARROWEST_BAND_HZ = 400
_BOXLIKE = 0.7
_MARGIN_HZ = 200
"""A band is taken with this much more on either side, and fades out over as much again."""
_LEAST_CONTEXT_SECONDS = 0.03
_LOG_MEAN_TO_MEAN = np.exp(np.euler_gamma)


def heal_gap(samples: np.ndarray, rate: int, start: int, end: int, progress: Progress = no_progress) -> np.ndarray:
    """New samples for frames `start` to `end`."""
    context = round(CONTEXT_SECONDS * rate)
    around = slice(max(start - context, 0), min(end + context, len(samples)))
    repeated = repeated_part(samples, rate, slice(start, end), around, ALWAYS)
    rest, first, last = (samples[around] - repeated).T, start - around.start, end - around.start
    fill = _filled(rest[:, :first], rest[:, last:], end - start, rate, None, np.random.default_rng(start), progress)
    return repeated[first:last] + fill.T


def heal_area(
    samples: np.ndarray, rate: int, area: Area, start: int, end: int, progress: Progress
) -> tuple[int, np.ndarray]:
    """The first frame and the samples of a stretch, a little wider than `start` to `end`, with `area` healed."""
    stft = stft_for(area, rate, start, end)
    margin = round((_LONG_SECONDS + CONTEXT_SECONDS) * rate)
    origin = max(start - round(CONTEXT_SECONDS * rate) - stft.size, 0)
    stretch = samples[origin : end + round(CONTEXT_SECONDS * rate) + stft.size].copy()
    around = slice(origin, origin + len(stretch))
    rest = samples[around]
    if end - start < _BLOCK_SECONDS * rate:
        rest = rest - repeated_part(samples, rate, slice(start, end), around, area.freq)
    reach = (max(start - stft.size - origin, 0), min(end + stft.size - origin, len(stretch)))
    blocks = blocks_of(*reach, _BLOCK_SECONDS * rate)
    for done, (first, last) in enumerate(blocks):
        low, high = max(first - margin, 0), min(last + margin, len(stretch))
        cells = cells_of(area, stft, rate, origin + low, origin + high)
        random, report = (
            np.random.default_rng(origin + first),
            part_of(progress, done / len(blocks), (done + 1) / len(blocks)),
        )
        change = _change(rest[low:high].T, rate, stft, cells, random, report).T
        # The blocks fill their margins too, and each takes over from the one before.
        weights = np.ones((last - first, 1), np.float32)
        if done:
            weights[: stft.size, 0] = fade_in(stft.size)
        healed = samples[origin + first : origin + last] + change[first - low : last - low]
        stretch[first:last] += weights * (healed - stretch[first:last])
        if done + 1 < len(blocks):
            stretch[last : last + stft.size] += change[last - low :][: stft.size]
    return origin + reach[0], stretch[reach[0] : reach[1]]


def _change(
    signal: np.ndarray, rate: int, stft: Stft, cells: np.ndarray, random: np.random.Generator, progress: Progress
) -> np.ndarray:
    """What must be added to `signal` (channels, samples) to heal these cells of its spectrogram."""
    length, bin_hz = signal.shape[1], rate / stft.size
    cells = ndimage.maximum_filter1d(cells, 3, axis=1)
    # A sample lies in the frames on either side of its own too.
    written, beside = ndimage.maximum_filter1d(cells, 5, axis=0), np.zeros_like(cells)
    change = np.zeros((len(signal), *cells.shape), np.complex64)
    cosines = scipy.fft.dct(signal, n=scipy.fft.next_fast_len(length, real=True), norm="forward")
    bands = list(_bands(cells, 0, cells.shape[1], _NARROWEST_BAND_HZ / bin_hz))
    for done, (low, high) in enumerate(bands):
        progress(done / len(bands))
        gaps = []
        for first, last in joined(runs_of(cells[:, low:high].max(axis=1)), _LEAST_CONTEXT_SECONDS * rate / stft.hop):
            is_long = (last - first) * stft.hop > min(_LONG_SECONDS * rate, length - _LEAST_CONTEXT_SECONDS * rate)
            if is_long and not written[first:last].all(axis=1).any():
                frames = slice(max(first - 2, 0), last + 2)
                beside[frames, low:high] = written[frames, low:high]
            else:
                gaps.append(((first - 0.5) * stft.hop, (last - 0.5) * stft.hop))
        if gaps:
            band = _change_in_band(cosines, length, rate, (low * bin_hz, high * bin_hz), np.array(gaps), random)
            change[:, :, low:high] = stft.forward(band)[:, :, low:high] * written[:, low:high]
    if beside.any():
        change[:, beside] = (_ambience_beside(signal, stft, written, random) - stft.forward(signal))[:, beside]
    return stft.inverse(change, length)


def _bands(cells: np.ndarray, low: int, high: int, narrowest: float) -> Iterator[tuple[int, int]]:
    used = np.flatnonzero(cells[:, low:high].any(axis=0))
    if not len(used):
        return
    low, high = low + int(used[0]), low + int(used[-1]) + 1
    part = cells[:, low:high]
    if high - low <= max(narrowest, 1) or part.sum() >= _BOXLIKE * part.any(axis=1).sum() * (high - low):
        yield low, high
    else:
        yield from _bands(cells, low, (low + high) // 2, narrowest)
        yield from _bands(cells, (low + high) // 2, high, narrowest)


def _change_in_band(
    cosines: np.ndarray, length: int, rate: int, hz: tuple[float, float], gaps: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """`cosines` is the cosine transform of the signal. A slice of it is that of one band, moved down."""
    size = cosines.shape[1]
    per_hz = 2 * size / rate
    low, high = max(round((hz[0] - 2 * _MARGIN_HZ) * per_hz), 0), min(round((hz[1] + 2 * _MARGIN_HZ) * per_hz), size)
    taper, slope = np.ones(high - low, np.float32), fade_in(min(round(_MARGIN_HZ * per_hz), (high - low) // 2))
    if low > 0:
        taper[: len(slope)] = slope
    if high < size:
        taper[len(taper) - len(slope) :] = slope[::-1]
    scale = (high - low) / size
    band = scipy.fft.idct(cosines[:, low:high] * taper, norm="forward")
    end, smear = round(length * scale), 0.5 * rate / _MARGIN_HZ
    edges = joined(np.clip(np.rint((gaps + np.array([-smear, smear])) * scale), 0, end).astype(int), 0)
    healed = band.copy()
    for (first, last), following in zip(edges, [*edges[1:, 0], end], strict=True):
        before, after = healed[:, :first], band[:, last:following]
        healed[:, first:last] = _filled(before, after, last - first, rate * scale, low / per_hz, random, no_progress)
    change = np.zeros_like(cosines)
    change[:, low:high] = scipy.fft.dct(healed - band, norm="forward")
    return scipy.fft.idct(change, norm="forward")[:, :length]


def _filled(
    before: np.ndarray,
    after: np.ndarray,
    count: int,
    rate: float,
    lowest_hz: float | None,
    random: np.random.Generator,
    progress: Progress,
) -> np.ndarray:
    """(channels, count), between two signals of as many channels."""
    context = round(CONTEXT_SECONDS * rate)
    before, after = before[:, max(before.shape[1] - context, 0) :], after[:, :context]
    axes, fill = principal_axes(np.hstack([before, after])), np.zeros((len(before), count), np.float32)
    for done, axis in enumerate(axes if count else ()):
        report = part_of(progress, done / len(axes), (done + 1) / len(axes))
        fill += axis[:, None] * fill_gap(axis @ before, axis @ after, count, rate, lowest_hz, random, report)
    return fill


def _ambience_beside(signal: np.ndarray, stft: Stft, unknown: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Spectra of noise that has, in the `unknown` cells, the level of those above and below them."""
    axes = principal_axes(stft.inverse(stft.forward(signal) * ~unknown, signal.shape[1]))
    spectra = stft.forward(random.standard_normal((len(axes), signal.shape[1]), np.float32))
    known, bins, patch = ~unknown, np.arange(unknown.shape[1]), (5, 25)
    share = ndimage.uniform_filter(known.astype(np.float32), patch)
    for noise, cells in zip(spectra, stft.forward(axes @ signal), strict=True):
        levels = ndimage.uniform_filter(np.log(power_of(cells) + 1e-30) * known, patch) / np.maximum(share, 1e-3)
        for frame in np.flatnonzero(unknown.any(axis=1) & known.any(axis=1)):
            level = np.interp(bins, bins[known[frame]], levels[frame, known[frame]])
            noise[frame] *= np.sqrt(np.exp(level) * _LOG_MEAN_TO_MEAN)
    return np.einsum("ac,atk->ctk", axes, spectra * known.any(axis=1, keepdims=True))

"""Subtracting hum.

Nothing is filtered. The hum's own waveform is measured, cycle by cycle, and taken away. Each harmonic is averaged over
some seconds, in which every moment counts by how little else sounds there, so a note that passes through it is spared.
"""

from __future__ import annotations

import numpy as np
import scipy.fft
from scipy import ndimage

from scatter_app.atoms.sound import excerpt
from scatter_app.repairs.hum import Hum
from scatter_app.repairs.stft import power_of, size_for
from scatter_app.repairs.stretches import blocks_of, on_every_core
from scatter_app.runtime.progress import Progress, part_of

_HIGHEST_HZ = 8000
_HOP_CYCLES = 4
"""A frame is twice as many cycles of the hum long."""
_FRAMES_AT_ONCE = 32
_AMPLITUDE_FRAMES = 25.0
_PHASE_FRAMES = 3.0
"""The standard deviations of the averages."""
_SURE = 6.0
"""A harmonic is left alone unless its power is this many times that of its own uncertainty."""
_TABLE = 4096


def dehum(samples: np.ndarray, rate: int, hum: Hum, progress: Progress) -> np.ndarray:
    times = np.linspace(0, len(samples) / rate, 50 * len(samples) // rate + 2)
    hz = np.interp((times[1:] + times[:-1]) / 2, hum.times, hum.hz)
    cycles, places = np.r_[0, np.cumsum(hz * np.diff(times))], times * rate
    harmonics = np.arange(1, int(min(_HIGHEST_HZ, 0.45 * rate) / hz.max()) + 1)
    centres = np.arange(_HOP_CYCLES, cycles[-1] - _HOP_CYCLES, _HOP_CYCLES)
    measured = _measure(samples, cycles, places, centres, len(harmonics), part_of(progress, 0, 0.5))
    measured /= (unit := np.abs(measured).max())
    lead = _lead(measured, harmonics, part_of(progress, 0.5, 0.7))
    shown = np.rint(np.interp(np.interp(hum.shown, times, cycles), centres, np.arange(len(centres)))).astype(int)
    amplitudes = _sure_amplitudes(measured * _turned_back(lead, harmonics), shown) * unit
    result = samples.copy()

    def subtract(first: int, last: int, report: Progress) -> None:
        cycle = np.interp(np.arange(first, last), places, cycles)
        frame = np.interp(cycle, centres, np.arange(len(centres)))
        place = (cycle + np.interp(cycle, centres, lead) / (2 * np.pi)) % 1 * _TABLE
        low = int(frame[0])
        tables = scipy.fft.irfft(np.pad(amplitudes[low : int(frame[-1]) + 2], ((0, 0), (1, 0), (0, 0))), _TABLE, axis=1)
        for channel in range(samples.shape[1]):
            wave = ndimage.map_coordinates(tables[:, :, channel], [frame - low, place], order=1, mode="grid-wrap")
            result[first:last, channel] -= wave * (_TABLE / 2)

    on_every_core(subtract, blocks_of(0, len(samples), 2**17), part_of(progress, 0.7, 1))
    return result


def _measure(
    samples: np.ndarray, cycles: np.ndarray, places: np.ndarray, centres: np.ndarray, count: int, progress: Progress
) -> np.ndarray:
    """The complex amplitudes (frames, harmonics, channels), from the sound resampled to keep step with the hum."""
    per_cycle = size_for(1.4, places[-1] / cycles[-1])
    size = 2 * _HOP_CYCLES * per_cycle
    window = np.sin(np.pi * np.arange(size) / size) ** 2 * (4 / size)
    measured = np.zeros((len(centres), count, samples.shape[1]), np.complex128)

    def measure(first: int, last: int, report: Progress) -> None:
        steps = np.arange((last - first + 1) * size // 2) / per_cycle
        wanted = np.interp(centres[first] - _HOP_CYCLES + steps, cycles, places)
        low = int(wanted[0]) - 16
        for channel, signal in enumerate(excerpt(samples, low, int(wanted[-1]) + 16).T):
            in_step = ndimage.map_coordinates(signal, [wanted - low], order=3)
            frames = np.lib.stride_tricks.sliding_window_view(in_step, size)[:: size // 2]
            spectra = scipy.fft.rfft(frames * window)
            measured[first:last, :, channel] = spectra[:, 2 * _HOP_CYCLES :: 2 * _HOP_CYCLES][:, :count]

    on_every_core(measure, blocks_of(0, len(centres), _FRAMES_AT_ONCE), progress)
    return measured


def _lead(measured: np.ndarray, harmonics: np.ndarray, progress: Progress) -> np.ndarray:
    """How far the hum is ahead of where it was thought to be, in radians. Low harmonics are heard first."""
    lead, counts = np.zeros(len(measured)), (3, 3, 8, 8, 20, 20, 60)
    for done, count in enumerate(counts):
        progress(done / len(counts))
        turned = measured[:, :count] * _turned_back(lead, harmonics[:count])
        steady, weights, uncertainty = _steady(turned)
        power = power_of(steady).sum(axis=2)
        weights = weights * (power > _SURE * uncertainty) * harmonics[:count]
        pull = (weights * (turned * steady.conj()).imag.sum(axis=2)).sum(axis=1)
        stiffness = (weights * harmonics[:count] * power).sum(axis=1)
        lead += _averaged(pull, _PHASE_FRAMES) / (_averaged(stiffness, _PHASE_FRAMES) + 1)
    return lead


def _turned_back(lead: np.ndarray, harmonics: np.ndarray) -> np.ndarray:
    return np.exp(-1j * np.outer(lead, harmonics))[:, :, None]


def _steady(measured: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What is steady in each harmonic, the weight of each moment, and the power of the error to expect."""
    others = _averaged(power_of(measured).sum(axis=2), 1.0) + 1e-12
    weights = others**-2.0  # At first the quietest moments are trusted, as the hum is in all of them.
    for _ in range(4):
        total = _averaged(weights, _AMPLITUDE_FRAMES)
        steady = _averaged(measured * weights[:, :, None], _AMPLITUDE_FRAMES) / total[:, :, None]
        others = _averaged(power_of(measured - steady).sum(axis=2), 2.0) + 1e-4 * power_of(steady).sum(axis=2) + 1e-12
        weights = 1 / others
    return steady, weights, 1 / (_averaged(weights, _AMPLITUDE_FRAMES) * 2 * np.sqrt(np.pi) * _AMPLITUDE_FRAMES)


def _sure_amplitudes(measured: np.ndarray, shown: np.ndarray) -> np.ndarray:
    """No harmonic rises far above its level in the frames where the hum has `shown`: that is music."""
    steady, _, uncertainty = _steady(measured)
    power = power_of(steady).sum(axis=2) + 1e-30
    gains = np.maximum(1 - (_SURE * uncertainty / power) ** 2, 0)
    limit = 2 * np.median((power * gains**2)[shown], axis=0)
    return steady * np.minimum(gains, limit / power)[:, :, None]


def _averaged(values: np.ndarray, frames: float) -> np.ndarray:
    return ndimage.gaussian_filter1d(values, frames, axis=0, mode="constant" if frames > _PHASE_FRAMES else "mirror")

"""Made-up pianos, guitars and harps: stiff strings on a soundboard, with partials as uneven as real ones have."""

import numba
import numpy as np
from players import RATE, Played, body_knock
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, sosfilt

_HIGHEST_HZ, _MOST_PARTIALS = 10500, 110


@numba.njit(fastmath=True)
def _ringing(weights: np.ndarray, steps: np.ndarray, count: int) -> np.ndarray:
    """The sum of damped sines, each of which is multiplied by its complex step at every sample."""
    samples = np.zeros(count)
    real, imaginary, along, across = weights.real.copy(), weights.imag.copy(), steps.real.copy(), steps.imag.copy()
    for at in range(count):
        total = 0.0
        for mode in range(len(real)):
            one, other = real[mode], imaginary[mode]
            real[mode] = one * along[mode] - other * across[mode]
            imaginary[mode] = one * across[mode] + other * along[mode]
            total += other
        samples[at] = total
    return samples


class Strings:
    def __init__(self, plucked: bool, tuning: float, random: np.random.Generator, mellow: bool = False) -> None:
        """A `mellow` one is plucked near its middle with the flesh of a finger, as a harp is."""
        self._plucked, self._tuning, self._random = plucked, tuning, random
        self._stiffness, self._stretch = random.uniform(0.5, 1.5), random.uniform(0, 0.35) * (not plucked)
        self._place = random.uniform(0.08, 0.3) if plucked else random.uniform(1 / 9, 1 / 7)
        self._tilt = random.uniform(0.3, 1.4) if plucked else random.uniform(0, 0.8)
        self._bright_hz, self._thin_hz = 450 * 2 ** random.uniform(0, 2.3), random.uniform(60, 220)
        self._board = gaussian_filter1d(random.standard_normal(400), 1.5) * 2.3 * random.uniform(2, 6)
        self._uneven_db, self._decay = random.uniform(1, 5), random.uniform(0.8, 3)
        self._damping, self._knock = random.choice([0.015, 0.04, 0.1]), body_knock(random)
        if mellow:
            self._place, self._tilt = random.uniform(0.3, 0.5), random.uniform(1, 2)

    def play(self, notes: list[Played]) -> None:
        for note in notes:
            self._play(note)

    def _play(self, note: Played) -> None:
        random, seconds = self._random, note.end - note.start
        hz = self._partials(note.midi)
        levels = self._levels(hz)
        hz, levels = hz[levels > 1e-3 * levels.max()], levels[levels > 1e-3 * levels.max()]
        decay = (self._decay * (hz[0] / 260) ** 0.7 + (hz / 2500) ** 1.5) * np.exp(random.normal(0, 0.45, len(hz)))
        # A second string, or a second plane of one, rings on more softly and beats with the first.
        hz = np.r_[hz, hz * (1 + random.normal(0, 7e-4) + random.normal(0, 2e-4, len(hz)))]
        levels, decay = np.r_[levels, levels * random.uniform(0.1, 0.6, len(levels))], np.r_[decay, decay / 4]
        phases = np.tile(random.uniform(0, 2 * np.pi, len(hz) // 2), 2)
        time = np.arange(int((seconds + 0.3) * RATE)) / RATE
        samples = _ringing(levels * np.exp(1j * phases), np.exp((2j * np.pi * hz - decay) / RATE), len(time))
        samples *= np.minimum(time / 0.003, 1) * np.exp(-np.maximum(time - seconds, 0) / self._damping)
        samples /= samples[: int(min(seconds, 0.33) * RATE)].std()
        noise = self._attack(note.midi)[: len(samples)]
        samples[: len(noise)] += noise
        note.first, note.samples = int(note.start * RATE), samples * 10 ** (note.db / 20)

    def _partials(self, midi: int) -> np.ndarray:
        random, harmonic = self._random, np.arange(1, _MOST_PARTIALS + 1)
        stiffness = max(3.3e-4 * 2 ** ((midi - 60) / 8), 1e-4 * 2 ** ((40 - midi) / 16))
        stiffness = random.uniform(1e-5, 9e-5) if self._plucked else stiffness * self._stiffness
        pitch = midi + self._tuning + self._stretch * ((midi - 64) / 44) ** 3 + random.normal(0, 0.03)
        hz = 440 * 2 ** ((pitch - 69) / 12) * harmonic * np.sqrt((1 + stiffness * harmonic**2) / (1 + stiffness))
        return hz[hz < _HIGHEST_HZ]

    def _levels(self, hz: np.ndarray) -> np.ndarray:
        random, harmonic = self._random, np.arange(1, len(hz) + 1)
        levels = (
            np.abs(np.sin(np.pi * harmonic * self._place * random.uniform(0.9, 1.1))) + 0.1
        ) / harmonic**self._tilt
        levels /= 1 + (hz / (self._bright_hz * (hz[0] / 260) ** 0.25 * random.uniform(0.7, 1.4))) ** 2
        levels /= 1 + (self._thin_hz / hz) ** 3
        db = np.interp(np.log2(hz / 20) * 40, np.arange(400), self._board) + random.normal(0, self._uneven_db, len(hz))
        return levels * 10 ** (db / 20)

    def _attack(self, midi: int) -> np.ndarray:
        """The hammer or the finger. In the top octave of a piano it is as loud as the string."""
        random, time = self._random, np.arange(len(self._knock)) / RATE
        band = butter(1, (100, random.uniform(600, 3000)), "bandpass", fs=RATE, output="sos")
        thud = sosfilt(band, random.standard_normal(len(time))) * np.exp(-time / random.uniform(0.02, 0.12))
        return (4 * thud + self._knock * random.random()) * random.uniform(0.05, 0.4) * 2 ** (max(midi - 76, 0) / 13)

"""Made-up rooms and microphones, from a booth to a hall."""

import numpy as np
import scipy.fft
from players import RATE
from scipy.ndimage import gaussian_filter1d
from scipy.signal import butter, fftconvolve, sosfilt

_TONE = 4096
"""The length of the filter that colours a player. It is long enough for the narrow resonances of a body."""


class Room:
    def __init__(self, random: np.random.Generator, dry: bool) -> None:
        self._random, hall = random, random.random() < 0.2
        seconds = random.uniform(1, 2.6) if hall else random.uniform(0.2, 1.6)
        time = np.arange(int(0.7 * seconds * RATE))[:, None] / RATE
        self._lows = 10 ** (-3 * time / seconds) * (time > random.uniform(0.003, 0.025))
        self._highs = self._lows * 10 ** (-3 * time / seconds * random.uniform(0, 1.5))
        db = random.uniform(-10, 0) if hall else random.uniform(-28, -5)
        self._wet = (not dry) * 10 ** (db / 20) / 2**0.5
        self._width, self._spacing = random.choice([0, 0, 0.3, 0.7]), random.choice([0, 0, 40])
        self._low_cut, self._high_cut = random.choice([10, 10, 10, 70, 140]), random.choice([3e4, 3e4, 3e4, 8e3, 4e3])

    def response(self) -> np.ndarray:
        """The way from one more player to the two channels: level, tone, place, echoes and reverberation."""
        random = self._random
        noise = random.standard_normal((len(self._lows), 2))
        lows = sosfilt(butter(1, 2000, fs=RATE, output="sos"), noise, axis=0)
        response = (lows * self._lows + (noise - lows) * self._highs) * self._wet / np.linalg.norm(self._lows)
        for channel in response.T:
            channel[random.integers(60, 2000, 5)] += random.normal(0, 0.3, 5) * self._wet
        side = self._width * random.uniform(-1, 1)
        late = round(abs(side) * self._spacing)
        response[late * (side > 0), 0] += np.cos(np.pi / 4 * (1 + side))
        response[late * (side < 0), 1] += np.sin(np.pi / 4 * (1 + side))
        if not self._width:
            response[:, 1] = response[:, 0]
        return fftconvolve(response, self._tone()[:, None], axes=0).astype(np.float32)

    def _tone(self) -> np.ndarray:
        """Of minimum phase, so that it delays nothing."""
        random, hz = self._random, np.maximum(scipy.fft.rfftfreq(_TONE, 1 / RATE), 30)
        octaves = np.log2(np.maximum(hz, 60) / 500)
        bumps = gaussian_filter1d(random.standard_normal(40), 2) * 7
        db = random.normal(0, 2.5) + random.normal(0, 1.5) * octaves + np.interp(octaves * 4 + 14, np.arange(40), bumps)
        resonances = gaussian_filter1d(random.standard_normal(len(hz)), 3) * 3.3
        db += resonances * random.choice([0, 1.5, 3, 4.5])
        db -= 10 * np.log10((1 + (self._low_cut / hz) ** 4) * (1 + (hz / self._high_cut) ** 8))
        fold = np.r_[1, np.full(_TONE // 2 - 1, 2), 1, np.zeros(_TONE // 2 - 1)]
        return scipy.fft.irfft(np.exp(scipy.fft.rfft(scipy.fft.irfft(db * np.log(10) / 20) * fold)))

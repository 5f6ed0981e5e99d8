"""Plain references and measurements that tests share."""

import numpy as np
from scipy.signal import lfilter

from scatter_app.atoms.book import GATE_RAMP, Book
from scatter_app.atoms.envelopes import envelope
from scatter_app.atoms.sound import Sound
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.pursuit.settings import Settings
from scatter_app.rendering.renderer import Renderer
from scatter_app.rendering.score import Score
from scatter_app.structure.analysis import analyze

RATE = 44100


def reference_synthesis(book, start, count, rate):
    """The formula in Book's docstring, an atom at a time."""
    times, out = np.arange(start, start + count) / rate, np.zeros((count, book.channels))
    for row in range(len(book)):
        tau = times - book.time[row]
        wave = np.exp(2j * np.pi * tau * (book.frequency[row] + float(book.chirp[row]) * tau / 2))
        opened, shut = (np.clip((times - edge[row]) / GATE_RAMP + 0.5, 0, 1) for edge in book.gate_times)
        wave *= opened**2 * (3 - 2 * opened) - shut**2 * (3 - 2 * shut)
        out += ((envelope(book.shape[row], tau / book.duration[row]) * wave)[:, None] * book.weight[row]).real
    return out


def random_book(count, channels=1, seed=0, **columns):
    random = np.random.default_rng(seed)
    drawn = {
        "weight": (random.normal(size=(count, channels)) + 1j * random.normal(size=(count, channels))) / 20,
        "time": random.uniform(0, 0.5, count),
        "duration": 2 ** random.uniform(2, 14.5, count) / RATE,
        "frequency": random.uniform(0, RATE / 2, count),
    }
    return Book.of(**(drawn | columns), sample_rate=RATE, seconds=0.5)


def tone(frequency, seconds, amplitude=0.3, start=0.0, length=None, fade=0.01):
    """A sine that sounds for `length` from `start`, in `seconds` of mono."""
    times = np.arange(round(seconds * RATE)) / RATE
    end = seconds if length is None else start + length
    gate = np.sin(np.pi / 2 * np.clip(np.minimum(times - start, end - times) / fade, 0, 1)) ** 2
    return amplitude * gate * np.sin(2 * np.pi * frequency * times)


def hit(at, seconds, amplitude=0.5, decay=0.004, seed=0):
    """A burst of noise with a sharp attack."""
    age = np.arange(round(seconds * RATE)) / RATE - at
    return amplitude * (age >= 0) * np.exp(-np.abs(age) / decay) * np.random.default_rng(seed).normal(size=len(age))


def vowel(pitch, seconds):
    """A train of pulses through three resonances, at `pitch(times)` Hz."""
    times = np.arange(round(seconds * RATE)) / RATE
    phase = 2 * np.pi * np.cumsum(pitch(times)) / RATE
    samples = sum(np.cos(number * phase) for number in range(1, int(8000 / pitch(times).max())))
    for hz, width in ((600, 90), (1200, 110), (2600, 160)):
        pole = np.exp((-np.pi * width + 2j * np.pi * hz) / RATE)
        samples = lfilter([1], np.poly([pole, pole.conjugate()]).real, samples)
    return 0.3 * samples / np.abs(samples).max() * np.clip(np.minimum(times, seconds - times) / 0.05, 0, 1)


def analysed(samples, rate=RATE, **settings):
    return analyze(Sound(samples, rate), Settings(**settings))


def scored(analysis, *steps, residual=1.0):
    return Score(analysis, Chain(tuple(Step.parse(s) if isinstance(s, str) else s for s in steps), residual))


def heard(analysis, *steps, residual=1.0, rate=None):
    return Renderer(scored(analysis, *steps, residual=residual), rate).all()


def db(samples):
    return 10 * np.log10(np.mean(np.square(samples, dtype=np.float64)) + 1e-30)


def share_db(samples, part):
    """How much of `part` is in `samples`, by projection."""
    return 20 * np.log10(abs(samples @ part / (part @ part)) + 1e-15)


def between(samples, start, end):
    return samples[round(start * RATE) : round(end * RATE)]


def spectrum(samples, rate=RATE):
    """Frequencies, and the power at each, scaled to sum to the mean square of a steady sound."""
    mono = samples.reshape(len(samples), -1)[:, 0].astype(np.float64)
    window, size = np.hanning(len(mono)), 8 * len(mono)
    return np.fft.rfftfreq(size, 1 / rate), np.abs(np.fft.rfft(mono * window, size)) ** 2 * 2 / size / (window @ window)


def band_db(samples, low, high):
    frequencies, power = spectrum(samples)
    return 10 * np.log10(power[(frequencies >= low) & (frequencies <= high)].sum() + 1e-30)


def peak_hz(samples, rate=RATE, low=0, high=np.inf):
    frequencies, power = spectrum(samples, rate)
    return frequencies[np.argmax(power * (frequencies >= low) * (frequencies <= high))]


def cents(frequency, reference):
    return 1200 * np.log2(frequency / reference)


NOTES = ((0.2, 440.0), (0.7, 784.0), (1.2, 329.6))


def plucked(start, hz, seconds=2.2):
    """A note of three decaying partials."""
    age = np.maximum(np.arange(round(seconds * RATE)) / RATE - start, 0)
    partials = ((1, 0.25, 0.18), (2, 0.1, 0.12), (3, 0.05, 0.08))
    return sum(size * np.exp(-age / decay) * np.sin(2 * np.pi * ratio * hz * age) for ratio, size, decay in partials)


def melody():
    return sum(plucked(*note) for note in NOTES)

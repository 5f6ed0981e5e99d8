"""The shapes that atoms can be re-voiced with. Each keeps an atom's energy, and centres it where it was."""

from collections.abc import Sequence

import numpy as np

from scatter_app.atoms import envelopes
from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import Shape
from scatter_app.transform_kit.chance import signed

HARMONICS = 6
NOISE_PARTIALS = 10
GRAIN_RANGE = 2
"""A grain is transposed by this many octaves at most. Beyond that it keeps to the note but not to the octave."""


def _centred_at(book: Book, time: np.ndarray) -> Book:
    """The atoms stand for the same moments of the source, so their gates stay where they are."""
    return book.replace(time=time, source_time=book.source_time + (time - book.time) / book.time_scale)


def reshaped(book: Book, shape: Shape) -> Book:
    offset = (envelopes.CENTROID[book.shape] - envelopes.CENTROID[shape]) * book.duration
    gain = np.sqrt(envelopes.ENERGY[book.shape] / envelopes.ENERGY[shape]) * np.exp(
        2j * np.pi * book.frequency * offset
    )
    return _centred_at(book, book.time + offset).replace(shape=shape).scaled(gain)


def chirped(book: Book, octaves: np.ndarray | float) -> Book:
    """Gaussians that sweep about `octaves` over the middle half of their length."""
    sweep = book.frequency * np.tanh(octaves * np.log(2) / 2) * 4 / book.duration
    return reshaped(book.replace(chirp=sweep, retuned=True), Shape.GAUSS)


def _stack(book: Book, ratios: Sequence[np.ndarray | float], gains: Sequence[np.ndarray | float]) -> Book:
    """Copies at multiples of each atom's frequency."""
    parts = [
        book.replace(
            frequency=book.frequency * ratio,
            chirp=book.chirp * ratio,
            carrier_frequency=book.carrier_frequency * ratio,
            carrier_phase=book.carrier_phase * ratio,
            pace=book.pace * ratio,
        ).scaled(gain)
        for ratio, gain in zip(ratios, gains, strict=True)
    ]
    return Book.join(parts)


def harmonic_stack(book: Book) -> Book:
    """The first harmonics of a sawtooth. Each runs its multiple of the carrier's phase, so a partial stays steady."""
    numbers = np.arange(1, HARMONICS + 1)
    amplitudes = 1 / numbers / np.sqrt(np.sum(1 / numbers**2))
    parts = []
    for number, amplitude in zip(numbers, amplitudes, strict=True):
        lift = (number - 1) * book.carrier_frequency
        part = _stack(book, [float(number)], [amplitude * np.exp(1j * (number - 1) * book.carrier_phase)])
        parts.append(
            part.replace(frequency=book.frequency + lift, chirp=book.chirp, retuned=book.retuned | (number > 1))
        )
    return Book.join(parts)


def noise_burst(book: Book, seed: int) -> Book:
    """Partials of random pitch and phase, within a third of an octave either way."""
    draws = [[signed(book.id, seed, f"noise {what} {each}") for what in "pa"] for each in range(NOISE_PARTIALS)]
    gains = [np.exp(1j * np.pi * phase) / np.sqrt(NOISE_PARTIALS) for _, phase in draws]
    return _stack(book, [2 ** (pitch / 3) for pitch, _ in draws], gains)


def impulse(book: Book) -> Book:
    """One sample at the source's rate."""
    rate = book.sample_rate
    # A click has no phase, so each channel keeps its size, and its sign against the loudest.
    size = np.abs(book.weight)
    lead = book.weight[np.arange(len(book)), np.argmax(size >= 0.5 * size.max(axis=1, keepdims=True), axis=1)]
    sign = np.where((book.weight * lead.conj()[:, None]).real < 0, -1, 1) * np.where(lead.real < 0, -1, 1)[:, None]
    gain = np.sqrt(0.5 * book.duration * envelopes.ENERGY[book.shape] * rate)
    time = np.rint((book.time + envelopes.CENTROID[book.shape] * book.duration) * rate) / rate
    weight = size * sign * gain[:, None]
    return _centred_at(book, time).replace(
        duration=1 / rate, frequency=0.0, chirp=0, shape=Shape.RECTANGLE, weight=weight, retuned=False
    )


def grain_of(book: Book, grain: Book, pitch: float) -> Book:
    """`grain`, a mono book of unit energy centred on time 0, played like a tape so that `pitch` becomes each atom's."""
    octaves = np.log2(np.maximum(book.frequency, 16) / pitch)
    speed = 2 ** (octaves - np.sign(octaves) * np.ceil(np.maximum(np.abs(octaves) - GRAIN_RANGE, 0)))
    rows, parts = np.divmod(np.arange(len(book) * len(grain)), len(grain))
    gain = np.sqrt(0.5 * book.duration * envelopes.ENERGY[book.shape] * speed)[rows] * grain.weight[parts, 0]
    speed, book = speed[rows], book.take(rows)
    frequency = grain.frequency[parts] * speed
    time = book.time + envelopes.CENTROID[book.shape] * book.duration + grain.time[parts] / speed
    placed = _centred_at(book, time).replace(
        duration=grain.duration[parts] / speed,
        frequency=frequency,
        chirp=0,
        shape=grain.shape[parts],
        carrier_frequency=frequency,
        carrier_phase=2 * np.pi * frequency * time,
        carrier_chirp=0,
        carrier=-1,
    )
    return placed.scaled(gain)

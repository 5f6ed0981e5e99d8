"""Rewrite atoms as sums of shorter or longer Gaussian ones that sound the same, to within about 50 dB.

A step that treats different moments or frequencies differently needs atoms that lie on one side of the difference.
Fragments keep their atom's id, kind and molecule. Fewer are made if an `accuracy` is given: the natural log of the
atom's energy over that of the error which can be borne.
"""

from functools import cache
from typing import Any

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import GAUSS_WIDTH, Shape, bandwidth, envelope

SPARED = np.float32(1e-9)
"""A chirp, in Hz per second, that does nothing but keep an atom from being split."""
SMOOTH_SHAPES = (Shape.BLACKMAN, Shape.HANN, Shape.SINE, Shape.FOF, Shape.REVERSED_FOF)
"""Those that `as_gaussians` takes. The others start or end with a jump, and need `mixtures`."""
GAUSSIAN_RATIO = 2
"""How many times longer than an atom the Gaussians are that stand for it."""
_TAILS = (2.0, 3.2)
"""Fragments are made out to this many standard deviations: in the roughest split, and in the finest."""
_SPACINGS = (1.6, 2.3)
"""The distance between fragments, in the σ of their product with the whole."""
_GRID_TAIL, _GRID_SPACING = 3.6, 1.4
_SERIES_ERROR = 10**-6.4


def splittable(book: Book) -> np.ndarray:
    """The glide that a warp has given an atom marks it as fitted already. One that it was found with does not."""
    found_gliding = (np.abs(book.pace) == 1) & (book.chirp != SPARED)
    return (book.shape == Shape.GAUSS) & ((book.chirp == 0) | found_gliding)


def _fan_out(spread: np.ndarray, unit: np.ndarray, accuracy: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sample a normal distribution for each atom: the atom's row, the offset and the probability of each sample."""
    tail = np.clip(np.sqrt(accuracy), *_TAILS)
    spacing = unit * np.clip(2 * np.pi / np.sqrt(accuracy + 3), *_SPACINGS)
    rows, steps = _steps(np.floor(tail * spread / spacing + 0.5).astype(np.int64))
    offset = steps * spacing[rows]
    return rows, offset, _probability(offset, spread[rows], spacing[rows])


def _steps(each_side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The whole numbers from -`each_side` to `each_side` for each row, after the row that each is for."""
    counts = 2 * each_side + 1
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - each_side - 1)[rows]


def _probability(offset: np.ndarray, spread: np.ndarray, spacing: np.ndarray) -> np.ndarray:
    return spacing / spread / np.sqrt(2 * np.pi) * np.exp(-0.5 * (offset / spread) ** 2)


def split_in_time(book: Book, duration: np.ndarray | float, accuracy: np.ndarray | float = np.inf) -> Book:
    """Each Gaussian atom as a row of shorter ones that last `duration`."""
    whole, part = book.duration * GAUSS_WIDTH, np.broadcast_to(duration, len(book)) * GAUSS_WIDTH
    spread = np.sqrt(whole**2 - part**2)
    rows, offset, share = _fan_out(spread, part * spread / whole, accuracy)
    return fragments_in_time(book.take(rows), offset, part[rows] / GAUSS_WIDTH, share * (whole / part)[rows])


def fragments_in_time(book: Book, offset: np.ndarray, duration: np.ndarray, height: np.ndarray) -> Book:
    """Each atom's wave under another envelope, `offset` seconds from its centre."""
    glide = np.where(book.chirp == SPARED, 0, book.chirp * offset)
    gain = height * np.exp(2j * np.pi * offset * (book.frequency + glide / 2))
    return book.replace(
        time=book.time + offset,
        frequency=book.frequency + glide,
        retuned=book.retuned,
        source_time=book.source_time + offset / book.time_scale,
        source_frequency=book.source_frequency + glide * np.abs(book.time_scale) * (np.abs(book.pace) == 1),
        duration=duration,
        weight=book.weight * gain[:, None].astype(np.complex64),
        carrier_phase=book.carrier_phase
        + 2 * np.pi * offset * (book.carrier_frequency + book.carrier_chirp * offset / 2),
        carrier_frequency=book.carrier_frequency + book.carrier_chirp * offset,
    )


def split_in_frequency(book: Book, duration: np.ndarray | float, accuracy: np.ndarray | float = np.inf) -> Book:
    """Each Gaussian atom as a stack of longer, narrower ones that last `duration`."""
    duration = np.broadcast_to(duration, len(book))
    whole, part = bandwidth(book.duration), bandwidth(duration)
    spread = np.sqrt(whole**2 - part**2)
    rows, offset, share = _fan_out(spread, part * spread / whole, accuracy)
    weight = book.weight[rows] * share[:, None].astype(np.float32)
    return _fragments(book.take(rows), book.frequency[rows] + offset, duration[rows], weight)


def split_onto_grid(book: Book, duration: np.ndarray, family: np.ndarray) -> tuple[Book, np.ndarray]:
    """As `split_in_frequency`, but to within 70 dB, and with the row that each fragment came from.

    Atoms of one `family` differ only in frequency, weight and the sign of their chirp. Their fragments lie on one grid
    and are added up, so that to split fragments again does not multiply their number.
    """
    whole, part = bandwidth(book.duration), bandwidth(duration)
    spread = np.sqrt(whole**2 - part**2)
    spacing = _GRID_SPACING * part * spread / whole
    rows, steps = _steps(np.ceil(_GRID_TAIL * spread / spacing).astype(np.int64))
    lines = np.rint(book.frequency / spacing).astype(np.int64)[rows] + steps
    share = _probability(lines * spacing[rows] - book.frequency[rows], spread[rows], spacing[rows])
    place = (2 * family + (book.chirp < 0))[rows] * (np.ptp(lines) + 1) + lines
    order = np.argsort(place, kind="stable")
    starts = np.flatnonzero(np.r_[True, np.diff(place[order]) != 0])
    weight = np.add.reduceat(book.weight[rows[order]] * share[order, None].astype(np.float32), starts)
    rows, lines = rows[order[starts]], lines[order[starts]]
    return _fragments(book.take(rows), lines * spacing[rows], duration[rows], weight), rows


def as_gaussians(book: Book) -> tuple[Book, np.ndarray]:
    """Atoms of `SMOOTH_SHAPES` as stacks of Gaussian ones, to within 64 dB, with the row that each came from."""
    series = {shape: _series(Shape(shape)) for shape in np.unique(book.shape).tolist()}
    rows, steps = _steps(np.array([len(series[shape]) // 2 for shape in book.shape.tolist()]))
    share = np.concatenate([series[shape] for shape in book.shape.tolist()])
    book = book.take(rows).replace(shape=Shape.GAUSS)
    duration = GAUSSIAN_RATIO * book.duration
    return _fragments(book, book.frequency + steps / duration, duration, book.weight * share[:, None]), rows


@cache
def _series(shape: Shape) -> np.ndarray:
    """The Fourier series of an envelope over the longer Gaussian one, from its lowest term to its highest."""
    x = np.fft.fftfreq(4095)
    wanted, gaussian = envelope(shape, GAUSSIAN_RATIO * x), envelope(Shape.GAUSS, x)
    terms, numbers = np.fft.fft(wanted / gaussian), np.rint(x * len(x))
    for highest in range(4, len(x) // 2, 2):
        error = np.fft.ifft(terms * (np.abs(numbers) > highest)).real * gaussian
        if error @ error < _SERIES_ERROR * (wanted @ wanted):
            break
    return (terms[np.arange(-highest, highest + 1)] / len(x)).astype(np.complex64)


def _fragments(book: Book, frequency: np.ndarray, duration: np.ndarray, weight: np.ndarray) -> Book:
    """Below 0 Hz, and above Nyquist in an atom that was sampled so, a fragment sounds as its mirror image."""
    folds = np.rint(frequency / book.sample_rate) * ~book.retuned
    if folds.any():
        frequency = frequency - folds * book.sample_rate
        weight = weight * np.exp(-2j * np.pi * (folds * book.time * book.sample_rate % 1))[:, None]
    mirrored, frequency = frequency < 0, np.abs(frequency)
    return book.replace(
        frequency=frequency,
        source_frequency=book.source_frequency + (frequency - book.frequency) * np.abs(book.time_scale),
        source_duration=np.maximum(book.source_duration, duration / np.abs(book.time_scale)),
        chirp=np.where(mirrored, -book.chirp, book.chirp),
        duration=duration,
        weight=np.where(mirrored[:, None], weight.conj(), weight),
        retuned=book.retuned,
    )

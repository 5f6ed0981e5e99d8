"""The wivigram: the sum of the atoms' Wigner-Ville distributions.

A Gaussian atom of energy E and width σ has the distribution 2E · exp(-τ²/σ² - (2πσ · ν)²), where τ is the time from its
centre and ν the distance from its frequency at that time. Other envelopes are drawn as their square in time by the
Gaussian of equal spread in frequency. An atom is drawn only where its gate is open.
"""

import math
from collections.abc import Iterable

import numpy as np

from scatter_app.atoms import envelopes
from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import Shape
from scatter_app.atoms.inner_products import sigmas
from scatter_app.pictures.viewport import Viewport
from scatter_app.runtime.jit import kernel
from scatter_app.runtime.progress import checked_in

BLUR = 0.6
"""Each atom is widened by this part of a pixel, or thin ones would fall between pixels. It dims by only the root of
what that thins it by, so that attacks and high partials still show when zoomed out."""
_TAIL = 3.6
_SLACK = 0.15
"""A gliding atom keeps its profile until it has moved by this part of a pixel."""
_POINTS = 512
_PROFILES = np.array([envelopes.envelope(shape, (np.arange(_POINTS) + 0.5) / _POINTS - 0.5) ** 2 for shape in Shape])


def wivigram(atoms: Book | Iterable[Book], view: Viewport, *, tiles: bool = False) -> np.ndarray:
    """Energy per second and hertz, as float32 (height, width).

    `tiles` draws each atom as a box of even power, one σ each way, instead.
    """
    image = np.zeros((view.width, view.height), np.float32)
    place = (float(view.start), view.seconds_per_pixel, view.edges())
    for book in [atoms] if isinstance(atoms, Book) else checked_in(atoms):
        columns = (book.time, book.duration, sigmas(book), book.frequency, book.chirp, book.shape, 2 * book.energy)
        _splat(image, *place, tiles, _PROFILES, *columns, *book.gate_times)
    return image.T


def strongest_atoms(book: Book, view: Viewport) -> np.ndarray:
    """For each pixel, the row of the atom that gives it the most power, or -1."""
    best, rows = np.zeros((view.width, view.height), np.float32), np.full((view.width, view.height), -1, np.int32)
    columns = (book.time, book.duration, sigmas(book), book.frequency, book.chirp, book.shape, book.energy)
    place = (float(view.start), view.seconds_per_pixel, view.edges())
    _splat(best, *place, False, _PROFILES, *columns, *book.gate_times, rows)
    return rows.T


@kernel
def _fill_column(column: np.ndarray, edges: np.ndarray, hz: float, band: float, tiles: bool) -> tuple[int, int]:
    """An atom's profile across frequency. Returns the rows that it covers."""
    reach = band * (1.0 if tiles else _TAIL)
    spare = 0 if tiles else 1
    low = max(int(np.searchsorted(edges, hz - reach)) - 1 - spare, 0)
    high = min(int(np.searchsorted(edges, hz + reach)) + spare, len(column))
    for row in range(low, high):
        spread = band * band + (BLUR * (edges[row + 1] - edges[row])) ** 2
        away = 0.5 * (edges[row] + edges[row + 1]) - hz
        column[row - low] = 1.0 if tiles else math.exp(-away * away / spread) * math.sqrt(band / math.sqrt(spread))
    return low, high


@kernel
def _splat(
    image: np.ndarray,
    start: float,
    step: float,
    edges: np.ndarray,
    tiles: bool,
    profiles: np.ndarray,
    time: np.ndarray,
    duration: np.ndarray,
    sigma: np.ndarray,
    frequency: np.ndarray,
    chirp: np.ndarray,
    shape: np.ndarray,
    power: np.ndarray,
    opens: np.ndarray,
    shuts: np.ndarray,
    winners: np.ndarray | None = None,
) -> None:
    """Add the atoms to `image` (width, height) or, given `winners`, keep the strongest in each pixel."""
    width, height = image.shape
    column = np.empty(height, np.float32)
    for atom in range(len(time)):
        length = math.sqrt(sigma[atom] ** 2 + (BLUR * step) ** 2)
        as_gauss = shape[atom] == Shape.GAUSS or duration[atom] < 8 * step
        reach = max(sigma[atom], step / 2) if tiles else _TAIL * length if as_gauss else duration[atom] / 2
        first, end = (time[atom] - reach - start) / step - 0.5, (time[atom] + reach - start) / step + 0.5
        first, end = max(first, (opens[atom] - start) / step - 1), min(end, (shuts[atom] - start) / step + 1)
        if end < 1 or first >= width or power[atom] == 0:
            continue
        peak = power[atom] * (1.0 if tiles else math.sqrt(sigma[atom] / length))
        band, low, high, drawn, slack = 1 / (2 * math.pi * sigma[atom]), 0, 0, -1e30, 0.0
        for x in range(math.ceil(max(first, 0.0)), int(min(end, width))):
            tau = start + (x + 0.5) * step - time[atom]
            hz = frequency[atom] + chirp[atom] * tau
            if abs(hz - drawn) > slack:
                low, high = _fill_column(column, edges, hz, band, tiles)
                middle = min((low + high) // 2, height - 1)
                drawn, slack = hz, _SLACK * (edges[middle + 1] - edges[middle])
            if tiles:
                level = np.float32(peak)
            elif as_gauss:
                level = np.float32(peak * math.exp(-((tau / length) ** 2)))
            else:
                level = np.float32(
                    peak * profiles[shape[atom], min(int((tau / duration[atom] + 0.5) * _POINTS), _POINTS - 1)]
                )
            left = start + x * step
            level *= np.float32(max(min(shuts[atom] - left, step) - max(opens[atom] - left, 0.0), 0.0) / step)
            if winners is None:
                for n in range(high - low):
                    image[x, np.uint64(low + n)] += level * column[n]
            else:
                for n in range(high - low):
                    if level * column[n] > image[x, low + n]:
                        image[x, low + n], winners[x, low + n] = level * column[n], atom

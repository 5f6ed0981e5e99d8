"""Self-projected matching pursuit over a trigonometric dictionary (Rebollo-Neira and Aggarwal).

The sound is cut into pieces that are pursued on their own. An atom is chosen by FFT, and the residual is then made
orthogonal to the chosen atoms by matching pursuit over those alone, so that no matrix is ever stored. With that step
left out, this is plain MP over the same dictionary.
"""

from __future__ import annotations

import math

import numpy as np
import scipy.fft

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import Shape
from scatter_app.atoms.sound import Sound
from scatter_app.pursuit.decay import Trace
from scatter_app.pursuit.dictionary import Block
from scatter_app.pursuit.general import table as t
from scatter_app.pursuit.general.grids import trigonometric
from scatter_app.pursuit.settings import Settings
from scatter_app.pursuit.thread_pool import ThreadPool
from scatter_app.runtime.jit import kernel

FALL_DB = 0.5
TOLERANCE = (1e-6, 0.03)
"""Self-projection ends when no chosen atom correlates by more than this part of the newest one's correlation: the first
for up to `_FEW` chosen, rising with the cube of their number to the second, since each iteration visits them all."""
FINAL_TOLERANCE = 1e-4
_FEW = 50
_VISITS_AT_ONCE = 2**24
_MOST_ITERATIONS = 300
"""For each chosen atom. Only a piece that is nearly spanned needs more, and it has next to no residual."""


def self_projected(sound: Sound, settings: Settings, pool: ThreadPool, trace: Trace) -> Book:
    """Perceptual weighting takes every piece to the ratio. Without it, all pieces stop at one threshold."""
    block, gain = settings.atoms.blocks[0], t.unit_gain(sound)
    length = block["length"]
    alike = settings.weighting == "perceptual"
    most = settings.max_atoms or math.inf
    columns = {size: _Columns(block, size) for size in {length, sound.frames % length or length}}
    part = 10 ** (-settings.srr / 10) * (1 - 1e-4)
    pieces = []
    for start in range(0, sound.frames, length):
        samples = sound.samples[start : start + length].T
        pieces.append(_Piece(start, samples, gain, columns[samples.shape[1]], part * alike, settings.method == "spmp"))
    pool.map(_Piece.look, pieces)
    total = energy = sum(piece.energy for piece in pieces)
    floor, count = math.inf, 0
    while (alike or energy > part * total) and count < most:
        top = max(pieces, key=_priority)
        if not top.priority:
            break
        floor = min(floor, top.priority * 10 ** (-FALL_DB / 10))
        active = [piece for piece in pieces if piece.priority > floor]
        # Each piece may use its share of what is left, so that the last round does not overshoot.
        share = (math.inf if alike else (energy - part * total) / len(active), (most - count) / len(active))
        pool.map(lambda piece, limits=(floor, *share), top=top: piece.advance(*limits, piece is top, pool), active)
        energy = sum(piece.energy for piece in pieces)
        count = sum(len(piece.found) for piece in pieces)
        trace(count, energy / total)
        reached = min(-10 * math.log10(max(energy / total, part)) / settings.srr, 1) ** 2
        pool.done = max(pool.done, 0.95 * max(reached, count / most))
    table = np.concatenate(pool.map(lambda piece: piece.finish(pool), pieces))
    trace(len(table), sum(piece.energy for piece in pieces) / total)
    return t.to_book(table[np.argsort(-table[:, t.PRIORITY], kind="stable")], sound, gain)


def _priority(piece: _Piece) -> float:
    return piece.priority


class _Columns:
    """The dictionary for pieces of one size, as real unit vectors cos(2π · line · τ / fft + phase) / norm.

    A Fourier atom and its conjugate are two of them in a row, which are orthogonal because τ counts from the middle.
    """

    def __init__(self, block: Block, size: int) -> None:
        grids = trigonometric(block, size)
        self.size = size
        self.fft = grids[0].fft
        self.width = 2 if block.type == "fourier" else 1
        self.line = np.repeat(np.concatenate([grid.lines for grid in grids]), self.width)
        if self.width == 2:
            self.phase = np.tile([0, -np.pi / 2], len(self.line) // 2)
            energy = grids[0].gram[::2].T.ravel()
            usable = energy > t.FLAT * size
        else:
            self.phase = np.concatenate([grid.phases for grid in grids if grid.phases is not None])
            energy = np.concatenate([grid.gram[0] for grid in grids])
            usable = energy > 1e-9
        self.scale = usable / np.sqrt(np.maximum(energy, 1e-9))
        self.twist = self.scale * np.exp(1j * (np.pi * self.line * (size - 1) / self.fft - self.phase))
        self.parts = self.scale * np.array([np.cos(self.phase), np.sin(self.phase)])
        angle = np.pi * np.arange(1, self.fft) / self.fft
        self.dirichlet = np.r_[size, np.sin(size * angle) / np.sin(angle), size * (-1) ** (size - 1)] / 2
        """Half of Σ cos(2π · m · τ / fft), for m from 0 to fft."""

    def synthesize(self, chosen: np.ndarray, weights: np.ndarray) -> np.ndarray:
        spectrum = np.zeros((len(weights), self.fft // 2 + 1), complex)
        line = self.line[chosen]
        twist = self.twist[chosen].conj() / np.where(2 * line % self.fft, 2, 1)
        for channel, row in zip(spectrum, weights, strict=True):
            np.add.at(channel, line, row * twist)
        return scipy.fft.irfft(spectrum, self.fft, norm="forward")[:, : self.size]


class _Piece:
    """With a `part` above 0 it stops when that part of its energy is left, and ranks its atoms by their share of it."""

    def __init__(
        self, start: int, samples: np.ndarray, gain: float, columns: _Columns, part: float, projects: bool
    ) -> None:
        self._start, self._samples, self._gain, self._columns, self._projects = start, samples, gain, columns, projects
        self.energy = float(np.square(samples, dtype=np.float64).sum()) / gain**2
        self._goal = part * self.energy
        self._emphasis = 1 / self.energy if part and self.energy else 1.0
        self.found: dict[int, float] = {}
        """The priority of each chosen atom, which never rises from one to the next."""
        self._chosen = np.zeros(0, np.int64)
        self._weights = np.zeros((len(samples), 0))
        self.priority, self._lowest = 0.0, math.inf

    def look(self) -> None:
        """Work out the residual, and which atom is next."""
        columns, width = self._columns, self._columns.width
        residual = self._samples.astype(np.float64) / self._gain - columns.synthesize(self._chosen, self._weights)
        spectrum = scipy.fft.rfft(residual, columns.fft)
        self.energy = float(np.einsum("ij,ij->", residual, residual))
        self._next, self._score = _best_atom(spectrum, columns.line, columns.twist, width)
        self._new = np.arange(width) + width * self._next
        both = np.concatenate([self._chosen, self._new])
        products = (spectrum.take(columns.line[both], axis=1) * columns.twist[both]).real
        self._products = products[:, :-width].copy()
        self._of_new = products[:, -width:]
        worthwhile = self.energy > self._goal and self._score > 1e-12 * self.energy
        self.priority = self._score * self._emphasis if worthwhile else 0.0

    def advance(self, floor: float, energy: float, atoms: float, at_least_one: bool, pool: ThreadPool) -> None:
        """Take atoms down to `floor`, unless they would take more than `energy` or number more than `atoms`."""
        least, most = self.energy - energy, len(self.found) + atoms
        while at_least_one or (
            self.priority > floor and self.energy - self._score > least and len(self.found) + 1 <= most
        ):
            pool.check()
            at_least_one, self._lowest = False, min(self._lowest, self.priority)
            if self._next not in self.found:
                self.found[self._next] = self._lowest
                self._chosen = np.concatenate([self._chosen, self._new])
                self._weights = np.concatenate([self._weights, 0 * self._of_new], axis=1)
                self._products = np.concatenate([self._products, self._of_new], axis=1)
            if self._projects:
                self._project(min(TOLERANCE[0] * max(len(self.found) / _FEW, 1) ** 3, TOLERANCE[1]), pool)
            else:
                self._weights[:, self._chosen // self._columns.width == self._next] += self._of_new
            self.look()

    def _project(self, tolerance: float, pool: ThreadPool) -> None:
        columns, chosen = self._columns, self._chosen
        layout = (columns.line[chosen], columns.parts.take(chosen, axis=1), columns.dirichlet)
        at_once = _VISITS_AT_ONCE // len(chosen)
        least = tolerance * math.sqrt(self._score)
        for products, weights in zip(self._products, self._weights, strict=True):
            for _ in range(0, _MOST_ITERATIONS * len(chosen), at_once):
                pool.check()
                if _self_project(products, weights, *layout, least, at_once):
                    break

    def finish(self, pool: ThreadPool) -> np.ndarray:
        """The piece's atoms as a table."""
        if self._projects and self.found:
            self._project(FINAL_TOLERANCE, pool)
            self.look()
        columns, width = self._columns, self._columns.width
        table = t.new_table(len(self.found), len(self._samples))
        first = self._chosen[::width]
        table[:, t.CENTRE] = self._start + (columns.size - 1) / 2
        table[:, t.SIZE] = columns.size
        table[:, t.FREQUENCY] = columns.line[first] / columns.fft
        table[:, t.PHASE] = columns.phase[first]
        table[:, t.SHAPE] = Shape.RECTANGLE
        table[:, t.PRIORITY] = list(self.found.values())
        for part in range(width):
            table[:, t.WEIGHTS + part :: 2] = (self._weights * columns.scale[self._chosen])[:, part::width].T
        return table


@kernel
def _best_atom(spectrum: np.ndarray, line: np.ndarray, twist: np.ndarray, width: int) -> tuple[int, float]:
    """The atom that correlates most, and the square of that over all channels."""
    best, highest = 0, 0.0
    for atom in range(len(line) // width):
        score = 0.0
        for column in range(width * atom, width * atom + width):
            for channel in range(len(spectrum)):
                score += (spectrum[channel, np.uint64(line[column])] * twist[column]).real ** 2
        if score > highest:
            best, highest = atom, score
    return best, highest


@kernel
def _self_project(
    products: np.ndarray,
    weights: np.ndarray,
    line: np.ndarray,
    parts: np.ndarray,
    dirichlet: np.ndarray,
    least: float,
    iterations: int,
) -> bool:
    """Matching pursuit over the chosen atoms alone, on their correlations. Returns whether all are under `least`."""
    cosine = parts[0]
    sine = parts[1]
    best = 0
    amount = 0.0
    for _ in range(iterations):
        at = line[best]
        along = amount * cosine[best]
        across = amount * sine[best]
        highest = 0.0
        for n in range(len(products)):
            beat = dirichlet[np.uint64(abs(line[n] - at))]
            mirror = dirichlet[np.uint64(line[n] + at)]
            products[n] -= along * cosine[n] * (beat + mirror) + across * sine[n] * (beat - mirror)
            if abs(products[n]) > highest:
                highest, best = abs(products[n]), n
        if highest <= least:
            return True
        amount = products[best]
        weights[best] += amount
    weights[best] -= amount
    return False

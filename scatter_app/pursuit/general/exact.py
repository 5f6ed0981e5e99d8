"""MP, OMP and OOMP as the textbook has them, in double precision, for short sounds.

One atom is chosen from the whole dictionary at each step, and OMP and OOMP then project on all atoms so far. The
dictionary is never a matrix: only the chosen atoms H are stored, with the Cholesky factor R of their Gram matrix.
"""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse
from scipy.linalg.blas import dtpsv

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import envelope
from scatter_app.atoms.sound import Sound
from scatter_app.pursuit.decay import Trace
from scatter_app.pursuit.general import table as t
from scatter_app.pursuit.general.adaptive import favoured
from scatter_app.pursuit.general.grids import Grid, grids_of, inverse
from scatter_app.pursuit.settings import Settings
from scatter_app.pursuit.weighting import Weighting
from scatter_app.runtime.progress import Progress

METHODS = ("mp", "omp", "oomp")
MOST_FRAMES = 2048
"""For the sound, and for the longest atom. The time grows with the cube of this."""
LEAST_NEW = 1e-6
"""An atom with less than this part of its energy outside the span of the others counts as lying in it."""
_NOTHING = 1e-9
"""A step that takes less than this part of the residual is rounding noise."""


class ExactPursuit:
    def __init__(self, sound: Sound, settings: Settings, progress: Progress, trace: Trace) -> None:
        self._sound, self._settings, self._progress, self._trace = sound, settings, progress, trace
        self._grids = grids_of(settings.atoms, sound.sample_rate)
        self._gain = t.unit_gain(sound)
        # Atoms near the ends reach beyond the sound, where it counts as silence.
        self._origin = max(grid.size + grid.hop for grid in self._grids)
        samples = sound.samples.astype(np.float64) / self._gain
        self._source = np.pad(samples.T, ((0, 0), (self._origin, self._origin)))
        self._residual = self._source.copy()
        weighting = Weighting(samples, sound.sample_rate) if settings.weighting == "perceptual" else None
        self._emphasis = [np.outer(*grid.emphasis(weighting, sound.frames)) for grid in self._grids]
        self._grams = [grid.gram[:, None] for grid in self._grids]
        """Of each atom's u and v. OOMP takes from them what the chosen atoms already span."""
        self._least = LEAST_NEW / 2 if settings.method == "oomp" else t.FLAT
        self._inverses = self._invert()
        self._span = _Span(self._source.shape[1])
        self._rows: dict[tuple[int, int, int], np.ndarray] = {}
        self._steps: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        """For each unit vector taken from the residual: its atom's row, its (a, b), and how much each channel had."""

    def run(self) -> Book:
        settings, most = self._settings, self._settings.max_atoms or math.inf
        total = energy = self._energy()
        done = 0.0
        while energy > total * 10 ** (-settings.srr / 10):
            done = max(done, -10 * math.log10(energy / total) / settings.srr, len(self._rows) / most)
            self._progress(done)
            before = float(np.square(self._residual).sum())
            for place, row in self._choose():
                if place not in self._rows and len(self._rows) == most:
                    return self._book()
                row = self._rows.setdefault(place, row)
                for direction, wave in self._waves(row):
                    unit = wave if settings.method == "mp" else self._span.extend(wave)
                    if unit is None:
                        continue
                    coordinates = self._residual @ unit
                    self._steps.append((row, direction, coordinates))
                    self._residual -= np.outer(coordinates, unit)
                    if settings.method == "oomp":
                        self._discount(unit)
            energy = self._energy()
            self._trace(len(self._rows), energy / total)
            if np.square(self._residual).sum() > before * (1 - _NOTHING):
                break
        return self._book()

    def _energy(self) -> float:
        return float(np.square(self._residual[:, self._origin : -self._origin]).sum())

    def _products(self, grid: Grid, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """⟨samples, u⟩ and ⟨samples, v⟩, as (channels, frames, lines)."""
        products = grid.spectra(samples, self._origin, grid.frames(self._sound.frames)) * grid.twist
        return products.real, -products.imag

    def _choose(self) -> list[tuple[tuple[int, int, int], np.ndarray]]:
        """The rows of the atom that scores highest, each with its grid, frame and line."""
        best = (-math.inf, 0, 0, 0)
        model = self._source - self._residual
        strength = self._settings.interference / np.linalg.norm(self._source)
        for number, (grid, (uu, uv, vv)) in enumerate(zip(self._grids, self._inverses, strict=True)):
            u, v = self._products(grid, self._residual)
            along, across = uu * u + uv * v, uv * u + vv * v
            scores = (u * along + v * across).sum(axis=0)
            if strength:
                model_u, model_v = self._products(grid, model)
                scores = favoured(scores, (model_u * along + model_v * across).sum(axis=0), float(strength))
            scores = grid.of_atoms(scores * self._emphasis[number])
            frame, atom = divmod(int(scores.argmax()), scores.shape[1])
            if scores[frame, atom] > best[0]:
                best = (scores[frame, atom], number, frame, atom)
        _, number, frame, atom = best
        rows, _, lines = self._grids[number].rows(np.array([frame]), np.array([atom]), self._sound.channels)
        return [((number, frame, line), row) for line, row in zip(lines.tolist(), rows, strict=True)]

    def _waves(self, row: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """An orthonormal basis of an atom's waveforms, each with the weights (a, b) that make it."""
        near = np.arange(math.ceil(row[t.CENTRE] - row[t.SIZE] / 2), math.floor(row[t.CENTRE] + row[t.SIZE] / 2) + 1)
        tau = near - row[t.CENTRE]
        phase = row[t.PHASE] + 2 * np.pi * tau * (row[t.FREQUENCY] + row[t.CHIRP] * tau / 2)
        pair = np.zeros((2, self._source.shape[1]))
        pair[:, self._origin + near] = envelope(int(row[t.SHAPE]), tau / row[t.SIZE]) * [np.cos(phase), np.sin(phase)]
        energies, vectors = np.linalg.eigh([[row[t.UU], row[t.UV]], [row[t.UV], row[t.VV]]])
        used = energies > self._least * energies.sum() + 1e-9
        return [(direction, direction @ pair) for direction in (vectors[:, used] / np.sqrt(energies[used])).T[::-1]]

    def _discount(self, unit: np.ndarray) -> None:
        """Take a new direction of the span out of every atom of the dictionary."""
        for number, grid in enumerate(self._grids):
            u, v = (part[0] for part in self._products(grid, unit[None]))
            v = v * (grid.phases is None)
            self._grams[number] = self._grams[number] - np.array([u * u, u * v, v * v])
        self._inverses = self._invert()

    def _invert(self) -> list[np.ndarray]:
        least = (self._least * (grid.gram[0] + grid.gram[2]) + 1e-9 for grid in self._grids)
        return list(map(inverse, self._grams, least))

    def _book(self) -> Book:
        amounts = np.array([coordinates for _, _, coordinates in self._steps])
        if self._settings.method != "mp" and self._steps:
            amounts = np.transpose([self._span.weights(channel) for channel in amounts.T])
        for (row, direction, _), amount in zip(self._steps, amounts, strict=True):
            row[t.WEIGHTS :] += np.outer(amount, direction).ravel()
        table = np.vstack([t.new_table(0, self._sound.channels), *self._rows.values()])
        return t.to_book(table[table[:, t.WEIGHTS :].any(axis=1)], self._sound, self._gain)


class _Span:
    """The span of unit vectors H = QR. Q is not stored, and R is packed by columns, so that it grows at its end."""

    def __init__(self, length: int) -> None:
        self._vectors = scipy.sparse.csr_array((0, length))
        self._factor = np.zeros(0)

    def extend(self, vector: np.ndarray) -> np.ndarray | None:
        """Add a vector, and return Q's new column. None if it lies in the span already."""
        column, rest = np.zeros(self._vectors.shape[0]), vector
        for _ in range(2 * bool(len(column))):  # The second pass removes what rounding left of the span.
            step = dtpsv(len(column), self._factor, self._vectors @ rest, trans=1)
            column, rest = column + step, rest - self.weights(step) @ self._vectors
            if rest @ rest > 0.05:
                break
        if (norm := math.sqrt(rest @ rest)) ** 2 < LEAST_NEW:
            return None
        self._vectors = scipy.sparse.vstack([self._vectors, scipy.sparse.csr_array(vector[None])], format="csr")
        self._factor = np.r_[self._factor, column, norm]
        return rest / norm

    def weights(self, coordinates: np.ndarray) -> np.ndarray:
        """From coordinates in Q to weights on H."""
        return dtpsv(len(coordinates), self._factor, coordinates)

"""A dictionary as operators. Each grid is one envelope at evenly spaced times and frequencies, correlated by FFT."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.fft

from scatter_app.atoms.envelopes import DAMPING, Shape, envelope
from scatter_app.pursuit.dictionary import SCALES, TRIGONOMETRIC, Block, Dictionary, LearnedAtom
from scatter_app.pursuit.general import table as t
from scatter_app.pursuit.general.tuned import correlate_tuned
from scatter_app.pursuit.weighting import Weighting
from scatter_app.runtime.errors import ScatterError

SLOPE = 12
"""The gentlest chirp sweeps this many times 1 / duration over its duration."""
LEARNED_STEPS = 6
"""Learned lengths are rounded to this many in an octave, so that atoms can share a grid."""
LEARNED_HOP = 32
"""Learned damped atoms can start this many samples apart."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Frame j covers `size` samples from j · hop - lead, and has its centre `middle` samples into them."""

    shape: Shape
    size: int
    hop: int
    lead: int
    middle: float
    fft: int
    lines: range
    chirp: float = 0.0
    phases: np.ndarray | None = None
    """For each line, the phase at the centre, where it is not free."""
    harmonics: np.ndarray | None = None
    """For each fundamental, the lines of its partials."""
    tuning: np.ndarray | None = None
    """The frequency of each line, where they are not those of an FFT."""
    favour: float = 1.0
    """A factor on every score."""

    @cached_property
    def frequencies(self) -> np.ndarray:
        """In cycles per sample. An impulse has none, and is put in the middle of the band."""
        if self.tuning is not None:
            return self.tuning
        return np.array(self.lines) / self.fft if self.size > 1 else np.array([0.25])

    @property
    def duration(self) -> int:
        """An impulse is a Hann envelope that ends on the samples either side, so that it renders at other rates too."""
        return max(self.size, 2)

    @cached_property
    def window(self) -> np.ndarray:
        offsets = np.arange(self.size) - self.middle
        window = envelope(self.shape, offsets / self.duration)
        return window * np.exp(-1j * np.pi * self.chirp * offsets**2) if self.chirp else window

    @cached_property
    def _single_window(self) -> np.ndarray:
        return self.window.astype(np.complex64 if self.chirp else np.float32)

    @cached_property
    def _waves(self) -> np.ndarray:
        """(lines, real and imaginary part, size): what the frames of a tuned grid are multiplied by."""
        waves = self.window * np.exp(-2j * np.pi * np.outer(self.frequencies, np.arange(self.size)))
        return np.stack([waves.real, waves.imag], axis=1).astype(np.float32)

    @cached_property
    def twist(self) -> np.ndarray:
        """Turns a line of `spectra` into ⟨x, u⟩ - i⟨x, v⟩."""
        return np.exp(1j * (2 * np.pi * self.frequencies * self.middle - (0 if self.phases is None else self.phases)))

    @cached_property
    def gram(self) -> np.ndarray:
        """⟨u, u⟩, ⟨u, v⟩ and ⟨v, v⟩ for each line."""
        energy = np.sum(np.abs(self.window) ** 2)
        if self.tuning is None:
            square = scipy.fft.fft(self.window**2, self.fft)[2 * np.array(self.lines) % self.fft]
        else:
            square = ((self._waves[:, 0] + 1j * self._waves[:, 1]) ** 2).sum(axis=1, dtype=complex)
        square = (square * self.twist**2).conj()
        free = self.phases is None
        return np.array([energy + square.real, free * square.imag, free * (energy - square.real)]) / 2

    @cached_property
    def form(self) -> np.ndarray:
        """For each line, the factors on re², re · im and im² of `spectra` that give the energy an atom would take."""
        uu, uv, vv = inverse(self.gram, t.FLAT * (self.gram[0] + self.gram[2]) + 1e-9)
        c, s = self.twist.real, self.twist.imag
        return np.array(
            [
                uu * c * c - 2 * uv * c * s + vv * s * s,
                (vv - uu) * c * s + uv * (s * s - c * c),
                uu * s * s + 2 * uv * c * s + vv * c * c,
            ]
        )

    def frames(self, length: int, start: float = -math.inf, end: float = math.inf) -> range:
        """The frames for a sound of `length` samples whose centres lie from `start` up to `end`."""
        count = -(-length // self.hop) + (self.lead > 0)
        first, last = (min(max((edge + self.lead - self.middle) / self.hop, 0), count) for edge in (start, end))
        return range(math.ceil(first), math.ceil(last))

    def centres(self, frames: np.ndarray) -> np.ndarray:
        return frames * self.hop - self.lead + self.middle

    def spectra(self, samples: np.ndarray, origin: int, frames: range) -> np.ndarray:
        """(channels, frames, lines) for `samples` (channels, n), in which the sound starts at `origin`."""
        start = origin + frames.start * self.hop - self.lead
        shape = (len(samples), len(frames), self.size)
        across, along = samples.strides
        part = samples[:, start : start + (len(frames) - 1) * self.hop + self.size]
        if part.shape[1] != (len(frames) - 1) * self.hop + self.size:
            raise ValueError("the frames reach beyond the samples")
        if self.tuning is not None:
            decay = np.exp(-self.hop * (DAMPING / self.size + 2j * np.pi * self.tuning)) * (self.shape == Shape.DAMPED)
            tuned = np.empty((len(samples), len(frames), len(self.lines)), np.complex64)
            correlate_tuned(samples, start, self.hop, self._waves, decay, tuned)
            return tuned
        windowed = np.lib.stride_tricks.as_strided(part, shape, (across, along * self.hop, along), writeable=False) * (
            self._single_window if samples.dtype == np.float32 else self.window
        )
        spectra = (scipy.fft.fft if self.chirp else scipy.fft.rfft)(windowed, self.fft, overwrite_x=True)
        return np.ascontiguousarray(spectra[:, :, self.lines.start : self.lines.stop : self.lines.step])

    def emphasis(self, weighting: Weighting | None, length: int) -> tuple[np.ndarray, np.ndarray]:
        """The factor of the weighting and the favour, for each frame and for each line."""
        count = len(self.frames(length))
        if weighting is None:
            return np.broadcast_to(1.0, count), np.full(len(self.lines), self.favour)
        size = max(self.size + self.size % 2, 16)
        lines = np.interp(self.frequencies * size, np.arange(size // 2 + 1), weighting.of_lines(size))
        return weighting.of_centres(self.centres(np.arange(count))), self.favour * lines

    def of_atoms(self, scores: np.ndarray) -> np.ndarray:
        """From a score for each line to one for each atom, where an atom is several lines.

        A harmonic atom holds a plain one, and would always win if its K partials' scores were simply added. Over √K,
        it wins where they are all there, and loses to a lone sinusoid and in noise.
        """
        if self.harmonics is None:
            return scores
        return np.ascontiguousarray(scores[:, self.harmonics].sum(axis=2)) / math.sqrt(self.harmonics.shape[1])

    def rows(self, frame: np.ndarray, atom: np.ndarray, channels: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The table of some atoms, without weights, and the frame and line of each row."""
        partials = 1 if self.harmonics is None else self.harmonics.shape[1]
        frame = np.repeat(frame, partials)
        line = atom if self.harmonics is None else self.harmonics[atom].ravel()
        rows = t.new_table(len(line), channels)
        rows[:, t.CENTRE] = self.centres(frame)
        rows[:, t.FREQUENCY] = self.frequencies[line]
        rows[:, t.SIZE] = self.duration
        rows[:, t.CHIRP] = self.chirp
        rows[:, t.SHAPE] = self.shape
        rows[:, t.PARTIALS] = partials
        rows[:, t.UU : t.VV + 1] = self.gram[:, line].T
        if self.phases is not None:
            rows[:, t.FIXED], rows[:, t.PHASE] = 1, self.phases[line]
        return rows, frame, line


def inverse(gram: np.ndarray, least: np.ndarray | float) -> np.ndarray:
    """The pseudo-inverses of symmetric 2 × 2 matrices (uu, uv, vv), leaving out eigenvalues under `least`."""
    uu, uv, vv = gram
    mean, gap = (uu + vv) / 2, np.hypot((uu - vv) / 2, uv)
    large, small = (np.where(value > least, 1 / np.maximum(value, 1e-300), 0) for value in (mean + gap, mean - gap))
    slope = (large - small) / np.maximum(2 * gap, 1e-300)
    middle = (large + small) / 2
    return np.array([middle + slope * (uu - vv) / 2, slope * uv, middle - slope * (uu - vv) / 2])


def grids_of(dictionary: Dictionary, rate: int) -> list[Grid]:
    return [grid for block in dictionary.blocks for size in block.sizes for grid in grids_at(block, size, rate)]


def grids_at(block: Block, size: int, rate: int) -> list[Grid]:
    """The grids of a block's atoms of one size."""
    if block.type == "dirac":
        return [Grid(Shape.HANN, 1, 1, 0, 0, 1, range(1), phases=np.zeros(1))]
    if block.type == "learned":
        return [
            replace(grid, favour=block["favour"]) if grid.shape == Shape.DAMPED else grid
            for grid in _learned(block["atoms"], rate)
        ]
    if block.type in TRIGONOMETRIC:
        return trigonometric(block, size)
    if block.type == "mdct":
        lines = range(1, size, 2)
        phases = np.pi * np.array(lines) * 3 / 4
        return [Grid(Shape.SINE, size, size // 2, size // 2, (size - 1) / 2, 2 * size, lines, phases=phases)]
    hop, fft = max(size // block["overlap"], 1), size * block["oversampling"]
    if block.type == "wavelet":
        tuning = np.array([block["cycles"] / size])
        return [Grid(Shape[block["window"].upper()], size, hop, size // 2, size / 2, size, range(1), tuning=tuning)]
    if block.type == "damped":
        return [Grid(Shape.DAMPED, size, hop, 0, (size - 1) / 2, fft, range(fft // 2 + 1), favour=block["favour"])]
    layout = (Shape[block["window"].upper()], size, hop, size // 2, size / 2, fft, range(fft // 2 + 1))
    if block.type == "chirp":
        slopes = [sign * SLOPE * 2**step / size**2 for step in range(block["slopes"]) for sign in (1, -1)]
        return [Grid(*layout, chirp=slope) for slope in slopes]
    return [Grid(*layout, harmonics=_harmonics(block, size, fft, rate) if block.type == "harmonic" else None)]


def trigonometric(block: Block, size: int) -> list[Grid]:
    """`size` is the block's length, or less for what is left at the end of a sound."""
    count = math.ceil(block["redundancy"] * block["length"] / (2 if block.type == "mixed" else 1))
    layout = (Shape.RECTANGLE, size, size, 0, (size - 1) / 2)
    if block.type == "fourier":
        return [Grid(*layout, count, range(count // 2 + 1))]
    return [
        Grid(*layout, 2 * count, lines, phases=np.pi * (np.array(lines) * size / (2 * count) - lines.start / 2))
        for name, lines in (("cosine", range(count)), ("sine", range(1, count + 1)))
        if block.type in (name, "mixed")
    ]


def _learned(atoms: tuple[LearnedAtom, ...], rate: int) -> list[Grid]:
    alike: dict[tuple[str, int], set[float]] = {}
    for shape, seconds, hz in atoms:
        size = 2 * round(2 ** (round(math.log2(seconds * rate) * LEARNED_STEPS) / LEARNED_STEPS) / 2)
        if hz <= rate / 2:
            alike.setdefault((shape, min(max(size, SCALES[0]), SCALES[-1])), set()).add(hz / rate)
    grids = []
    for (shape, size), frequencies in sorted(alike.items()):
        if shape == "damped":
            layout = (Shape.DAMPED, size, min(LEARNED_HOP, size // 16), 0, (size - 1) / 2)
        else:
            layout = (Shape.GAUSS, size, size // 8, size // 2, size / 2)
        grids.append(Grid(*layout, size, range(len(frequencies)), tuning=np.array(sorted(frequencies))))
    return grids


def example(block: Block, rate: int) -> np.ndarray:
    """The waveform of an atom of middling length and few cycles, with a little silence either side.

    For a learned block it is the first atom or, until there is one, a struck tone.
    """
    if block.type == "learned":
        grid = (_learned(block["atoms"][:1], rate) or _learned((LearnedAtom("damped", 0.2, rate / 200),), rate))[0]
    else:
        grid = grids_at(block, block.sizes[len(block.sizes) // 2], rate)[0]
    tau = np.arange(grid.size) - grid.middle
    if grid.harmonics is None:
        lines = np.array([np.abs(grid.frequencies * grid.size - min(18, grid.size / 8)).argmin()])
    else:
        lines = grid.harmonics[0]
    phase = 2 * np.pi * np.outer(tau, grid.frequencies[lines]) + (0 if grid.phases is None else grid.phases[lines])
    wave = (grid.window.conj() * (np.exp(1j * phase) @ (1 / np.arange(1, len(lines) + 1)))).real
    return np.pad(wave, max(grid.size // 16, 8))


def _harmonics(block: Block, size: int, fft: int, rate: int) -> np.ndarray:
    """Fundamentals so close that the highest partial moves by a line, from where neighbouring partials are distinct."""
    partials = block["partials"]
    low = max(block["low_hz"] / rate, 3 / size) * fft
    high = min(block["high_hz"] / rate, 0.5 / partials) * fft
    if low > high:
        raise ScatterError(
            f"at {rate} Hz, harmonic atoms of {size} samples with {partials} partials have fundamentals from "
            f"{3 * rate / size:.0f} to {rate / 2 / partials:.0f} Hz, and the block asks for {block['low_hz']:g} to "
            f"{block['high_hz']:g} Hz; make the atoms longer or the partials fewer"
        )
    return np.rint(np.outer(np.arange(low, high + 1e-9, 1 / partials), np.arange(1, partials + 1))).astype(np.int64)

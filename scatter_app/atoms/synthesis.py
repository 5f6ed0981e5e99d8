"""Atoms to samples.

Time is cut into cells of 128 frames. Within a cell, a long atom is a sinusoid on one of 129 fixed bands times something
slow, which its values at eight Chebyshev nodes pin down. So it adds just those eight values to its band; one FFT for
each node then sums the bands, and the nodes are interpolated. Short atoms, and the cells that hold an atom's ends or a
ramp of its gate, are worked out sample by sample. The cells lie on a fixed grid: the samples are the same however the
sound is cut up.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from scatter_app.atoms import envelopes
from scatter_app.atoms.book import GATE_RAMP, Book, dense
from scatter_app.atoms.envelopes import Shape
from scatter_app.runtime.jit import inline, kernel, late
from scatter_app.runtime.vector_size import VECTOR_SIZE, aligned_zeros

below, four_sums, least, load, nearest, store = late(
    "scatter_app.runtime.simd", "below", "four_sums", "least", "load", "nearest", "store"
)
TILE = 512
"""Frames are made this many at a time."""
_CELL = 128
_CELLS = TILE // _CELL
_NODE_COUNT = VECTOR_SIZE // _CELLS
_BANDS = 256
"""Around the whole circle. Those past Nyquist are added to their mirror images."""
_PLANE = (_BANDS // 2 + 1) * 2 * VECTOR_SIZE
_SHORTEST_BANDED = 700
"""In frames. From here on, and up to `_STEEPEST_BANDED`, the nodes give an atom to within -90 dB."""
_STEEPEST_BANDED = 3e-6
"""In cycles per frame²."""
_SKIRT = 3.0
"""The fade at Nyquist is this many σ of an atom's spectrum wide."""
_NEVER = 1e12
"""Stands for infinity at the open end of a gate."""
_CENTRE, _STEP, _SPEED, _BEND, _FORM, _FIRST, _END, _OPEN, _SHUT, _WEIGHTS = range(10)
"""The columns of the table that `_gather` makes, in frames, durations and cycles. Two for each weight follow."""


def synthesize(book: Book, start: int, count: int, rate: int | None = None) -> np.ndarray:
    """Frames `start` to `start + count` of the sum of the atoms, as float32 (count, channels)."""
    return synthesize_all([book], start, count, rate or book.sample_rate, book.channels)


def synthesize_all(books: Iterable[Book], start: int, count: int, rate: int, channels: int) -> np.ndarray:
    """As `synthesize`, for the sum of several books."""
    lead = int(start % TILE)
    frames, tables = int(-(-(lead + count) // TILE) * TILE), []
    for book in books:
        if len(book):
            if book.channels != channels:
                raise ValueError(f"a book of {book.channels} channels cannot be rendered into {channels}")
            columns = (book.time, book.duration, book.frequency, book.chirp, book.shape, book.weight, book.retuned)
            gates = map(dense, (book.gate_start, book.gate_end, book.source_time, book.time_scale))
            lower_rate = bool(rate < book.sample_rate)
            tables.append(_gather(int(start - lead), frames, float(rate), lower_rate, *columns, *gates))
    out = np.zeros((frames, channels), np.float32)
    if tables:
        table = np.concatenate(tables) if len(tables) > 1 else tables[0]
        _add_atoms(out, int(start - lead), table, aligned_zeros(channels * _PLANE), GATE_RAMP * rate)
    return out[lead : lead + count]


def _fit(function: Callable[[np.ndarray], np.ndarray], end: float) -> tuple[np.float32, ...]:
    """The seven coefficients, lowest first, of a near-best polynomial for `function` from 0 to `end`."""
    series = np.polynomial.Chebyshev.interpolate(function, 6, domain=[0, end])
    return tuple(series.convert(kind=np.polynomial.Polynomial).coef.astype(np.float32))


def _interpolation(nodes: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """(frames, nodes): how much each node counts at each frame. Both run from -1 to 1."""
    at_nodes, at_frames = (np.polynomial.chebyshev.chebvander(each, _NODE_COUNT - 1) for each in (nodes, frames))
    return (at_frames @ np.linalg.inv(at_nodes)).astype(np.float32)


_COS = _fit(lambda square: np.cos(2 * np.pi * np.sqrt(square)), 0.25)
_SIN = _fit(lambda square: 2 * np.pi * np.sinc(2 * np.sqrt(square)), 0.25)
_DECAY = _fit(lambda y: np.exp(-2 * y), 1.0)
_WIDTH = envelopes.WIDTH
_FOF_GAIN = math.exp(envelopes.DAMPING * envelopes.FOF_ATTACK) / envelopes.FOF_PEAK
_FOF_RISE = 1 / envelopes.FOF_ATTACK
_MIDDLE = (TILE - 1) / 2
_STEPS = np.arange(-VECTOR_SIZE // 2, VECTOR_SIZE // 2, dtype=np.float32)
_CHEBYSHEV = -np.cos(np.pi * (np.arange(_NODE_COUNT) + 0.5) / _NODE_COUNT)
_CELL_OF_ELEMENT = np.tile(np.arange(_CELLS, dtype=np.float32), _NODE_COUNT)
_NODES = ((np.repeat(_CHEBYSHEV, _CELLS) + 1) * (_CELL - 1) / 2 + _CELL * _CELL_OF_ELEMENT - _MIDDLE).astype(np.float32)
"""In frames from the middle of a tile: the first node of each of its four cells, then the second, and so on."""
_SHARES = np.repeat(_interpolation(_CHEBYSHEV, np.linspace(-1, 1, _CELL)) / 2, _CELLS, axis=1)
"""Halved, because the FFT counts each band with its mirror image."""
_TWIDDLES = np.exp(2j * np.pi * np.arange(_BANDS // 2) / _BANDS).astype(np.complex64)
_PLACES = 2 * VECTOR_SIZE * np.array([*(int(f"{band:07b}"[::-1], 2) for band in range(_CELL)), _CELL])
"""Bands are kept in the bit-reversed order that the FFT takes."""


@inline
def _polynomial(c: tuple[np.float32, ...], x: Any) -> Any:
    square = x * x
    return (c[0] + c[1] * x) + square * ((c[2] + c[3] * x) + square * ((c[4] + c[5] * x) + square * c[6]))


@inline
def _decay(y: Any) -> Any:
    """exp(-8y) for y from 0 to 1: the Gaussian's and the damped shapes' fall of 69 dB."""
    root = _polynomial(_DECAY, y)
    return (root * root) * (root * root)


@inline
def _envelope(form: int, x: Any) -> Any:
    square = least(x * x, 0.25)
    if form == Shape.GAUSS:
        return _decay(4 * square)
    if form == Shape.SINE:
        return _polynomial(_COS, 0.25 * square)
    if form <= Shape.RECTANGLE:  # Blackman and Hann are quadratics in cos(2πx).
        cosine, bulge = _polynomial(_COS, square), 0.16 if form == Shape.BLACKMAN else 0.0
        return 1 + 0 * square if form == Shape.RECTANGLE else (0.5 - bulge) + cosine * (0.5 + bulge * cosine)
    age = 1 - least(1 - least(0.5 + (1 if form in (Shape.DAMPED, Shape.FOF) else -1) * x, 1), 1)
    if form <= Shape.REVERSED_DAMPED:
        return _decay(age)
    cycles = 0.5 * least(age * _FOF_RISE, 1)
    return _decay(age) * _FOF_GAIN * (0.5 - 0.5 * _polynomial(_COS, cycles * cycles))


@inline
def _rise(x: Any) -> Any:
    """A gate's ramp: from 0 to 1 as x goes from -1/2 to 1/2."""
    part = 1 - least(1 - least(x + 0.5, 1), 1)
    return part * part * (3 - 2 * part)


@inline
def _fraction(cycles: float) -> float:
    return cycles - np.rint(cycles)


@inline
def _wave(size: Any, cycles: Any) -> Any:
    """The real and imaginary parts of size · exp(2πi · cycles)."""
    cycles = cycles - nearest(cycles)
    square = cycles * cycles
    return size * _polynomial(_COS, square), size * cycles * _polynomial(_SIN, square)


@inline
def _headroom(frequency: float, chirp: float, sigma: float, rate: float) -> float:
    """A gain that falls from 1 to 0 as the top of an atom's spectrum rises toward Nyquist."""
    spread = math.sqrt(1 / (2 * math.pi * sigma) ** 2 + (chirp * sigma) ** 2)
    skirt = min(max(_SKIRT * spread, 0.01 * rate), 0.2 * rate)
    room = min(max((rate / 2 - abs(frequency)) / skirt - 0.5, 0.0), 1.0)
    return room * room * (3 - 2 * room)


@kernel
def _gather(
    start: int,
    frames: int,
    rate: float,
    lower_rate: bool,
    time: np.ndarray,
    duration: np.ndarray,
    frequency: np.ndarray,
    chirp: np.ndarray,
    shape: np.ndarray,
    weight: np.ndarray,
    retuned: np.ndarray,
    gate_start: np.ndarray,
    gate_end: np.ndarray,
    source_time: np.ndarray,
    time_scale: np.ndarray,
) -> np.ndarray:
    """A row for each atom that sounds in these frames.

    Its first frame and its end count from `start`, and the edges of its gate from its centre.
    """
    table, count = np.empty((len(time), _WEIGHTS + 2 * weight.shape[1])), 0
    for atom in range(len(time)):
        centre, length = time[atom] * rate, duration[atom] * rate
        half = length * (0.5 - 1e-9)
        if not (centre + half > start and centre - half < start + frames):
            continue
        first, end = max(np.floor(centre - half) + 1 - start, 0), min(np.ceil(centre + half) - start, frames)
        opens, shuts, ramp = -_NEVER, _NEVER, GATE_RAMP * rate
        if gate_start[atom] > -_NEVER or gate_end[atom] < _NEVER:
            one = max(gate_start[atom] - source_time[atom], -_NEVER) * time_scale[atom] * rate
            other = min(gate_end[atom] - source_time[atom], _NEVER) * time_scale[atom] * rate
            opens, shuts = min(one, other), max(one, other)
            first = max(first, np.floor(centre + opens - ramp / 2) - start)
            end = min(end, np.ceil(centre + shuts + ramp / 2) - start)
        gain = 1.0
        if lower_rate or retuned[atom]:
            gain = _headroom(frequency[atom], chirp[atom], duration[atom] * _WIDTH[shape[atom]], rate)
        if gain > 0 and first < end:
            table[count, _CENTRE], table[count, _STEP], table[count, _FORM] = centre, 1 / length, shape[atom]
            table[count, _SPEED], table[count, _BEND] = frequency[atom] / rate, 0.5 * chirp[atom] / (rate * rate)
            table[count, _FIRST], table[count, _END] = first, end
            table[count, _OPEN], table[count, _SHUT] = opens, shuts
            for channel in range(weight.shape[1]):
                table[count, _WEIGHTS + 2 * channel] = gain * weight[atom, channel].real
                table[count, _WEIGHTS + 2 * channel + 1] = gain * weight[atom, channel].imag
            count += 1
    return table[:count]


@kernel
def _by_tile(table: np.ndarray, tiles: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows that sound in tile n are `rows[edges[n] : edges[n + 1]]`, in order."""
    edges = np.zeros(tiles + 2, np.int64)
    for atom in range(len(table)):
        for tile in range(int(table[atom, _FIRST]) // TILE, (int(table[atom, _END]) - 1) // TILE + 1):
            edges[tile + 2] += 1
    for tile in range(tiles):
        edges[tile + 2] += edges[tile + 1]
    rows = np.empty(edges[-1], np.int32)
    for atom in range(len(table)):
        for tile in range(int(table[atom, _FIRST]) // TILE, (int(table[atom, _END]) - 1) // TILE + 1):
            rows[edges[tile + 1]] = atom
            edges[tile + 1] += 1
    return edges, rows


@kernel
def _add_atoms(out: np.ndarray, start: int, table: np.ndarray, bands: np.ndarray, ramp: float) -> None:
    """Fill `out`, whose first frame is `start`. `bands` is zeros, a plane of (band, part, element) for each channel."""
    frames, channels = out.shape
    edges, rows = _by_tile(table, frames // TILE)
    samples = np.zeros(channels * TILE, np.float32)
    for tile in range(frames // TILE):
        banded = False
        for row in range(edges[tile], edges[tile + 1]):
            atom = rows[row]
            origin, step = (start + tile * TILE) - table[atom, _CENTRE], table[atom, _STEP]
            first = max(int(table[atom, _FIRST]) - tile * TILE, 0)
            end = min(int(table[atom, _END]) - tile * TILE, TILE)
            opened = min(max(table[atom, _OPEN] + ramp / 2 - origin, first), TILE)
            shutting = max(min(table[atom, _SHUT] - ramp / 2 - origin, end), 0)
            low, high = (math.ceil(opened) + _CELL - 1) // _CELL, int(shutting) // _CELL
            smooth = step <= 1 / _SHORTEST_BANDED and abs(table[atom, _BEND]) <= _STEEPEST_BANDED
            if smooth and low < high and int(table[atom, _FORM]) < Shape.FOF:
                _add_to_band(bands, channels, table, atom, origin, low, high)
                banded, low, high = True, low * _CELL, high * _CELL
            else:
                low = high = end
            for side in range(2):
                since, until = (high, end) if side else (first, low)
                if since < until:
                    _add_frames(samples, channels, table, atom, origin, since, until, ramp)
        for channel in range(channels):
            if banded:
                _sum_bands(samples, channel * TILE, bands, channel * _PLANE)
            for frame in range(TILE):
                out[tile * TILE + frame, channel], samples[channel * TILE + frame] = samples[channel * TILE + frame], 0


@inline
def _add_to_band(
    bands: np.ndarray, channels: int, table: np.ndarray, atom: int, origin: float, low: int, high: int
) -> None:
    """Add cells `low` to `high` of a tile that starts `origin` frames after the atom's centre."""
    speed, bend, step = table[atom, _SPEED], table[atom, _BEND], table[atom, _STEP]
    offset, nodes, cells = origin + _MIDDLE, load(_NODES, 0), load(_CELL_OF_ELEMENT, 0)
    size = _envelope(int(table[atom, _FORM]), offset * step + nodes * step)
    if high - low < _CELLS:
        size = size * below(low - 1, cells) * below(cells, high)
    speed_now = speed + 2 * offset * bend
    band = np.rint(speed_now * _BANDS)
    # The FFT starts a band at phase 0 in every cell, where an odd one has made half a cycle more than in the last.
    phase = _fraction(offset * (speed + offset * bend) - band * (_MIDDLE / _BANDS)) + _fraction(band / 2) * cells
    real, imaginary = _wave(size, phase + nodes * ((speed_now - band / _BANDS) + bend * nodes))
    number = int(band) & (_BANDS - 1)
    at, sign = (_PLACES[number], 1.0) if number <= _BANDS // 2 else (_PLACES[_BANDS - number], -1.0)
    for channel in range(channels):
        along, across = table[atom, _WEIGHTS + 2 * channel], table[atom, _WEIGHTS + 2 * channel + 1]
        store(bands, at, load(bands, at) + along * real - across * imaginary)
        store(
            bands, at + VECTOR_SIZE, load(bands, at + VECTOR_SIZE) + (sign * along) * imaginary + (sign * across) * real
        )
        at += _PLANE


@inline
def _add_frames(
    samples: np.ndarray, channels: int, table: np.ndarray, atom: int, origin: float, first: int, end: int, ramp: float
) -> None:
    speed, bend, step = table[atom, _SPEED], table[atom, _BEND], table[atom, _STEP]
    for frame in range(first - first % VECTOR_SIZE, end, VECTOR_SIZE):
        offset, steps = origin + (frame + VECTOR_SIZE // 2), load(_STEPS, 0)
        size = _envelope(int(table[atom, _FORM]), offset * step + steps * step)
        if frame < first:
            size = size * below(first - frame - VECTOR_SIZE // 2 - 1, steps)
        if frame + VECTOR_SIZE > end:
            size = size * below(steps, end - frame - VECTOR_SIZE // 2)
        since, until = offset - table[atom, _OPEN], offset - table[atom, _SHUT]
        if min(since, -until) < (ramp + VECTOR_SIZE) / 2:
            size = size * (_rise((since + steps) * (1 / ramp)) - _rise((until + steps) * (1 / ramp)))
        phase = _fraction(offset * (speed + offset * bend))
        real, imaginary = _wave(size, phase + steps * ((speed + 2 * offset * bend) + bend * steps))
        for channel in range(channels):
            along, across = table[atom, _WEIGHTS + 2 * channel], table[atom, _WEIGHTS + 2 * channel + 1]
            at = channel * TILE + frame
            store(samples, at, load(samples, at) + along * real - across * imaginary)


@inline
def _sum_bands(samples: np.ndarray, first: int, bands: np.ndarray, base: int) -> None:
    """Add a tile of one channel to `samples`, and clear its bands. The FFT runs on all nodes at once, in place.

    As the result is real, an FFT of half the size gives it: even frames as real parts, and odd ones as imaginary.
    """
    for band in range(_CELL // 2 + 1):
        one, other, twiddle = base + _PLACES[band], base + _PLACES[_CELL - band], _TWIDDLES[band]
        a, b, c, d = (
            load(bands, one),
            load(bands, one + VECTOR_SIZE),
            load(bands, other),
            load(bands, other + VECTOR_SIZE),
        )
        if band == 0:
            a, b, c, d = 2 * a, 0 * b, 2 * c, 0 * d
        real, imaginary = _turned(b + d, c - a, twiddle)
        store(bands, other, a + c + real)
        store(bands, other + VECTOR_SIZE, d - b - imaginary)
        store(bands, one, a + c - real)
        store(bands, one + VECTOR_SIZE, b - d - imaginary)
    span, stride = 1, _CELL // 2
    while span < _CELL // 2:
        for pair in range(stride):
            for butterfly in range(span):
                one = base + (butterfly + 2 * span * pair) * 2 * VECTOR_SIZE
                other = one + span * 2 * VECTOR_SIZE
                real, imaginary = _turned(
                    load(bands, other), load(bands, other + VECTOR_SIZE), _TWIDDLES[2 * butterfly * stride]
                )
                kept_real, kept_imaginary = load(bands, one), load(bands, one + VECTOR_SIZE)
                store(bands, one, kept_real + real)
                store(bands, one + VECTOR_SIZE, kept_imaginary + imaginary)
                store(bands, other, kept_real - real)
                store(bands, other + VECTOR_SIZE, kept_imaginary - imaginary)
        span, stride = span * 2, stride // 2
    for frame in range(0, _CELL, 2):  # Of the last pass, only the first half is wanted.
        one, other = base + frame * VECTOR_SIZE, base + (frame + _CELL) * VECTOR_SIZE
        real, imaginary = _turned(load(bands, other), load(bands, other + VECTOR_SIZE), _TWIDDLES[frame])
        even = four_sums((load(bands, one) + real) * load(_SHARES, frame * VECTOR_SIZE))
        odd = four_sums((load(bands, one + VECTOR_SIZE) + imaginary) * load(_SHARES, (frame + 1) * VECTOR_SIZE))
        for cell in range(_CELLS):
            samples[np.uint64(first + cell * _CELL + frame)] += even[cell]
            samples[np.uint64(first + cell * _CELL + frame + 1)] += odd[cell]
    for index in range(_PLANE):
        bands[np.uint64(base + index)] = 0


@inline
def _turned(real: Any, imaginary: Any, by: complex) -> Any:
    return by.real * real - by.imag * imaginary, by.real * imaginary + by.imag * real

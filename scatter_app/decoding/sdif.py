"""Partials in an SDIF file, as 1TRC or RBEP frames.

All numbers are big-endian. A frame is a signature, its size, a time, a stream's number and a count of matrices. A
matrix is a signature, a type, its rows and columns, and the values, padded to a multiple of eight bytes.
"""

import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from scatter_app.decoding.inputs import read_at, size_of
from scatter_app.runtime.errors import ScatterError

SIGNATURE = b"SDIF"
FRAME = struct.Struct(">4sIdiI")
MATRIX = struct.Struct(">4sIII")
MOST_BYTES = 2**30
MOST_POINTS = 10_000_000
_PARTIALS = (b"1TRC", b"1HRM", b"RBEP")
"""Their columns are an index, Hz, amplitude and phase. RBEP adds noisiness, and the seconds after the frame's time."""
_TYPES = {0x4: ">f4", 0x8: ">f8", 0x1: ">f4", 0x2: ">f8", 0x20: ">f4", 0x40: ">f8"}
"""The last four are from before the format's third version."""
_LONGEST_REST_SECONDS = 0.05
"""In 1TRC, an index that comes again after frames without it, and after more than this, starts another partial."""


class Partials(NamedTuple):
    """A row for each point, in order of partial and then of time."""

    partial: np.ndarray
    time: np.ndarray
    frequency: np.ndarray
    amplitude: np.ndarray
    phase: np.ndarray
    """Of a cosine, in radians."""
    noisiness: np.ndarray
    """The part of the energy that is noise, which Loris calls bandwidth."""


def read_partials(file: BinaryIO, notices: list[str]) -> Partials:
    if size_of(file) > MOST_BYTES:
        raise ScatterError(f"is larger than {MOST_BYTES // 2**30} GiB, which is the most for an SDIF file")
    tables, count, unused, frames_of_stream = [], 0, set(), dict[int, int]()
    for signature, time, stream, values in _matrices(file, notices):
        if signature not in _PARTIALS or values is None or values.shape[1] < 3:
            unused.add(signature.decode("ascii", "replace"))
            continue
        frames_of_stream[stream] = frames_of_stream.get(stream, 0) + 1
        if (count := count + max(len(values), 4)) > MOST_POINTS:
            raise ScatterError(f"has more than {MOST_POINTS // 10**6} million points, which is the most")
        used = values[:, : 6 if signature == b"RBEP" else 4]
        table = np.zeros((len(values), 8))
        with np.errstate(invalid="ignore"):
            table[:, : used.shape[1]] = used
            table[:, 5] += time
        table[:, 6:] = stream, 0 if signature == b"RBEP" else frames_of_stream[stream]
        tables.append(table)
    unused -= {"1NVT", "1TYP", "1IDS", "RBEL"}
    if not sum(map(len, tables)):
        found = f"; it has only {', '.join(sorted(unused)[:8])}" if unused else ""
        raise ScatterError(f"is an SDIF file with no partials, which are 1TRC or RBEP frames{found}")
    if unused:
        notices.append(f"Only its partials were read, and not its {', '.join(sorted(unused)[:8])}.")
    return _sorted(np.concatenate(tables), notices)


def _matrices(file: BinaryIO, notices: list[str]) -> Iterator[tuple[bytes, float, int, np.ndarray | None]]:
    """Each one's signature, time and stream, with its values if they are floats."""
    at, size = 8 + int.from_bytes(read_at(file, 4, 4)), size_of(file)
    at = at if at <= size else 16  # Some writers leave the size of the first frame open.
    while len(header := read_at(file, at, FRAME.size)) == FRAME.size:
        _, length, time, stream, count = FRAME.unpack(header)
        end = at + FRAME.size
        for _ in range(count):
            if len(header := read_at(file, end, MATRIX.size)) < MATRIX.size:
                end = size + 1
                break
            signature, kind, rows, columns = MATRIX.unpack(header)
            taken = rows * columns * (np.dtype(_TYPES[kind]).itemsize if kind in _TYPES else kind & 0xFF)
            if (end := end + MATRIX.size + taken) > size or not signature.isalnum():
                end = size + 1
                break
            end += -taken % 8
            if kind in _TYPES and columns and taken <= 8 * 8 * MOST_POINTS:
                yield signature, time, stream, np.frombuffer(file.read(taken), _TYPES[kind]).reshape(rows, columns)
            else:
                yield signature, time, stream, None
        if end > size:
            break
        at = max(end, at + 8 + length) if at + 8 + length <= size else end
    if at < size:
        notices.append("The file is cut short or damaged. The partials before that place were read.")


def _sorted(table: np.ndarray, notices: list[str]) -> Partials:
    sound = (np.abs(table[:, :6]) < 1e9).all(axis=1)
    if not sound.any():
        raise ScatterError("is an SDIF file whose values are all damaged")
    if not sound.all():
        notices.append(f"{np.count_nonzero(~sound)} points were NaN or far out of range, and were left out.")
    rows = np.flatnonzero(sound)
    rows = rows[np.lexsort((table[rows, 5], table[rows, 0], table[rows, 6]))]
    index, frequency, amplitude, phase, noisiness, time, stream, frame = (column[rows] for column in table.T)
    rested = (np.diff(frame) > 1) & (np.diff(time) > _LONGEST_REST_SECONDS)
    begins = (np.diff(index) != 0) | (np.diff(stream) != 0) | rested
    return Partials(np.r_[0, np.cumsum(begins)], time, frequency, amplitude, phase, noisiness.clip(0, 1))

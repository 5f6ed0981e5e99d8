"""The chunks of WAV and AIFF files, and where the samples lie in one whose header is wrong."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from scatter_app.decoding.inputs import read_at, size_of

MOST_CHUNK_BYTES = 2**24
_MOST_CHUNKS = 1000
_NAME = re.compile(rb"[\w ()\xa9]{4}")
_ORDERS = {b"RIFF": "<", b"RF64": "<", b"BW64": "<", b"RIFX": ">", b"FORM": ">"}
_TAGS = (b"ID3", b"TAG", b"APETAGEX")
"""Taggers add these behind the last chunk."""
_SECTOR = 4096
_UNKNOWN_SIZES = (range(0x7EFF_0000, 0x7F00_1000), range(0x7FFF_0000, 0x8000_1000), range(0xFFFF_0000, 2**32))
"""What programs claim when they write to a pipe, and cannot go back to put the size right."""


@dataclass(frozen=True)
class Chunks:
    aiff: bool
    order: str
    """Of the bytes in a number, as `struct` spells it."""
    others: tuple[tuple[str, bytes], ...]
    """All but the samples, in the file's order."""
    samples: tuple[int, int]
    """The range of bytes that holds them, whatever the header says."""
    claimed: int | None
    """How many bytes of samples the header says there are, if it knows."""

    def first(self, name: str) -> bytes:
        return next((data for each, data in self.others if each == name), b"")


def read_chunks(file: BinaryIO) -> Chunks | None:
    """None for any other kind of file."""
    head, size = read_at(file, 0, 12), size_of(file)
    if head[:4] not in _ORDERS or head[8:] not in (b"WAVE", b"AIFF", b"AIFC"):
        return None
    order, aiff = _ORDERS[head[:4]], head[:4] == b"FORM"
    form_end = 8 + struct.unpack_from(f"{order}I", head, 4)[0]
    others: list[tuple[str, bytes]] = []
    samples, claimed, at, room = None, None, 12, 2 * MOST_CHUNK_BYTES
    while len(others) < _MOST_CHUNKS and _NAME.fullmatch((head := read_at(file, at, 8))[:4]) and len(head) == 8:
        name, length = head[:4].decode("latin-1"), struct.unpack_from(f"{order}I", head, 4)[0]
        if name == ("SSND" if aiff else "data") and samples is None:
            if len(large := dict(others).get("ds64", b"")) >= 16:
                form_end, length = struct.unpack_from("<QQ", large)
                form_end += 8
            start = at + (16 + int.from_bytes(read_at(file, at + 8, 4)) if aiff else 8)
            end = max(at + 8 + length, start)
            unknown = end > size and any(length in sizes for sizes in _UNKNOWN_SIZES)
            claimed = None if unknown else end - start
            if (form_end < size or end == start) and _samples_follow(file, end + length % 2, order):
                end = size
            samples, length = (min(start, size), min(end, size)), end - at - 8
        else:
            wanted = length <= min(MOST_CHUNK_BYTES, room)
            others.append((name, read_at(file, at + 8, length) if wanted else b""))
            room -= len(others[-1][1])
        at = min(at + 8 + length, size)
        at += length % 2 and not _NAME.fullmatch(read_at(file, at, 4))  # Some writers leave out the padding.
    return None if samples is None else Chunks(aiff, order, tuple(others), samples, claimed)


def _samples_follow(file: BinaryIO, at: int, order: str) -> bool:
    """Whether there is more from `at` on than chunks, tags or padding."""
    left = size_of(file) - at
    if left <= 16:
        return False
    data = read_at(file, at - 1, _SECTOR)
    for start in (1, 0):
        fits = struct.unpack_from(f"{order}I", data, start + 4)[0] <= left
        if data[start:].startswith(_TAGS) or (fits and _NAME.fullmatch(data[start : start + 4])):
            return False
    return left >= _SECTOR or any(data[1:])


def inner_chunks(data: bytes, order: str) -> Iterator[tuple[str, bytes]]:
    """Those of a LIST, after its four letters."""
    at = 4
    while at + 8 <= len(data):
        (length,) = struct.unpack_from(f"{order}I", data, at + 4)
        yield data[at : at + 4].decode("latin-1"), data[at + 8 : at + 8 + length]
        at += 8 + length
        at += length % 2 and data[at : at + 1] == b"\0"


def text_in(data: bytes) -> str:
    """Neither format names an encoding. What is not UTF-8 is taken for Windows' Western one."""
    data = data.partition(b"\0")[0]
    try:
        return data.decode().strip()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace").strip()

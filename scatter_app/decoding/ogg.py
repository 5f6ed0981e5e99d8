"""The pages of an Ogg file: where each of its chained links lies, and where pages are missing."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import BinaryIO, NamedTuple

from scatter_app.decoding.inputs import read_at

CONTINUED, FIRST, LAST = 1, 2, 4
VORBIS_ORDER = {
    3: (0, 2, 1),
    5: (0, 2, 1, 3, 4),
    6: (0, 2, 1, 5, 3, 4),
    7: (0, 2, 1, 6, 5, 3, 4),
    8: (0, 2, 1, 7, 5, 6, 3, 4),
}
"""Where Vorbis and Opus keep each channel of the WAVE order."""
_HEADER = struct.Struct("<4sBBqIIIB")
_LONGEST_PAGE = _HEADER.size + 255 * 256
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class Page(NamedTuple):
    flags: int
    granule: int
    """How many frames are complete at its end, or -1."""
    serial: int
    number: int
    lacing: bytes
    """The lengths of its segments. One below 255 ends a packet."""
    body: bytes

    def to_bytes(self) -> bytes:
        header = _HEADER.pack(b"OggS", 0, self.flags, self.granule, self.serial, self.number, 0, len(self.lacing))
        whole = header + self.lacing + self.body
        # Ogg's checksum is zlib's with the bits of every byte mirrored, and with no inversions.
        mirrored = zlib.crc32(whole.translate(_MIRRORED), 0xFFFFFFFF) ^ 0xFFFFFFFF
        return whole[:22] + mirrored.to_bytes(4).translate(_MIRRORED) + whole[26:]


@dataclass
class Run:
    """Pages that follow one another, as a range of bytes."""

    start: int
    end: int
    granule: int


@dataclass
class Link:
    first: Page
    headers: tuple[int, int]
    runs: list[Run] = field(default_factory=list)
    ended: bool = False
    multiplexed: bool = False
    """Whether it holds several streams, as a film does. Missing pages are then not looked for."""

    @property
    def is_opus(self) -> bool:
        return self.first.body.startswith(b"OpusHead")


def pages_of(file: BinaryIO) -> Iterator[tuple[int, int, Page]]:
    """Each whole page, after its range of bytes. What lies between them is passed over."""
    at = 0
    while len(header := read_at(file, at, _HEADER.size)) == _HEADER.size:
        mark, _, flags, granule, serial, number, _, count = _HEADER.unpack(header)
        if mark == b"OggS":
            lacing = file.read(count)
            page = Page(flags, granule, serial, number, lacing, file.read(sum(lacing)))
            if len(lacing) == count and (whole := page.to_bytes()).startswith(header):
                yield at, at + len(whole), page
                at += len(whole)
                continue
        found = read_at(file, at + 1, _LONGEST_PAGE).find(b"OggS")
        at += 1 + found if found >= 0 else _LONGEST_PAGE - 3


def links_of(file: BinaryIO) -> list[Link]:
    """Empty for any other kind of file."""
    if read_at(file, 0, 4) != b"OggS":
        return []
    links: list[Link] = []
    before = None
    for start, end, page in pages_of(file):
        if page.flags & FIRST and not (before and before.flags & FIRST):
            links.append(Link(page, (start, end)))
        elif links and before:
            _add(links[-1], page, Run(start, end, page.granule), page.number == before.number + 1)
        before = page
    return links


def _add(link: Link, page: Page, run: Run, follows: bool) -> None:
    link.multiplexed |= page.serial != link.first.serial
    link.ended = bool(page.flags & LAST)
    if not link.runs and follows and page.granule <= 0:
        link.headers = (link.headers[0], run.end)
    elif link.runs and (follows or link.multiplexed):
        link.runs[-1].end = run.end
        link.runs[-1].granule = max(link.runs[-1].granule, page.granule)
    else:
        link.runs.append(run)

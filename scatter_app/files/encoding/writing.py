"""Blocks of samples into a file of any kind, with its layout and metadata."""

import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import soundfile

from scatter_app.atoms.metadata import Metadata
from scatter_app.decoding.ffmpeg import MASK_TAG
from scatter_app.decoding.layouts import mask_of
from scatter_app.decoding.ogg import VORBIS_ORDER
from scatter_app.files.encoding import tagging, wave
from scatter_app.files.encoding.kinds import AIFF, BITS, FLAC, MP3, OPUS, QUALITIES, VORBIS, WAV, Kind

Write = Callable[[np.ndarray], object]
"""Takes (frames, channels) as float32, or as int32 for a format of 16 or 24 bits."""
_SUBTYPES = {"float32": "FLOAT", "pcm24": "PCM_24", "pcm16": "PCM_16"}
_LOSSY = {
    MP3: ("MP3", "MPEG_LAYER_III", (0.0, 128 / 288, 192 / 288)),
    VORBIS: ("OGG", "VORBIS", (0.1, 0.4, 0.7)),
    OPUS: ("OGG", "OPUS", (1 - 122 / 250, 1 - 74 / 250, 1 - 42 / 250)),
}
"""libsndfile's format and subtype, and its compression level for each quality. Those give MP3 320, 192 and 128 kbit/s,
Vorbis the qualities 9, 6 and 3, and Opus 128, 80 and 48 kbit/s for each channel."""
_MOST_FRAMES_AT_ONCE = 2**14
"""The Vorbis encoder puts what it is given on the stack."""


@dataclass(frozen=True)
class Header:
    kind: Kind
    format: str
    frames: int
    channels: int
    rate: int
    layout: str | None
    metadata: Metadata

    @property
    def bits(self) -> int:
        return BITS.get(self.format, 32)


@contextmanager
def writing(path: Path, header: Header) -> Iterator[Write]:
    """Exactly the header's number of frames must be written. Failures are `OSError`s, for `atomic_write` to word."""
    size = header.frames * header.channels * header.bits // 8
    if header.kind is AIFF and size > wave.RIFF_LIMIT // 2:
        raise OSError("AIFF holds up to 2 GiB; use a WAV")
    if header.kind in (WAV, AIFF) and size > shutil.disk_usage(path.parent).free:
        raise OSError(f"it needs {size / 2**30:.1f} GiB, and the disk is too full")
    with path.open("wb") as file:
        if header.kind is WAV:
            facts = (header.frames, header.channels, header.rate, header.bits, header.layout, header.metadata)
            before, after = wave.around_samples(*facts)
            file.write(before)
            yield lambda block: file.write(wave.sample_bytes(block, header.bits))
            file.write(after)
        else:
            plain: Any
            with tempfile.TemporaryFile(prefix=".scatter-", dir=path.parent, buffering=0) as plain:
                with _encoding(plain, header) as write:
                    yield write
                plain.seek(0)
                _tag(plain, file, header)


@contextmanager
def _encoding(file: BinaryIO, header: Header) -> Iterator[Write]:
    choices: dict[str, Any] = {"format": header.kind.name, "subtype": _SUBTYPES.get(header.format)}
    if header.kind.lossy:
        container, subtype, levels = _LOSSY[header.kind]
        choices = {"format": container, "subtype": subtype, "compression_level": levels[QUALITIES.index(header.format)]}
        choices |= {"bitrate_mode": "CONSTANT"} if header.kind is MP3 else {}
    order = VORBIS_ORDER.get(header.channels) if header.kind in (VORBIS, OPUS) else None

    def write(block: np.ndarray) -> None:
        block = block if order is None else block[:, np.argsort(order)]
        for start in range(0, len(block), _MOST_FRAMES_AT_ONCE):
            sound.write(block[start : start + _MOST_FRAMES_AT_ONCE])

    try:
        with soundfile.SoundFile(file.fileno(), "w", header.rate, header.channels, closefd=False, **choices) as sound:
            yield write
    except (soundfile.SoundFileError, AssertionError):  # soundfile asserts that a write was whole.
        raise OSError("the disk may be full") from None


def _tag(plain: BinaryIO, tagged: BinaryIO, header: Header) -> None:
    metadata, rate = header.metadata, header.rate
    if header.kind is AIFF:
        tagging.tag_aiff(plain, tagged, metadata, rate)
    elif header.kind is MP3:
        tagging.tag_mp3(plain, tagged, metadata, rate, header.frames / rate)
    elif header.kind is FLAC:
        mask = mask_of(header.layout, header.channels)
        if header.layout not in (None, "stereo"):
            metadata = replace(metadata, tags=(*metadata.tags, (MASK_TAG, f"0x{mask:04X}")))
        tagging.tag_flac(plain, tagged, metadata, rate)
    else:
        tagging.tag_ogg(plain, tagged, metadata, rate)

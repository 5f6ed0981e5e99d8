"""Reading a sound file whole, with its layout and metadata, and a notice of all that was wrong with it."""

import io
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from scatter_app.atoms.metadata import Metadata
from scatter_app.atoms.sound import Sound
from scatter_app.decoding.chunk_metadata import metadata_in, wave_layout
from scatter_app.decoding.chunks import Chunks, read_chunks
from scatter_app.decoding.decoders import blocks_of, conformed
from scatter_app.decoding.ffmpeg import probe_layout, probe_metadata
from scatter_app.decoding.inputs import open_for_reading
from scatter_app.decoding.limits import LOUDEST, check_size
from scatter_app.decoding.reading import Reading
from scatter_app.runtime.atomic import STANDARD_STREAM
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.spill import spilled

_SILENT_MP3 = b"\xff\xfb\x90\x00".ljust(417, b"\0") * 8
"""FFmpeg reads an ID3 tag when some frames follow it."""


def read_sound(path: Path | str) -> Sound:
    path, reading = Path(path), Reading(whole=True)
    with open_for_reading(path) as file:
        try:
            samples, rate = _decode(file, reading)
        except ScatterError as error:
            raise ScatterError(f"{path}: {error}") from None
        chunks, channels = read_chunks(file), samples.shape[1]
        metadata = _within(_metadata(file, chunks, rate), len(samples) / rate)
        layout = order = None
        if chunks is not None and not chunks.aiff:
            layout = wave_layout(chunks, channels)
        elif channels > 2:
            layout, order = probe_layout(file, channels)
    notices = reading.all_notices()
    if not -LOUDEST <= samples.min() <= samples.max() <= LOUDEST:
        broken = ~(np.abs(samples) <= LOUDEST)
        samples[broken] = 0
        notices.append(
            f"{np.count_nonzero(broken)} samples were NaN, infinite or beyond +180 dB, and were set to zero."
        )
    name = "Standard input" if path == STANDARD_STREAM else path.name
    samples = spilled(samples if order is None else samples[:, order])
    return Sound(samples, rate, name, tuple(notices), layout, metadata)


def _decode(file: BinaryIO, reading: Reading) -> tuple[np.ndarray, int]:
    """A sound that changes on the way gets its highest rate and its most channels."""
    blocks, kinds, channels, rate = [], set(), 0, 0
    for block in blocks_of(file, reading):
        blocks.append(block)
        kinds.add((block.samples.shape[1], block.rate))
        channels, rate = max(channels, block.samples.shape[1]), max(rate, block.rate)
        check_size(round(reading.seconds * rate), channels, rate)
    if not blocks:
        raise ScatterError("holds no samples")
    if len(kinds) > 1:
        result = f"{rate} Hz and {channels} channel{'s' * (channels > 1)}"
        reading.notices.append(f"Its sample rate or its channels change on the way. All was brought to {result}.")
    if len(blocks) == 1:
        return blocks[0]
    return np.concatenate(list(conformed(iter(blocks), channels, rate))), rate


def _metadata(file: BinaryIO, chunks: Chunks | None, rate: int) -> Metadata:
    if chunks is None:
        return probe_metadata(file, rate)
    own = metadata_in(chunks, rate)
    tags = {key: value for key, value in own.tags if key != "encoder"}
    if not (id3 := chunks.first("id3 ") or chunks.first("ID3 ")):
        return replace(own, tags=tuple(tags.items()))
    tagged = probe_metadata(io.BytesIO(id3 + _SILENT_MP3), rate)
    stamp = tagged.time_stamp if own.time_stamp is None else own.time_stamp
    return replace(own, tags=tuple((tags | dict(tagged.tags)).items()), cover=tagged.cover, time_stamp=stamp)


def _within(metadata: Metadata, seconds: float) -> Metadata:
    """Without what points beyond the sound's end."""
    markers = sorted((each for each in metadata.markers if 0 <= each.time <= seconds), key=lambda each: each.time)
    named = (
        replace(each, name=each.name or f"Marker {number}", seconds=min(each.seconds, seconds - each.time))
        for number, each in enumerate(markers, 1)
    )
    loops = (replace(each, end=min(each.end, seconds)) for each in metadata.loops)
    return replace(metadata, markers=tuple(named), loops=tuple(each for each in loops if each.start < each.end))

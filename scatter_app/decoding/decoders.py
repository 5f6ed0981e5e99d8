"""A file's samples, a block at a time: libsndfile first, and FFmpeg for what that refuses or cuts short."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby
from typing import BinaryIO

import numpy as np
import soundfile
import soxr

from scatter_app.decoding import ogg, sdif
from scatter_app.decoding.additive import synthesized
from scatter_app.decoding.chunks import Chunks, read_chunks
from scatter_app.decoding.ffmpeg import ffmpeg_blocks
from scatter_app.decoding.inputs import excerpt, for_libsndfile, read_at
from scatter_app.decoding.limits import BLOCK, check_size
from scatter_app.decoding.reading import Block, Reading
from scatter_app.runtime.errors import ScatterError

_SAMPLE_BYTES = {
    **dict.fromkeys(("PCM_S8", "PCM_U8", "ULAW", "ALAW"), 1),
    **{"PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8},
}
_REFUSED = (soundfile.SoundFileError, ValueError)


def blocks_of(file: BinaryIO, reading: Reading) -> Iterator[Block]:
    """Their rate and channels can change on the way."""
    if read_at(file, 0, 4) == sdif.SIGNATURE:
        blocks = iter([synthesized(sdif.read_partials(file, reading.notices))])
    elif links := ogg.links_of(file):
        blocks = _ogg_blocks(file, links, reading)
    elif (chunks := read_chunks(file)) is not None:
        blocks = _chunked_blocks(file, chunks, reading)
    elif re.match(rb"ID3|\xff[\xe0-\xff]", read_at(file, 0, 3)):  # libsndfile would print its doubts about an MP3.
        blocks = ffmpeg_blocks(file, reading)
    else:
        blocks = _plain_blocks(file, reading)
    for block in blocks:
        if len(block.samples):
            check_size(0, block.samples.shape[1], block.rate)
            reading.seconds += len(block.samples) / block.rate
            yield block


def conformed(blocks: Iterator[Block], channels: int, rate: int) -> Iterator[np.ndarray]:
    """All at one rate and number of channels. Mono goes to both sides, and several are averaged into mono."""
    for (own_channels, own_rate), run in groupby(blocks, lambda block: (block.samples.shape[1], block.rate)):
        parts = (block.samples for block in run)
        if own_channels != channels:
            matrix = np.eye(own_channels, channels, dtype=np.float32)
            if 1 in matrix.shape:
                matrix[:, :2] = 1 / own_channels
            parts = (samples @ matrix for samples in parts)
        if own_rate == rate:
            yield from parts
        else:
            resampler = soxr.ResampleStream(own_rate, rate, channels)
            yield from (resampler.resample_chunk(np.ascontiguousarray(samples)) for samples in parts)
            yield resampler.resample_chunk(np.zeros((0, channels), np.float32), last=True)


def _plain_blocks(file: BinaryIO, reading: Reading) -> Iterator[Block]:
    given = 0
    with suppress(*_REFUSED), soundfile.SoundFile(for_libsndfile(file), closefd=False) as sound:
        # Without a header, libsndfile guesses an MP3's length and stops there. An unknown length reads as huge.
        if sound.format != "MP3" and sound.frames < 2**60:
            order = ogg.VORBIS_ORDER.get(sound.channels) if sound.format == "OGG" else None
            for samples, rate in _all_of(sound, reading):
                given += len(samples)
                yield Block(samples if order is None else samples[:, order], rate)
            return
    for samples, rate in ffmpeg_blocks(file, reading):  # It goes on from where libsndfile gave up.
        yield Block(samples[given:], rate)
        given = max(given - len(samples), 0)


def _all_of(sound: soundfile.SoundFile, reading: Reading) -> Iterator[Block]:
    check_size(sound.frames * reading.whole, sound.channels, sound.samplerate)
    count = sound.frames if reading.whole else BLOCK
    while len(samples := sound.read(count, dtype="float32", always_2d=True)):
        yield Block(samples, sound.samplerate)
        count = BLOCK


def _chunked_blocks(file: BinaryIO, chunks: Chunks, reading: Reading) -> Iterator[Block]:
    """A recorder that dies leaves a header that claims too little, and a copy that broke off claims too much."""
    held, info = chunks.samples[1] - chunks.samples[0], None
    if held != chunks.claimed:
        with suppress(*_REFUSED):
            info = soundfile.info(excerpt(file))
    if info is None or info.subtype not in _SAMPLE_BYTES:
        yield from _plain_blocks(file, reading)
        if chunks.claimed is not None and held < chunks.claimed:
            reading.cut_short()
        return
    endian = "LITTLE" if chunks.order == "<" or info.endian == "LITTLE" else "BIG"
    raw = excerpt(file, [chunks.samples])
    try:
        with soundfile.SoundFile(raw, "r", info.samplerate, info.channels, info.subtype, endian, "RAW") as sound:
            yield from _all_of(sound, reading)
    except _REFUSED:
        raise ScatterError("is not a sound file, or is damaged") from None
    if chunks.claimed is not None:
        claimed = chunks.claimed / (info.channels * _SAMPLE_BYTES[info.subtype] * info.samplerate)
        if held < chunks.claimed:
            reading.cut_short(claimed)
        else:
            reading.notices.append(
                f"Its header says {claimed:.2f} s, as when a recorder has stopped short. "
                f"All {reading.seconds:.2f} s that it holds were read."
            )


def _ogg_blocks(file: BinaryIO, links: list[ogg.Link], reading: Reading) -> Iterator[Block]:
    """Decoders stop after one link, and close the gap where pages are missing. So each run of pages is read alone."""
    for link in links:
        for number, run in enumerate(link.runs):
            intact = len(links) == len(link.runs) == 1 and link.ended
            part = file if intact else excerpt(file, [link.headers, (run.start, run.end)])
            if number:
                yield from _after_a_hole(part, run.granule - link.runs[number - 1].granule, link, reading)
            else:
                yield from _plain_blocks(part, reading)
    if not links[-1].ended:
        reading.cut_short()
    if len(links) > 1:
        reading.notices.append(f"It is a chain of {len(links)} streams, which were joined.")


def _after_a_hole(part: BinaryIO, granules: int, link: ogg.Link, reading: Reading) -> Iterator[Block]:
    """`granules` is the length of the hole and of this part together."""
    decode = ffmpeg_blocks if link.is_opus else _plain_blocks  # libsndfile would end the Opus early, by its pre-skip.
    try:
        shapes = [(*samples.shape, rate) for samples, rate in decode(part, Reading(whole=False))]
    except ScatterError:
        shapes = []
    if not (frames := sum(shape[0] for shape in shapes)):
        reading.lose()
        return
    _, channels, rate = shapes[0]
    if granules > frames:
        yield from reading.gap(granules - frames, channels, rate)
    else:
        reading.lose()
    yield from decode(part, Reading(whole=False))

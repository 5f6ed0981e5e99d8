"""Samples, tags and channel layouts through FFmpeg, for all that libsndfile refuses, cuts short or does not tell."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO

import numpy as np

from scatter_app.atoms.metadata import MOST_MARKERS, Marker, Metadata, SamplerLoop
from scatter_app.decoding.chunks import MOST_CHUNK_BYTES
from scatter_app.decoding.inputs import excerpt
from scatter_app.decoding.layouts import SPEAKERS, layout_of
from scatter_app.decoding.limits import check_size
from scatter_app.decoding.reading import Block, Reading
from scatter_app.runtime.errors import ScatterError

MASK_TAG = "waveformatextensible_channel_mask"
# Containers that hold their own audio. Playlists and the like, which would have FFmpeg open other files, are left out.
_CONTAINERS = "aac,ac3,aiff,ape,asf,au,avi,caf,eac3,flac,matroska,mov,mp3,mpeg,mpegts,ogg,tta,w64,wav,wv"
_LEAST_GAP_SECONDS = 0.05
"""Time stamps from a browser's recorder wander by less."""
_LONGEST_PADDING = 4096
_OF_THE_ENCODING = re.compile(
    r"encoder|duration|major_brand|minor_version|compatible_brands|handler_name|vendor_id|creation_time|itun\w+|tlen|bps"
    r"|replaygain_\w+|r128_\w+|_statistics_\w+|number_of_\w+|id3v2_priv\..*|time_reference|loop(start|length|end)|"
    + MASK_TAG
)
"""Tags that would be untrue of an export, or that are read as something else."""


def _opened(file: BinaryIO) -> Any:
    import av

    return av.open(excerpt(file), "r", options={"format_whitelist": _CONTAINERS}, metadata_errors="ignore")


def _failures() -> tuple[type[Exception], ...]:
    import av

    return av.FFmpegError, ValueError, OSError


def _track(container: Any) -> Any:
    """The one that a player would play."""
    if not (tracks := container.streams.audio):
        raise ScatterError("has no audio track")
    return next((track for track in tracks if track.disposition.value & 1), tracks[0])


def ffmpeg_blocks(file: BinaryIO, reading: Reading) -> Iterator[Block]:
    try:
        with _opened(file) as container:
            track = _track(container)
            if track.codec_context is None:
                raise ScatterError("has an audio track of a kind that Scatter cannot decode")
            if reading.whole and container.duration and track.rate:
                check_size(container.duration * track.rate // 10**6, track.channels, track.rate)
            if (count := len(tracks := container.streams.audio)) > 1:
                number = [each.index for each in tracks].index(track.index) + 1
                reading.notices.append(f"It has {count} audio tracks. Only track {number}, the default, was read.")
            claimed, began = _claimed_seconds(container, track), reading.seconds
            blocks = _decoded(container, track, reading)
            yield from _unpadded(blocks, claimed) if claimed else blocks
            if claimed and reading.seconds - began < claimed - 0.25:
                reading.cut_short(claimed)
    except _failures():
        raise ScatterError("is not a sound file, or is damaged") from None


def _claimed_seconds(container: Any, track: Any) -> float | None:
    """Of the containers that know their length to the frame."""
    if gapless := re.fullmatch(r" ?(?:\w{8} ){3}([0-9A-F]{16}).*", container.metadata.get("iTunSMPB", "")):
        return int(gapless[1], 16) / (track.rate or 1)
    exact = container.format.name.partition(",")[0] in ("mov", "flac")
    return float(track.duration * track.time_base) if exact and track.duration else None


def _unpadded(blocks: Iterator[Block], seconds: float) -> Iterator[Block]:
    """An encoder fills its last frame up. If much more follows than that, the length was wrong and nothing is cut."""
    given, beyond = 0, list[Block]()
    for samples, rate in blocks:
        room = max(round(seconds * rate) - given, 0)
        given += len(samples)
        yield Block(samples[:room], rate)
        beyond += [Block(samples[room:], rate)] if room < len(samples) else []
        if given > seconds * rate + _LONGEST_PADDING:
            yield from beyond
            beyond = []


def _decoded(container: Any, track: Any, reading: Reading) -> Iterator[Block]:
    import av

    expected, torn = None, False
    for packet in container.demux(track):
        try:
            frames = packet.decode()
        except av.InvalidDataError:
            torn |= not re.search(rb"ID3|TAG|Xing|Info", bytes(packet))  # A tag between two frames is no damage.
            continue
        for frame in frames:
            samples, rate = _samples_of(frame), frame.sample_rate
            late = 0.0 if expected is None or frame.time is None else frame.time - expected
            if late > (0.002 if torn else _LEAST_GAP_SECONDS):
                yield from reading.gap(round(late * rate), samples.shape[1], rate)
            elif torn and expected is not None:
                reading.lose()
            expected, torn = (frame.time or 0) + len(samples) / rate, False
            yield Block(samples, rate)


def _samples_of(frame: Any) -> np.ndarray:
    kind = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}[frame.format.packed.name]
    count = frame.layout.nb_channels
    if frame.format.is_planar and count < 8:
        data = np.stack([np.frombuffer(plane, kind, frame.samples) for plane in frame.planes], axis=1)
    else:  # PyAV miscounts the planes from eight on, so FFmpeg interleaves those.
        data = np.frombuffer(_interleaved(frame).planes[0], kind, frame.samples * count).reshape(-1, count)
    if kind[0] == "f":
        return data.astype(np.float32)
    return (data.astype(np.float32) - 128 * (kind == "u1")) / np.float32(2 ** (8 * data.itemsize - 1))


def _interleaved(frame: Any) -> Any:
    import av

    return av.AudioResampler(format=frame.format.packed).resample(frame)[0] if frame.format.is_planar else frame


def probe_layout(file: BinaryIO, channels: int) -> tuple[str | None, list[int] | None]:
    """The layout, and the columns to take if the channels are not in the WAVE order."""
    with suppress(ScatterError, *_failures()), _opened(file) as container:
        track = _track(container)
        if stated := re.fullmatch(r"0x[0-9a-f]{1,8}", _tags(container, track).get(MASK_TAG, "").lower()):
            return layout_of(int(stated[0], 16), channels), None
        names = [channel.name for channel in track.layout.channels] if track.codec_context else []
        if len(set(names) & set(SPEAKERS)) == len(names) == channels:
            bits = [list(SPEAKERS).index(name) for name in names]
            order = None if bits == sorted(bits) else np.argsort(bits).tolist()
            return layout_of(sum(1 << bit for bit in bits), channels), order
    return layout_of(0, channels), None


def probe_metadata(file: BinaryIO, rate: int) -> Metadata:
    with suppress(ScatterError, *_failures()), _opened(file) as container:
        tags = _tags(container, _track(container))
        counts = {key: int(value) / rate for key, value in tags.items() if re.fullmatch(r"[0-9]{1,11}", value)}
        start = counts.get("loopstart")
        end = counts.get("loopend") if start is None or "looplength" not in counts else start + counts["looplength"]
        return Metadata(
            tags=tuple((key, value) for key, value in tags.items() if value and not _OF_THE_ENCODING.fullmatch(key)),
            cover=_cover(container),
            time_stamp=counts.get("time_reference"),
            markers=_chapters(container),
            loops=() if start is None or end is None else (SamplerLoop(start, end),),
        )
    return Metadata()


def _tags(container: Any, track: Any) -> dict[str, str]:
    """Ogg keeps them with the track. Other containers keep the track's name and language there."""
    found = {**(track.metadata if container.format.name == "ogg" else {}), **container.metadata}
    return {key.lower(): value for key, value in found.items()}


def _cover(container: Any) -> bytes:
    for stream in container.streams.video:
        if stream.disposition.value & 0x400:  # An attached picture, which is the stream's one packet.
            picture = bytes(next(container.demux(stream), b""))
            if picture.startswith((b"\xff\xd8", b"\x89PNG")) and len(picture) < MOST_CHUNK_BYTES - 2**10:
                return picture
    return b""


def _chapters(container: Any) -> tuple[Marker, ...]:
    chapters = container.chapters()[:MOST_MARKERS] if hasattr(container, "chapters") else []  # Since PyAV 15.
    return tuple(
        Marker(float(each["start"] * each["time_base"]), each["metadata"].get("title", ""))
        for each in chapters
        if each["time_base"]
    )

"""The bytes of a WAV file. libsndfile can set neither the channel mask nor most of these chunks."""

import re
import struct

import numpy as np

from scatter_app.atoms.metadata import LOOP_MODES, Metadata
from scatter_app.decoding.chunk_metadata import (
    ACID_HAS_ROOT,
    B_FORMAT_GUID,
    EXTENSIBLE,
    INFO_TAGS,
    TIME_REFERENCE_AT,
)
from scatter_app.decoding.layouts import B_FORMAT, USUAL_MASKS, mask_of
from scatter_app.files.encoding.id3 import id3_tag

RIFF_LIMIT = 2**32 - 2**16
_PCM, _FLOAT = 1, 3
_PLAIN_GUID = bytes.fromhex("000000001000800000aa00389b71")
_BROADCAST_BYTES, _VERSION_AT, _LOUDNESS_AT = 602, 346, 412
_UNMEASURED = b"\xff\x7f" * 5
_INFO_NAMES = {key: name for name, key in reversed(INFO_TAGS.items())}


def chunk(name: str, data: bytes, order: str = "<") -> bytes:
    return (
        name.encode("latin-1", "replace")[:4].ljust(4)
        + struct.pack(f"{order}I", len(data))
        + data
        + bytes(len(data) % 2)
    )


def around_samples(
    frames: int, channels: int, rate: int, bits: int, layout: str | None, metadata: Metadata
) -> tuple[bytes, bytes]:
    """What goes before the samples and what goes after them. Samples of 32 bits are floats."""
    size = frames * channels * bits // 8
    before = _format(channels, rate, bits, layout)
    before += chunk("fact", struct.pack("<I", min(frames, 2**32 - 1))) if bits == 32 else b""
    before += b"".join(chunk(name, data) for name, data in _handed_on(metadata, frames, rate).items())
    after = bytes(size % 2) + _sampler(metadata, rate) + _cues(metadata, rate) + _tags(metadata)
    whole = 4 + len(before) + 8 + size + len(after)
    if whole <= RIFF_LIMIT:
        return b"RIFF" + struct.pack("<I", whole) + b"WAVE" + before + b"data" + struct.pack("<I", size), after
    sizes = chunk("ds64", struct.pack("<QQQI", whole + 36, size, frames, 0))
    return b"RF64\xff\xff\xff\xffWAVE" + sizes + before + b"data\xff\xff\xff\xff", after


def sample_bytes(block: np.ndarray, bits: int) -> bytes:
    """Of float32, or of int32 whose highest `bits` count."""
    if bits == 32:
        return block.astype("<f4").tobytes()
    return np.ascontiguousarray(block, "<i4").view(np.uint8).reshape(-1, 4)[:, 4 - bits // 8 :].tobytes()


def _format(channels: int, rate: int, bits: int, layout: str | None) -> bytes:
    coding, frame_bytes, mask = _FLOAT if bits == 32 else _PCM, channels * bits // 8, mask_of(layout, channels)
    common = struct.pack("<HIIHH", channels, rate, rate * frame_bytes, frame_bytes, bits)
    if channels <= 2 and mask == USUAL_MASKS[channels]:
        return chunk("fmt ", struct.pack("<H", coding) + common + bytes(2 if coding == _FLOAT else 0))
    guid = B_FORMAT_GUID if layout == B_FORMAT else _PLAIN_GUID
    return chunk("fmt ", struct.pack("<H", EXTENSIBLE) + common + struct.pack("<HHIH", 22, bits, mask, coding) + guid)


def _handed_on(metadata: Metadata, frames: int, rate: int) -> dict[str, bytes]:
    chunks = {name: bytearray(data) for name, data in metadata.chunks}
    if metadata.time_stamp is not None:
        stamp = round(metadata.time_stamp * rate)
        broadcast = chunks["bext"] = chunks.get("bext", bytearray()).ljust(_BROADCAST_BYTES, b"\0")
        struct.pack_into("<Q", broadcast, TIME_REFERENCE_AT, stamp)
        if broadcast[_VERSION_AT] >= 2:
            broadcast[_LOUDNESS_AT : _LOUDNESS_AT + len(_UNMEASURED)] = _UNMEASURED
        if "iXML" in chunks:
            chunks["iXML"] = bytearray(_restamped(bytes(chunks["iXML"]), stamp, rate))
    if len(instrument := chunks.get("inst", bytearray())) >= 2 and metadata.root is not None:
        instrument[:2] = key_and_cents(metadata.root)
    else:
        chunks.pop("inst", None)
    if len(acid := chunks.get("acid", bytearray())) >= 24:
        if metadata.root is None:
            acid[0] &= ~ACID_HAS_ROOT
        else:
            acid[4:5] = key_and_cents(metadata.root)[:1]
        if metadata.bpm is not None:
            struct.pack_into("<I", acid, 12, round(frames / rate * metadata.bpm / 60))
            struct.pack_into("<f", acid, 20, metadata.bpm)
    return {name: bytes(data) for name, data in chunks.items()}


def key_and_cents(root: float) -> bytes:
    """The nearest key, and the cents by which a sampler must raise the sound to be in tune there."""
    key = min(round(root), 127)
    return struct.pack("Bb", key, round(100 * (key - root)))


def _restamped(xml: bytes, stamp: int, rate: int) -> bytes:
    """iXML repeats the time stamp and the rate, and some programs believe it first."""
    values = {
        rb"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO|BWF_TIME_REFERENCE_LOW": stamp % 2**32,
        rb"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI|BWF_TIME_REFERENCE_HIGH": stamp // 2**32,
        rb"TIMESTAMP_SAMPLE_RATE|FILE_SAMPLE_RATE": rate,
    }
    for names, value in values.items():
        xml = re.sub(rb"<(%s)>[^<]*" % names, rb"<\1>%d" % value, xml)
    return xml


def _frame(seconds: float, rate: int) -> int:
    return min(max(round(seconds * rate), 0), 2**32 - 1)


def _sampler(metadata: Metadata, rate: int) -> bytes:
    if metadata.root is None and not metadata.loops:
        return b""
    key, cents = divmod(min(round(100 * (60 if metadata.root is None else metadata.root)), 12799), 100)
    data = struct.pack("<9I", 0, 0, 10**9 // rate, key, cents * 2**32 // 100, 0, 0, len(metadata.loops), 0)
    for number, loop in enumerate(metadata.loops, len(metadata.markers) + 1):
        first, last = _frame(loop.start, rate), _frame(loop.end - 1 / rate, rate)
        data += struct.pack("<6I", number, LOOP_MODES.index(loop.mode), first, last, 0, loop.count)
    return chunk("smpl", data)


def _cues(metadata: Metadata, rate: int) -> bytes:
    points, labels = [], []
    for number, marker in enumerate(metadata.markers, 1):
        key, frame = struct.pack("<I", number), _frame(marker.time, rate)
        points.append(struct.pack("<II4sIII", number, frame, b"data", 0, 0, frame))
        labels.append(chunk("labl", key + _text(marker.name)))
        if marker.seconds:
            labels.append(chunk("ltxt", key + struct.pack("<I4s8x", _frame(marker.seconds, rate), b"rgn ")))
        if marker.comment:
            labels.append(chunk("note", key + _text(marker.comment)))
    if not points:
        return b""
    return chunk("cue ", struct.pack("<I", len(points)) + b"".join(points)) + chunk("LIST", b"adtl" + b"".join(labels))


def _tags(metadata: Metadata) -> bytes:
    """As INFO, which every program reads, and also as ID3 if that has no place for some."""
    known = [chunk(_INFO_NAMES[key], _text(value)) for key, value in metadata.tags if key in _INFO_NAMES]
    info = chunk("LIST", b"INFO" + b"".join(known)) if known else b""
    if len(known) == len(metadata.tags) and not metadata.cover:
        return info
    return info + chunk("id3 ", id3_tag(dict(metadata.tags), metadata.cover))


def _text(text: str) -> bytes:
    return text.encode(errors="replace") + b"\0"

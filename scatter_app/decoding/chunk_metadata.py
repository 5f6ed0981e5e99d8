"""Tags, time stamps, markers, loops and root notes in the chunks of WAV and AIFF files."""

import struct
from itertools import islice

from scatter_app.atoms.metadata import LOOP_MODES, MOST_MARKERS, Marker, Metadata, SamplerLoop
from scatter_app.decoding.chunks import Chunks, inner_chunks, text_in
from scatter_app.decoding.layouts import B_FORMAT, layout_of

INFO_TAGS = {
    **{"INAM": "title", "IART": "artist", "IPRD": "album", "ICMT": "comment", "ICOP": "copyright", "ICRD": "date"},
    **{"IGNR": "genre", "ITRK": "track", "IPRT": "track", "ILNG": "language", "ITCH": "encoded_by", "ISFT": "encoder"},
    **{"IENG": "engineer", "IKEY": "keywords", "ISBJ": "subject", "ISRC": "source", "IMED": "medium"},
}
AIFF_TAGS = {"NAME": "title", "AUTH": "artist", "(c) ": "copyright", "ANNO": "comment"}
HANDED_ON = ("bext", "iXML", "axml", "cart", "_PMX", "inst", "acid")
"""The other chunks are a program's own notes on the samples, such as an overview, which an edit would make wrong."""
TIME_REFERENCE_AT = 338
EXTENSIBLE = 0xFFFE
B_FORMAT_GUID = bytes.fromhex("00002107d3118644c8c1ca000000")
"""After the two bytes that say how samples are stored."""
ACID_ONE_SHOT, ACID_HAS_ROOT = 1, 2
_MOST_LOOPS = 256


def wave_layout(chunks: Chunks, channels: int) -> str | None:
    form = chunks.first("fmt ")
    if len(form) < 40 or struct.unpack_from(f"{chunks.order}H", form)[0] != EXTENSIBLE:
        return layout_of(0, channels)
    if form[26:40] == B_FORMAT_GUID:
        return B_FORMAT
    return layout_of(struct.unpack_from(f"{chunks.order}I", form, 20)[0], channels)


def metadata_in(chunks: Chunks, rate: int) -> Metadata:
    return _aiff_metadata(chunks, rate) if chunks.aiff else _wave_metadata(chunks, rate)


def _wave_metadata(chunks: Chunks, rate: int) -> Metadata:
    order, broadcast, acid = chunks.order, chunks.first("bext"), chunks.first("acid")
    texts = ((INFO_TAGS.get(name, name.lower()), text_in(data)) for name, data in _listed(chunks, b"INFO"))
    stamp = bpm = None
    if len(broadcast) >= TIME_REFERENCE_AT + 8:
        stamp = struct.unpack_from(f"{order}Q", broadcast, TIME_REFERENCE_AT)[0] / rate
    if len(acid) >= 24 and not acid[0] & ACID_ONE_SHOT:
        (bpm,) = struct.unpack_from(f"{order}f", acid, 20)
    return Metadata(
        tags=tuple((key, text) for key, text in texts if text),
        time_stamp=stamp if stamp is not None and stamp < 1e9 else None,
        markers=_cues(chunks, rate),
        loops=_sampler_loops(chunks.first("smpl"), order, rate),
        root=_wave_root(chunks),
        bpm=bpm if bpm and 1 <= bpm <= 1e4 else None,
        chunks=tuple((name, data) for name in HANDED_ON if order == "<" and (data := chunks.first(name))),
    )


def _listed(chunks: Chunks, kind: bytes) -> list[tuple[str, bytes]]:
    lists = (data for name, data in chunks.others if name.upper() == "LIST" and data.startswith(kind))
    return list(islice((each for data in lists for each in inner_chunks(data, chunks.order)), 3 * MOST_MARKERS))


def _records(layout: str, data: bytes, count: int) -> list[tuple[int, ...]]:
    """As many of `count` as `data` really holds."""
    size = struct.calcsize(layout)
    return list(struct.iter_unpack(layout, data[: min(count, len(data) // size) * size]))


def _cues(chunks: Chunks, rate: int) -> tuple[Marker, ...]:
    order, cues = chunks.order, chunks.first("cue ").ljust(4, b"\0")
    about = {(name, data[:4]): data[4:] for name, data in _listed(chunks, b"adtl")}
    count = min(struct.unpack_from(f"{order}I", cues)[0], MOST_MARKERS)
    markers = []
    for number, position, *_, offset in _records(f"{order}6I", cues[4:], count):
        key = struct.pack(f"{order}I", number)
        (frames,) = struct.unpack_from(f"{order}I", about.get(("ltxt", key), b"").ljust(4, b"\0"))
        name, comment = (text_in(about.get((kind, key), b"")) for kind in ("labl", "note"))
        markers.append(Marker((offset or position) / rate, name, frames / rate, comment))
    return tuple(markers)


def _sampler_loops(sampler: bytes, order: str, rate: int) -> tuple[SamplerLoop, ...]:
    """The chunk counts the last frame as a part of the loop."""
    count = min(struct.unpack_from(f"{order}I", sampler.ljust(32, b"\0"), 28)[0], _MOST_LOOPS)
    return tuple(
        SamplerLoop(first / rate, (last + 1) / rate, LOOP_MODES[mode if mode < len(LOOP_MODES) else 0], plays)
        for _, mode, first, last, _, plays in _records(f"{order}6I", sampler[36:], count)
    )


def _wave_root(chunks: Chunks) -> float | None:
    sampler, instrument, acid = map(chunks.first, ("smpl", "inst", "acid"))
    if len(sampler) >= 20:
        key, fraction = struct.unpack_from(f"{chunks.order}II", sampler, 12)
        return key + fraction / 2**32 if 0 < key < 128 else None
    if len(acid) >= 24 and acid[0] & ACID_HAS_ROOT and not instrument:
        return float(acid[4] % 128)
    return _instrument_root(instrument)


def _instrument_root(instrument: bytes) -> float | None:
    """Its second byte is the cents by which a sampler is to raise the sound, which is therefore that flat."""
    if len(instrument) < 2:
        return None
    key, cents = struct.unpack_from("Bb", instrument)
    return key - cents / 100 if 1 < key < 127 else None


def _aiff_metadata(chunks: Chunks, rate: int) -> Metadata:
    data, instrument, at = chunks.first("MARK"), chunks.first("INST"), 2
    marks: dict[int, Marker] = {}
    for _ in range(min(int.from_bytes(data[:2]), MOST_MARKERS)):
        if at + 7 > len(data):
            break
        number, frame, length = struct.unpack_from(">HIB", data, at)
        marks[number] = Marker(frame / rate, text_in(data[at + 7 : at + 7 + length]))
        at += 8 + length - length % 2
    loops, ends = [], set()
    for mode, first, last in _records(">3H", instrument[8:], 2):
        if mode in (1, 2) and first in marks and last in marks:
            loops.append(SamplerLoop(marks[first].time, marks[last].time, LOOP_MODES[mode - 1]))
            ends |= {first, last}
    return Metadata(
        tags=tuple((key, text) for name, key in AIFF_TAGS.items() if (text := text_in(chunks.first(name)))),
        markers=tuple(marker for number, marker in marks.items() if number not in ends),
        loops=tuple(loops),
        root=_instrument_root(instrument),
    )

"""Adding metadata to the AIFF, MP3, FLAC and Ogg files that libsndfile has written, which can set little of it."""

import base64
import re
import shutil
import struct
from itertools import chain, islice
from typing import BinaryIO

from scatter_app.atoms.metadata import LOOP_MODES, Marker, Metadata
from scatter_app.decoding import ogg
from scatter_app.decoding.chunk_metadata import AIFF_TAGS
from scatter_app.decoding.inputs import size_of
from scatter_app.files.encoding.id3 import id3_tag, picture_type
from scatter_app.files.encoding.kinds import MOST_CHAPTERS
from scatter_app.files.encoding.wave import chunk, key_and_cents

_COMMENT_NAMES = {"track": "TRACKNUMBER", "disc": "DISCNUMBER", "album_artist": "ALBUMARTIST", "tbpm": "BPM"}
_COMMENTS, _PICTURE, _LAST_BLOCK = 4, 6, 0x80


def _timed_tags(metadata: Metadata, rate: int) -> dict[str, str]:
    """With the time stamp as FFmpeg names it, and the loop as game engines do, both in frames."""
    tags = dict(metadata.tags)
    if metadata.time_stamp is not None:
        tags["time_reference"] = str(round(metadata.time_stamp * rate))
    for loop in metadata.loops[:1]:
        start, end = round(loop.start * rate), round(loop.end * rate)
        tags |= {"loopstart": str(start), "looplength": str(end - start)}
    return tags


def tag_aiff(plain: BinaryIO, tagged: BinaryIO, metadata: Metadata, rate: int) -> None:
    loops, tags = metadata.loops[:2], dict(metadata.tags)
    ends = [Marker(time, name) for loop in loops for time, name in ((loop.start, "loop start"), (loop.end, "loop end"))]
    marks = []
    for number, marker in enumerate([*ends, *metadata.markers][: 2**15 - 1], 1):
        name = marker.name.encode(errors="replace")[:255].decode(errors="ignore").encode()
        marks.append(struct.pack(">HIB", number, round(marker.time * rate), len(name)) + name + bytes(~len(name) % 2))
    chunks = [(name, tags[key].encode(errors="replace")) for name, key in AIFF_TAGS.items() if key in tags]
    if marks:
        chunks.append(("MARK", struct.pack(">H", len(marks)) + b"".join(marks)))
    if loops or metadata.root is not None:
        instrument = key_and_cents(60 if metadata.root is None else metadata.root) + bytes([0, 127, 1, 127, 0, 0])
        for number, loop in enumerate(loops):
            instrument += struct.pack(">3H", 1 + LOOP_MODES.index(loop.mode) % 2, 2 * number + 1, 2 * number + 2)
        chunks.append(("INST", instrument.ljust(20, b"\0")))
    untimed = {key: value for key, value in _timed_tags(metadata, rate).items() if not key.startswith("loop")}
    chunks.append(("ID3 ", id3_tag(untimed, metadata.cover)))
    shutil.copyfileobj(plain, tagged)
    tagged.write(bytes(tagged.tell() % 2) + b"".join(chunk(name, data, ">") for name, data in chunks if data))
    size = size_of(tagged)
    tagged.seek(4)
    tagged.write(struct.pack(">I", size - 8))


def tag_mp3(plain: BinaryIO, tagged: BinaryIO, metadata: Metadata, rate: int, seconds: float) -> None:
    tagged.write(id3_tag(_timed_tags(metadata, rate), metadata.cover, metadata.markers, seconds))
    shutil.copyfileobj(plain, tagged)


def tag_flac(plain: BinaryIO, tagged: BinaryIO, metadata: Metadata, rate: int) -> None:
    tagged.write(plain.read(4))
    blocks, kind = [], 0
    while not kind & _LAST_BLOCK:
        kind, size = plain.read(1)[0], int.from_bytes(plain.read(3))
        blocks.append((kind & ~_LAST_BLOCK, plain.read(size)))
    blocks = [block for block in blocks if block[0] != _COMMENTS]
    blocks.append((_COMMENTS, _comments(_timed_tags(metadata, rate), metadata.markers)))
    blocks += [(_PICTURE, _picture(metadata.cover))] if metadata.cover else []
    for number, (kind, data) in enumerate(blocks, 1):
        tagged.write(bytes([kind | _LAST_BLOCK * (number == len(blocks))]) + len(data).to_bytes(3) + data)
    shutil.copyfileobj(plain, tagged)


def tag_ogg(plain: BinaryIO, tagged: BinaryIO, metadata: Metadata, rate: int) -> None:
    """The comments are the second packet. Vorbis has a third before the sound, which starts on a page of its own."""
    tags = _timed_tags(metadata, rate)
    if metadata.cover:
        tags["metadata_block_picture"] = base64.b64encode(_picture(metadata.cover)).decode()
    pages = (page for _, _, page in ogg.pages_of(plain))
    first = next(pages)
    serial = first.serial
    is_opus, comments = first.body.startswith(b"OpusHead"), _comments(tags, metadata.markers)
    lacing = body = b""
    while sum(length < 255 for length in lacing) < (1 if is_opus else 2):
        page = next(pages)
        lacing, body = lacing + page.lacing, body + page.body
    old = next(count for count, length in enumerate(lacing, 1) if length < 255)
    packet = b"OpusTags" + comments if is_opus else b"\x03vorbis" + comments + b"\x01"
    body = packet + body[sum(lacing[:old]) :]
    lacing = b"\xff" * (len(packet) // 255) + bytes([len(packet) % 255]) + lacing[old:]
    heads, at = [first], 0
    for start in range(0, len(lacing), 255):
        part, flags = lacing[start : start + 255], ogg.CONTINUED * (start > 0 and lacing[start - 1] == 255)
        heads.append(ogg.Page(flags, 0 if min(part) < 255 else -1, serial, 0, part, body[at : at + sum(part)]))
        at += sum(part)
    for number, page in enumerate(chain(heads, pages)):
        tagged.write(page._replace(number=number).to_bytes())


def _comments(tags: dict[str, str], markers: tuple[Marker, ...]) -> bytes:
    """Markers become chapters."""
    names = {key: _COMMENT_NAMES.get(key) or re.sub(r"[^ -<>-}]", "_", key.upper()) for key in tags}
    lines = [f"{names[key]}={value}" for key, value in tags.items()]
    for number, marker in enumerate(islice(markers, MOST_CHAPTERS)):
        minutes, milliseconds = divmod(round(marker.time * 1000), 60_000)
        lines.append(f"CHAPTER{number:03}={minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}")
        lines.append(f"CHAPTER{number:03}NAME={marker.name}")
    texts = [line.encode(errors="replace") for line in lines]
    return _sized(b"Scatter") + struct.pack("<I", len(texts)) + b"".join(map(_sized, texts))


def _sized(text: bytes) -> bytes:
    return struct.pack("<I", len(text)) + text


def _picture(cover: bytes) -> bytes:
    """A front cover whose size and colours are left for the reader to find."""
    kind = picture_type(cover)
    return struct.pack(">II", 3, len(kind)) + kind + bytes(20) + struct.pack(">I", len(cover)) + cover

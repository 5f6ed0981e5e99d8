"""ID3 tags of version 2.3, which more programs read than 2.4."""

import struct
from collections.abc import Mapping, Sequence

from scatter_app.atoms.metadata import Marker

_FRAMES = {
    **{"title": "TIT2", "artist": "TPE1", "album": "TALB", "album_artist": "TPE2", "performer": "TPE3"},
    **{"composer": "TCOM", "genre": "TCON", "track": "TRCK", "disc": "TPOS", "copyright": "TCOP", "publisher": "TPUB"},
    **{"encoded_by": "TENC", "language": "TLAN", "grouping": "TIT1", "bpm": "TBPM", "isrc": "TSRC", "tbpm": "TBPM"},
    **{"tkey": "TKEY", "tsrc": "TSRC", "text": "TEXT", "tpe4": "TPE4", "tit3": "TIT3", "compilation": "TCMP"},
}
_UTF16 = b"\x01"
_FRONT_COVER = 3
_MOST_LISTED_CHAPTERS = 255


def id3_tag(tags: Mapping[str, str], cover: bytes, markers: Sequence[Marker] = (), seconds: float = 0.0) -> bytes:
    """Markers become chapters, the last of which ends at `seconds`. Empty if there is nothing to say."""
    frames = [_text_frame(key, value) for key, value in tags.items()]
    if cover:
        frames.append(_frame("APIC", b"\0" + picture_type(cover) + bytes([0, _FRONT_COVER, 0]) + cover))
    names = [b"ch%d\0" % number for number in range(len(markers))]
    if listed := names[:_MOST_LISTED_CHAPTERS]:
        frames.append(_frame("CTOC", b"toc\0\x03" + bytes([len(listed)]) + b"".join(listed)))
    for name, marker, end in zip(names, markers, [*(each.time for each in markers[1:]), seconds], strict=False):
        times = struct.pack(">II", round(marker.time * 1000), round(end * 1000)) + b"\xff" * 8
        frames.append(_frame("CHAP", name + times + _text_frame("title", marker.name)))
    if not (body := b"".join(frames)):
        return b""
    return b"ID3\x03\0\0" + bytes(len(body) >> shift & 0x7F for shift in (21, 14, 7, 0)) + body


def picture_type(picture: bytes) -> bytes:
    return b"image/png" if picture.startswith(b"\x89PNG") else b"image/jpeg"


def _text_frame(key: str, value: str) -> bytes:
    if key == "comment":
        return _frame("COMM", _UTF16 + b"eng" + _text("") + _text(value))
    if key.partition("-")[0] == "lyrics":
        return _frame("USLT", _UTF16 + b"eng" + _text("") + _text(value))
    if key == "date":
        return _frame("TYER" if len(value) == 4 else "TDRC", _UTF16 + _text(value))
    if key in _FRAMES:
        return _frame(_FRAMES[key], _UTF16 + _text(value))
    return _frame("TXXX", _UTF16 + _text(key.upper()) + _text(value))


def _text(text: str) -> bytes:
    return f"\ufeff{text}\0".encode("utf-16-le", "replace")


def _frame(name: str, data: bytes) -> bytes:
    return name.encode() + struct.pack(">IH", len(data), 0) + data

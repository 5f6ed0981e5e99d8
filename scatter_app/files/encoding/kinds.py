"""What each kind of sound file can hold."""

from dataclasses import dataclass
from pathlib import Path

from scatter_app.atoms.metadata import Metadata
from scatter_app.decoding.layouts import B_FORMAT, USUAL_MASKS, mask_of
from scatter_app.runtime.errors import ScatterError

BITS = {"float32": 32, "pcm24": 24, "pcm16": 16}
QUALITIES = ("best", "good", "small")
"""The formats of the kinds that lose something."""
MOST_CHAPTERS = 1000
"""In the comments of FLAC and Ogg."""
_SIDE_SURROUNDS = {5: 0x607, 6: 0x60F}
"""The two spellings of 5.0 and 5.1 are the same speakers."""


@dataclass(frozen=True)
class Kind:
    name: str
    endings: tuple[str, ...]
    formats: tuple[str, ...]
    """The first is the default."""
    most_channels: int = 1024
    rates: range | tuple[int, ...] = range(1, 2**31)

    @property
    def lossy(self) -> bool:
        return self.formats == QUALITIES

    @property
    def holds_root(self) -> bool:
        return self in (WAV, AIFF)

    def rate_for(self, asked: int | None, own: int) -> int:
        """The sound's own rate, unless this kind has only some. Then it is the next higher of those, or the highest."""
        if (rate := asked or own) in self.rates:
            return rate
        if isinstance(self.rates, range):
            if asked or not self.lossy:
                raise ScatterError(f"{self.name} holds up to {self.rates[-1]} Hz; use a WAV or a lower rate")
            return 48000
        if asked:
            raise ScatterError(f"{self.name} cannot have {asked} Hz; choose from {', '.join(map(str, self.rates))}")
        return next((rate for rate in self.rates if rate > own), self.rates[-1])

    def format_for(self, asked: str | None) -> str:
        if asked is None:
            return self.formats[0]
        if asked not in self.formats:
            sizes = " holds 16 or 24 bits, and" if self is FLAC else ""
            raise ScatterError(f"{self.name}{sizes} has no format '{asked}'; choose from {', '.join(self.formats)}")
        return asked

    def check_channels(self, channels: int) -> None:
        if channels > self.most_channels:
            raise ScatterError(f"{self.name} holds up to {self.most_channels} channels, not {channels}; use a WAV")


WAV = Kind("WAV", (".wav", ".bwf", ".amb", ""), ("float32", "pcm24", "pcm16"))
FLAC = Kind("FLAC", (".flac",), ("pcm24", "pcm16"), 8, range(1, 655_351))
AIFF = Kind("AIFF", (".aiff", ".aif"), ("float32", "pcm24", "pcm16"))
MP3 = Kind("MP3", (".mp3",), QUALITIES, 2, (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000))
VORBIS = Kind("Ogg Vorbis", (".ogg", ".oga"), QUALITIES, 255, range(8000, 192_001))
OPUS = Kind("Opus", (".opus",), QUALITIES, 8, (48000,))
KINDS = (WAV, FLAC, AIFF, MP3, VORBIS, OPUS)


def kind_of(path: Path) -> Kind:
    for kind in KINDS:
        if path.suffix.lower() in kind.endings:
            return kind
    raise ScatterError(f"{path}: Scatter writes {', '.join(kind.endings[0] for kind in KINDS)} files")


def is_usual(layout: str | None, channels: int) -> bool:
    """Whether the number of channels alone says what the layout does."""
    usual = (USUAL_MASKS.get(channels, 0), _SIDE_SURROUNDS.get(channels))
    return layout is None or (layout != B_FORMAT and mask_of(layout, channels) in usual)


def notices_for(kind: Kind, layout: str | None, channels: int, metadata: Metadata) -> list[str]:
    """What a file of this kind will not say."""
    if kind is WAV:
        return []
    notices = []
    if layout and channels > 1 and (not is_usual(layout, channels) or (kind is AIFF and channels > 2)):
        limit = "names it only in a tag that many programs ignore" if kind is FLAC else "cannot name it"
        notices.append(f"The channel layout is {layout}, and {kind.name} {limit}. Use a WAV to be sure.")
    modes = ("forward", "alternating") if kind is AIFF else ("forward",)
    lost = {
        "the root note": metadata.root is not None and not kind.holds_root,
        "all the loops": len(metadata.loops) > (2 if kind is AIFF else 1),
        "how a loop plays": any(loop.mode not in modes or loop.count for loop in metadata.loops),
        "all the markers": len(metadata.markers) > MOST_CHAPTERS and kind not in (AIFF, MP3),
        "the markers' lengths and comments": any(each.seconds or each.comment for each in metadata.markers),
        "the broadcast and production data": any(name not in ("inst", "acid") for name, _ in metadata.chunks),
    }
    if names := [name for name, is_lost in lost.items() if is_lost]:
        notices.append(f"{kind.name} cannot hold {' or '.join(names)}, as a WAV does.")
    return notices

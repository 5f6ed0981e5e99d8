"""What a sound's channels are for.

A layout is one of the names in `MASKS`, or its speakers joined by plus signs, as in FL+FR+FC+BC. Channels are always
in the order of WAVE's channel mask, which is that of `SPEAKERS`.
"""

SPEAKERS: dict[str, float | None] = {
    **{"FL": -30, "FR": 30, "FC": 0, "LFE": None, "BL": -135, "BR": 135, "FLC": -15, "FRC": 15, "BC": 180},
    **{"SL": -100, "SR": 100, "TC": 0, "TFL": -30, "TFC": 0, "TFR": 30, "TBL": -135, "TBC": 180, "TBR": 135},
}
"""In the order of the mask's bits, with each one's degrees to the right of straight ahead. The LFE has no place."""
DISCRETE, B_FORMAT = "discrete", "b-format"
"""Channels that are not speakers, as in AmbiX or a recorder's tracks; and Ambisonics as a .amb file marks it."""
MASKS = {"stereo": 0x3, "quad": 0x33, "5.1": 0x3F, "ring8": 0, "ambix": 0, DISCRETE: 0, B_FORMAT: 0}
USUAL_MASKS = {1: 0x4, 2: 0x3, 3: 0x7, 4: 0x33, 5: 0x37, 6: 0x3F, 7: 0x70F, 8: 0x63F}
"""What FLAC, Vorbis and Opus mean by each number of channels."""


def speakers_in(mask: int) -> list[str]:
    return [name for bit, name in enumerate(SPEAKERS) if mask >> bit & 1]


def layout_of(mask: int, channels: int) -> str | None:
    """None for plain mono and stereo."""
    speakers = speakers_in(mask)[:channels]
    if len(speakers) < channels:
        return DISCRETE if channels > 2 else None
    if channels <= 2 and speakers == speakers_in(USUAL_MASKS[channels]):
        return None
    return next((name for name, known in MASKS.items() if speakers == speakers_in(known)), "+".join(speakers))


def mask_of(layout: str | None, channels: int) -> int:
    """Zero says that the channels are not the standard speakers. Raises `ValueError` for what is no layout."""
    if layout is None:
        return USUAL_MASKS.get(channels, 0)
    if layout in MASKS:
        return MASKS[layout]
    return sum(1 << list(SPEAKERS).index(name) for name in set(layout.split("+")))


def fits(layout: str, channels: int) -> bool:
    try:
        count = {"ring8": 8, "ambix": 4}.get(layout, mask_of(layout, channels).bit_count())
    except ValueError:
        return False
    return count in (0, channels)

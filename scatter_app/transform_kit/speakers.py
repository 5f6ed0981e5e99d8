"""Speaker layouts, and the gains that place a sound among them."""

import numpy as np

from scatter_app.decoding.layouts import B_FORMAT, SPEAKERS

AZIMUTHS: dict[str, tuple[float | None, ...]] = {
    "stereo": (-30, 30),
    "quad": (-45, 45, -135, 135),
    "5.1": (-30, 30, 0, None, -110, 110),
    "ring8": (-22.5, 22.5, 67.5, 112.5, 157.5, -157.5, -112.5, -67.5),
}
"""Degrees to the right of straight ahead for each channel, in the file's order. The LFE has none and stays silent."""

LAYOUTS = (*AZIMUTHS, "ambix")


def channel_count(layout: str) -> int:
    return 4 if layout == "ambix" else len(AZIMUTHS[layout])


def azimuths_of(layout: str | None) -> tuple[float | None, ...]:
    """Empty if its channels are not speakers."""
    names = (layout or "").split("+")
    return AZIMUTHS.get(layout or "") or tuple(SPEAKERS[name] for name in names if name in SPEAKERS)


def gains(layout: str, azimuth: np.ndarray) -> np.ndarray:
    """(directions, channels): constant power between the two nearest speakers, or AmbiX (W Y Z X, SN3D)."""
    if layout == "ambix":
        angle = np.radians(azimuth)
        return np.stack([np.ones_like(angle), -np.sin(angle), np.zeros_like(angle), np.cos(angle)], axis=1)
    places = azimuths_of(layout)
    speakers = sorted((at, channel) for channel, at in enumerate(places) if at is not None)
    angles, result = [at for at, _ in speakers], np.zeros((len(azimuth), len(places)))
    for alone, (_, channel) in zip(np.eye(len(speakers)), speakers, strict=True):
        nearness = np.interp(azimuth, angles, alone, period=None if layout == "stereo" else 360)
        result[:, channel] = np.sin(np.pi / 2 * nearness)
    return result


def fold_down(channels: int, layout: str | None, outputs: int) -> np.ndarray:
    """The (channels, outputs) matrix that plays a sound on a device. What does not fit is mixed to stereo."""
    if layout == "ambix":
        stereo = gains("ambix", np.array([-90.0, 90.0])).T / 2
    elif layout == B_FORMAT:  # W is 3 dB down, and Y, the third, points left.
        stereo = np.eye(channels, 3) @ np.array([[0.707, 0.707], [0, 0], [0.5, -0.5]])
    elif channels == 1:
        stereo = np.ones((1, 2))
    elif channels <= outputs:
        return np.eye(channels, outputs, dtype=np.float32)
    else:
        stereo = gains("stereo", np.degrees(np.arcsin(np.sin(np.radians(home_azimuths(channels, "stereo", layout))))))
    return (stereo @ (np.eye(2, outputs) if outputs > 1 else np.full((2, 1), 0.5))).astype(np.float32)


def home_azimuths(channels: int, layout: str, own: str | None = None) -> np.ndarray:
    """Where the channels of a sound that has not been placed belong in `layout`. `own` is the layout that it has."""
    if channels > 2 and len(places := azimuths_of(own)) == channels:
        return np.array([at or 0 for at in places], dtype=float)
    if channels == 2 and layout != "ambix":
        return np.array(AZIMUTHS.get(layout, AZIMUTHS["stereo"])[:2], dtype=float)
    known = {1: (0,)} | {len(each): each for each in AZIMUTHS.values()}
    return np.array([at or 0 for at in known.get(channels, np.linspace(-90, 90, channels))], dtype=float)


def channel_map(given: int, wanted: int) -> np.ndarray:
    """Deal channels round in turn: too few are repeated, and too many are averaged."""
    turns = np.arange(max(given, wanted))
    matrix = np.zeros((given, wanted), np.float32)
    matrix[turns % given, turns % wanted] = 1
    return matrix / matrix.sum(axis=0)

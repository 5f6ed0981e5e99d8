"""Power as colour. The scales rise steadily in lightness or run from blue to orange, so they suit the colour-blind."""

import weakref

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.pictures.viewport import Viewport

RANGE_DB = 72.0
CONTRAST = 0.5
"""From 0, which shows the faintest atoms, to 1, which leaves only the strongest bright."""
_BASS_CORNER_HZ, _BASS_DB_PER_OCTAVE = 600.0, 4.5


def _scale(*stops: str) -> np.ndarray:
    colours = np.array([list(bytes.fromhex(stop)) for stop in stops])
    at = np.linspace(0, len(stops) - 1, 256)
    return np.stack([np.interp(at, np.arange(len(stops)), part) for part in colours.T], axis=1).astype(np.uint8)


HEAT = _scale("08090e", "14113a", "3a1470", "6f1f80", "a52f7c", "dc4a63", "f9804f", "fdbf6a", "fffbd0")
TWO_SIDED = _scale("2f7dff", "7cc4f5", "e8e8e0", "ffb45e", "ff6a1f")
DISTINCT = np.array(
    [list(bytes.fromhex(each)) for each in ("56b4e9", "e69f00", "2fd6a4", "f0e442", "7f9bff", "ff7a45", "e58fc4")],
    np.uint8,
)


def bass_weight(hz: np.ndarray) -> np.ndarray:
    """The part of its power that is shown. Music has most of its power in the bass, where the ear needs more too."""
    squared = np.maximum(hz, 10.0) ** 2
    return (squared / (squared + _BASS_CORNER_HZ**2)) ** (_BASS_DB_PER_OCTAVE / 6)


_TOP_LEVELS: weakref.WeakKeyDictionary[Book, float] = weakref.WeakKeyDictionary()


def top_level(book: Book) -> float:
    """The density in dB that a wivigram draws brightest. It does not depend on the zoom."""
    if book not in _TOP_LEVELS:
        _TOP_LEVELS[book] = _top_level(book.replace())  # A view, so that the energies are not kept.
    return _TOP_LEVELS[book]


def _top_level(book: Book) -> float:
    """In a dense sound even the weak atoms are near the strongest, so the top is raised against glare."""
    if not len(book):
        return 0.0
    strongest = book.energy.max()
    strong = np.flatnonzero(book.energy >= strongest / 1000)
    shown = (book.energy[strong] * bass_weight(book.frequency[strong])).max()
    weak = np.median(book.energy[:: len(book) // 2000 + 1])
    top_db, weak_db = 10 * np.log10(np.array([shown, weak]) + 1e-30)
    return float(top_db + np.clip(0.8 * (42 - (top_db - weak_db)), 0, 16))


def brightness(power: np.ndarray, view: Viewport, top_db: float, contrast: float = CONTRAST) -> np.ndarray:
    """From 0 to 1 over the `RANGE_DB` under `top_db`, for `power` (height, width) as it lies in `view`."""
    edges = view.edges()
    weight = bass_weight((edges[:-1] + edges[1:]) / 2).astype(np.float32)
    level = np.log10(np.maximum(power * weight[:, None], np.float32(1e-30)))
    light = np.clip(np.nan_to_num(level * np.float32(10 / RANGE_DB) + np.float32(1 - top_db / RANGE_DB)), 0, 1)
    return light ** np.float32(0.55 * 6**contrast)


def colourise(light: np.ndarray, tints: np.ndarray | None = None) -> np.ndarray:
    """RGB as uint8 (height, width, 3): `brightness` on the heat scale, or each pixel's tint dimmed by it."""
    if tints is None:
        return HEAT.take((light * 255).astype(np.uint8), axis=0)
    light = np.minimum(light * np.sqrt(light) * np.float32(1.5), 1)[..., None]
    return (tints * light + HEAT[0] * (1 - light)).astype(np.uint8)

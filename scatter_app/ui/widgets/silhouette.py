"""Filled curves, as pictures.

A control cannot be heard while the window paints, and Qt takes far longer over a jagged shape than over a picture.
"""

import numpy as np
from PySide6.QtGui import QColor, QImage


def silhouette(above: np.ndarray, below: np.ndarray, height: int, colours: tuple[QColor, QColor]) -> QImage:
    """A column for each pair of sizes, which reach from the middle line (0) to the edge (1)."""
    half = (height + 1) // 2
    distance = np.arange(half, dtype=np.float32)[:, None]
    halves = []
    for sizes, colour in zip((above, below), colours, strict=True):
        cover = np.clip(sizes.astype(np.float32) * half - distance, 0, 1)
        halves.append(_shades(colour).take((cover * 63).astype(np.uint8)))
    pixels = np.concatenate([halves[0][::-1], halves[1]])
    image = QImage(pixels.data, len(above), 2 * half, QImage.Format.Format_RGBA8888_Premultiplied)
    return image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)


def band(lows: np.ndarray, highs: np.ndarray, height: int, colour: QColor) -> QImage:
    """A column for each pair of heights from -1 to 1, filled between them, and at least a pixel thick."""
    rows = np.arange(height, dtype=np.float32)[::-1, None]
    low, high = ((each.astype(np.float32) + 1) * (height - 1) / 2 for each in (lows, highs))
    cover = np.clip(np.minimum(rows - low, high - rows) + 1, 0, 1)
    pixels = _shades(colour).take((cover * 63).astype(np.uint8))
    image = QImage(pixels.data, len(lows), height, QImage.Format.Format_RGBA8888_Premultiplied)
    return image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)


def _shades(colour: QColor) -> np.ndarray:
    shades = np.linspace(0, colour.alphaF(), 64)[:, None] * [colour.red(), colour.green(), colour.blue(), 255]
    return shades.astype(np.uint8).view(np.uint32)

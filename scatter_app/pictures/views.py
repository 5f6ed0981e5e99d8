"""The pictures of a score that the window and `scatter plot` show."""

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.selection import open_ended
from scatter_app.pictures.colours import CONTRAST, DISTINCT, TWO_SIDED, bass_weight, brightness, colourise, top_level
from scatter_app.pictures.redrawing import BLUR_PIXELS, redrawn
from scatter_app.pictures.spectrograms import scalogram, spectrogram
from scatter_app.pictures.viewport import Viewport
from scatter_app.pictures.wivigram import strongest_atoms, wivigram
from scatter_app.rendering.renderer import Renderer
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError

VIEWS = ("wivigram", "tiles", "spectrogram", "scalogram", "residual")
COLOURINGS = ("level", "duration", "molecule", "interference", "pan")
_GREY = (120, 124, 136)
_LIGHT = np.linspace(0, 1, 256)
_SELECTED = np.c_[20 + 215 * _LIGHT**3, 110 + 145 * _LIGHT, 150 + 105 * _LIGHT, np.minimum(600 * _LIGHT, 255)].astype(
    np.uint8
)


def picture(
    score: Score, view: Viewport, name: str = "wivigram", colouring: str = "level", contrast: float = CONTRAST
) -> np.ndarray:
    """RGB as uint8 (height, width, 3). Brightness is set by the source, so that a change of gain shows."""
    if name not in VIEWS or colouring not in COLOURINGS:
        raise ScatterError(f"the views are {', '.join(VIEWS)}, and the colourings {', '.join(COLOURINGS)}")
    if name in ("wivigram", "tiles"):
        style = (name == "tiles", colouring, contrast)
        return redrawn(score, view, style, lambda part: _of_atoms(score, part, *style))
    source = score.analysis.book
    top = float((source.level + 10 * np.log10(bass_weight(source.frequency))).max(initial=-200))
    read = Renderer(score, residual_only=name == "residual").read
    power = (scalogram if name == "scalogram" else spectrogram)(read, score.sample_rate, view)
    return colourise(brightness(power, view, top, contrast))


def _of_atoms(score: Score, view: Viewport, tiles: bool, colouring: str, contrast: float) -> np.ndarray:
    margin = BLUR_PIXELS * view.seconds_per_pixel
    span = open_ended((view.start - margin, view.end + margin), score.seconds)
    power = wivigram(score.books_between(*span), view, tiles=tiles)
    light = brightness(power, view, top_level(score.analysis.book), contrast)
    if colouring == "level":
        return colourise(light)
    book = score.book_between(*span)
    tints = np.vstack([_tints(book, colouring), [_GREY]]).astype(np.uint8)
    return colourise(light, tints[strongest_atoms(book, view)])


def _tints(book: Book, colouring: str) -> np.ndarray:
    """A colour for each atom. Blue is short, destructive or left; orange is long, constructive or right."""
    if colouring == "molecule":
        return np.where(book.molecule[:, None] >= 0, DISTINCT[book.molecule % len(DISTINCT)], _GREY)
    if colouring == "duration":
        side = np.log2(book.duration / 0.025) / 4
    elif colouring == "interference":
        side = np.sign(book.interference) * (0.5 + np.abs(book.interference) * 2)
    else:
        left, right = (np.abs(book.weight[:, channel]) for channel in (0, min(1, book.channels - 1)))
        side = (right - left) / np.maximum(right + left, 1e-30) * 1.5
    return TWO_SIDED[(127.5 * (1 + np.clip(np.nan_to_num(side), -1, 1))).astype(np.uint8)]


def outlines(book: Book, view: Viewport, top_db: float) -> np.ndarray:
    """RGBA as uint8 (height, width, 4): a line around each molecule, where its atoms are strongest and not faint."""
    owners = np.r_[book.molecule, -1][strongest_atoms(book, view)]
    owners[wivigram(book, view) < 10 ** ((top_db - 42) / 10)] = -1
    around = np.pad(owners, 1, constant_values=-1)
    beside = np.maximum.reduce([around[:-2, 1:-1], around[2:, 1:-1], around[1:-1, :-2], around[1:-1, 2:]])
    edge = beside > owners
    image = np.zeros((view.height, view.width, 4), np.uint8)
    image[edge, :3], image[edge, 3] = DISTINCT[beside[edge] % len(DISTINCT)], 190
    return image


def highlight(book: Book, view: Viewport, top_db: float) -> np.ndarray:
    """RGBA as uint8 (height, width, 4): the atoms of `book` in the selection's colour, clear elsewhere."""
    power, image = wivigram(book, view), np.zeros((view.height, view.width, 4), np.uint8)
    lit = np.flatnonzero(power.any(axis=0))
    if len(lit):
        columns = slice(lit[0], lit[-1] + 1)
        light = brightness(power[:, columns], view, top_db, contrast=1 / 3)
        image[:, columns] = _SELECTED.take((light * 255).astype(np.uint8), axis=0)
    return image

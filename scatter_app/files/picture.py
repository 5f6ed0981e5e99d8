"""A view of a score as a PNG with labelled axes. It needs no display."""

from pathlib import Path

import numpy as np

from scatter_app.pictures.colours import CONTRAST
from scatter_app.pictures.viewport import LOWEST_HZ, Viewport
from scatter_app.pictures.views import picture
from scatter_app.rendering.score import Score
from scatter_app.runtime.atomic import atomic_write

_LEFT, _BOTTOM, _INK = 64, 26, "#9aa1b2"


def whole_view(score: Score, width: int = 1400, height: int = 700, log: bool = True) -> Viewport:
    return Viewport(0, max(score.seconds, 1e-3), LOWEST_HZ if log else 0, score.sample_rate / 2, width, height, log)


def save_plot(
    score: Score,
    path: Path,
    view: Viewport,
    name: str = "wivigram",
    colouring: str = "level",
    contrast: float = CONTRAST,
) -> None:
    from PIL import Image, ImageDraw, ImageFont

    page = Image.new("RGB", (view.width + _LEFT, view.height + _BOTTOM), "#14161d")
    pixels = picture(score, view, name, colouring, contrast)
    page.paste(Image.fromarray(np.ascontiguousarray(pixels[::-1])), (_LEFT, 0))
    draw, font = ImageDraw.Draw(page), ImageFont.load_default(12)
    decades = [step * 10**power for power in range(1, 6) for step in (1, 2, 5)]
    for hz in decades if view.log and view.high > 8 * view.low else _round_values(view.low, view.high):
        if 6 <= (y := view.height - view.row_of(hz)) <= view.height:
            draw.line([(_LEFT - 4, y), (_LEFT - 1, y)], _INK)
            draw.text((_LEFT - 7, y), f"{hz / 1000:g} kHz" if hz >= 1000 else f"{hz:g} Hz", _INK, font, "rm")
    for time in _round_values(view.start, view.end):
        if (x := _LEFT + (time - view.start) / view.seconds_per_pixel) < page.width - 20:
            draw.line([(x, view.height), (x, view.height + 3)], _INK)
            draw.text((x, view.height + 7), f"{time:g} s", _INK, font, "mt")
    with atomic_write(path) as temporary:
        page.save(temporary, "PNG")


def _round_values(low: float, high: float) -> np.ndarray:
    decade = 10 ** np.floor(np.log10((high - low) / 12))
    step = next(decade * each for each in (1, 2, 5, 10) if (high - low) / (decade * each) <= 12)
    return np.arange(np.ceil(low / step), high / step) * step

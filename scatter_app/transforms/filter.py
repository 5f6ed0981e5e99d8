"""Filter by frequency, with soft edges."""

from typing import Any

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import GAUSS_WIDTH
from scatter_app.atoms.split import split_in_frequency, splittable
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.parameters import Choice, Number
from scatter_app.transform_kit.reach import Reach

_LONGEST_FRAGMENT = 0.09


class Filter(Transform):
    name = "filter"
    title = "Filter"
    group = "Filter"
    help = "Low-pass, high-pass, band-pass or notch."
    parameters = (
        Choice("type", "Type", ("low", "high", "band", "notch"), "low", "Which frequencies pass."),
        Number("hz", "Frequency", "Hz", 20, 20000, 1000, "The edge, or the middle of the band.", step=1, log=True),
        Number("width", "Width", "oct", 0.02, 8, 1, "The width of a band or notch.", log=True),
        Number("softness", "Softness", "oct", 0.01, 4, 0.5, "How gradual the edges are.", log=True),
        Number("depth", "Depth", "%", 0, 100, 100, "How much of the rest is taken away.", step=1),
    )

    def neutral(self, context: Context) -> bool:
        return context.stays("depth", 0)

    def apply(self, book: Book, context: Context) -> Book:
        # A short atom is wide in frequency. Where one lies across an edge, its parts are filtered one by one.
        for _ in range(3):
            skirt = 3 / (2 * np.pi * GAUSS_WIDTH * book.duration)
            edge = np.maximum(context.at("hz", book.time) * context.at("softness", book.time) / 2, 1.0)
            gains = [self._gain(book.frequency + side * skirt, book.time, context) for side in (-1, -0.5, 0, 0.5, 1)]
            across = (np.ptp(gains, axis=0) > 0.01) & (skirt > edge) & splittable(book)
            across &= book.duration <= _LONGEST_FRAGMENT / 4
            if not across.any():
                break
            wide = book.take(across)
            book = book.exchanged(across, split_in_frequency(wide, wide.duration * 4))
        return book.scaled(self._gain(book.frequency, book.time, context))

    def reach(self, reach: Reach, context: Context) -> Reach:
        return reach.lengthened(at_least=_LONGEST_FRAGMENT)

    def _gain(self, frequency: np.ndarray, times: np.ndarray, context: Context) -> Any:
        octaves = np.log2(np.maximum(frequency, 1e-3) / context.at("hz", times))
        if context["type"] in ("band", "notch"):
            octaves = np.abs(octaves) - context.at("width", times) / 2
        below = 0.5 - 0.5 * np.sin(np.pi * np.clip(octaves / context.at("softness", times), -0.5, 0.5))
        stopped = 1 - below if context["type"] in ("low", "band") else below
        return 1 - stopped * context.at("depth", times) / 100

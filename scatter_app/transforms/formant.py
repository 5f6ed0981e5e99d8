"""Move the resonances of a voice or body, and leave the pitch."""

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.structure.formants import envelope_change
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.parameters import Number
from scatter_app.transforms.pitch import FORMANT_LIMITS


class Formant(Transform):
    name = "formant"
    title = "Formant"
    group = "Pitch"
    help = "Make a voice or instrument seem smaller or larger, at the same pitch."
    parameters = (Number("semitones", "Formant", "st", -12, 12, 0, "How far the resonances move.", step=0.01),)

    def neutral(self, context: Context) -> bool:
        return context.stays("semitones", 0)

    def apply(self, book: Book, context: Context) -> Book:
        """Each partial takes the level that the source had that far below it."""
        ratio = 2 ** (context.at("semitones", book.time) / 12)
        on_partial = (book.kind == Kind.TONAL) & ~book.retuned
        hz = np.where(on_partial, book.carrier_frequency, book.source_frequency)
        change = envelope_change(context.analysis.sound, book.source_time, hz, hz / ratio)
        return book.scaled(np.exp(np.clip(change, *FORMANT_LIMITS) * (book.source == 0)))

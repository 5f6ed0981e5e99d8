"""Move the resonances of a voice or body, and leave the pitch."""

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.note_share import NoteShare
from scatter_app.structure.formants import NoteEnvelope, envelope_change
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
        """Each partial takes the level that its note, or else the source, had that far below it."""
        ratio = 2 ** (context.at("semitones", book.time) / 12)
        on_partial = (book.kind == Kind.TONAL) & ~book.retuned
        hz = np.where(on_partial, book.carrier_frequency, book.source_frequency)
        ratio, change, envelopes = np.broadcast_to(ratio, len(book)), np.zeros(len(book)), context.once(_envelopes)
        rest = book.source == 0
        for number in envelopes.keys() & np.unique(book.note).tolist():
            own = book.note == number
            change[own], rest[own] = envelopes[number].change(book.source_time[own], hz[own], ratio[own]), False
        if rest.any():
            of_source = envelope_change(context.analysis.sound, book.source_time[rest], hz[rest], (hz / ratio)[rest])
            change[rest] = np.clip(of_source, *FORMANT_LIMITS)
        return book.scaled(np.exp(change))


def _envelopes(context: Context) -> dict[int, NoteEnvelope]:
    named = context.scope.selection.soft_regions if context.scope.selection else ()
    return {note.number: NoteEnvelope(note) for note in named if isinstance(note, NoteShare) and note.levels}

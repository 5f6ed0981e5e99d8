"""Tune molecules to a musical scale."""

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.parameters import Choice, Number
from scatter_app.transform_kit.reach import Reach
from scatter_app.warp.fitting import fitted_reach
from scatter_app.warp.warp import Warp, transpose

ROOTS = ("c", "c#", "d", "d#", "e", "f", "f#", "g", "g#", "a", "a#", "b")
SCALES = {
    "major": (0, 2, 4, 5, 7, 9, 11),
    "minor": (0, 2, 3, 5, 7, 8, 10),
    "harmonic-minor": (0, 2, 3, 5, 7, 8, 11),
    "dorian": (0, 2, 3, 5, 7, 9, 10),
    "pentatonic": (0, 2, 4, 7, 9),
    "minor-pentatonic": (0, 3, 5, 7, 10),
    "whole-tone": (0, 2, 4, 6, 8, 10),
    "chromatic": tuple(range(12)),
    "major-chord": (0, 4, 7),
    "minor-chord": (0, 3, 7),
    "fifths": (0, 7),
}
TUNING = Number("tuning", "A4", "Hz", 400, 480, 440, "The pitch of the A above middle C.", step=0.1, fixed=True)


class Snap(Transform):
    name = "snap"
    title = "Snap to scale"
    group = "Pitch"
    help = "Move each tonal molecule to the nearest note of a scale. Its vibrato and glide stay."
    parameters = (
        Choice("root", "Root", ROOTS, "c", "The scale's first note."),
        Choice("scale", "Scale", tuple(SCALES), "major", "The notes to move to."),
        Number("amount", "Amount", "%", 0, 100, 100, "How much of the way each molecule goes.", step=1),
        TUNING,
        Choice(
            "per", "Per", ("atom", "molecule"), "molecule", "Per atom, glides become steps and noise rings in tune."
        ),
    )

    def neutral(self, context: Context) -> bool:
        return context.stays("amount", 0)

    def apply(self, book: Book, context: Context) -> Book:
        if context["per"] == "atom":
            steps = np.where(book.kind == Kind.RESIDUAL, 0, correction(book.frequency, book.time, context))
            return book.replace(frequency=book.frequency * 2 ** (steps / 12), chirp=book.chirp * (steps == 0))
        return _by_molecule(Warp(context).fitted(book).book, context)

    def sketch(self, book: Book, context: Context) -> Book:
        return self.apply(book, context) if context["per"] == "atom" else _by_molecule(book, context)

    def reach(self, reach: Reach, context: Context) -> Reach:
        return fitted_reach(reach)


def _by_molecule(book: Book, context: Context) -> Book:
    """One ratio for all that rides on a molecule's carrier, so that it stays in step."""
    table = context.once(_corrections)
    tonal = book.kind == Kind.TONAL
    rider = np.where(tonal & (book.carrier >= 0), context.analysis.molecule_on(book.carrier), -1)
    molecule = np.where(rider >= 0, rider, book.molecule)
    known = (molecule >= 0) & (molecule < len(table) - 1)
    alone = np.where(tonal, correction(book.carrier_frequency, book.time, context), 0)
    # The table's last entry serves molecule -1.
    return transpose(book, 2 ** (np.where(known, table[np.where(known, molecule, -1)], alone) / 12))


def correction(hz: np.ndarray, times: np.ndarray, context: Context) -> np.ndarray:
    """The semitones toward the nearest note."""
    degree = (12 * np.log2(np.maximum(hz, 8) / context["tuning"]) + 9 - ROOTS.index(context["root"])) % 12
    notes = np.array([*SCALES[context["scale"]], 12])
    nearest = notes[np.searchsorted((notes[1:] + notes[:-1]) / 2, degree)]
    return (nearest - degree) * context.at("amount", times) / 100


def _corrections(context: Context) -> np.ndarray:
    book = context.whole()
    book = book.take((book.kind == Kind.TONAL) & (book.molecule >= 0))
    energy = np.bincount(book.molecule, book.energy)
    hz, times = (
        np.bincount(book.molecule, book.energy * column) / np.maximum(energy, 1e-300)
        for column in (book.carrier_frequency, book.time)
    )
    return np.r_[np.where(energy > 0, correction(hz, times, context), 0), 0]

"""The notes of the source, followed through the edits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.regions import Grains, Picked
from scatter_app.document import edits
from scatter_app.document.document import Document
from scatter_app.notes.note import Note
from scatter_app.notes.ownership import owned_grains, owners
from scatter_app.notes.transcription import Transcription
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress
from scatter_app.structure.analysis import Analysis
from scatter_app.structure.molecules import strongest_of_each

_FAINT = 1e-6
"""A note's tail ends where its grains stay below this part of the power of its loudest atom."""


@dataclass(frozen=True, eq=False)
class NoteMap:
    """A transcription laid over the atoms of one analysis. Notes are known by their place in it."""

    analysis: Analysis
    transcription: Transcription

    @cached_property
    def _source_rows(self) -> np.ndarray:
        """By id. The last entry stands for every id that the analysis does not have."""
        rows = np.full(int(self.analysis.book.id.max(initial=-1)) + 2, -1)
        rows[self.analysis.book.id] = np.arange(len(self.analysis.book))
        return rows

    @cached_property
    def _owners(self) -> np.ndarray:
        return np.r_[owners(self.analysis.book, self.transcription.partials), -1]

    def _rows(self, book: Book) -> np.ndarray:
        return self._source_rows[np.clip(book.id, -1, len(self._source_rows) - 1)]

    def placed(self, score: Score) -> dict[int, Note]:
        """Each note as it is after the chain, going by its strongest atom. A note whose atoms are gone is left out."""
        book, source, notes = score.book, self.analysis.book, self.transcription.notes
        book = book.take(self._owners[self._rows(book)] >= 0)
        rows = self._rows(book)
        owner, placed = self._owners[rows], {}
        had_atoms = np.isin(np.arange(len(notes)), self._owners)
        leads = strongest_of_each(owner, book.energy, len(notes))
        area, source_area = (
            np.bincount(own + 1, _areas(atoms), len(notes) + 1)[1:]
            for own, atoms in ((owner, book), (self._owners[:-1], source))
        )
        for number, (note, lead) in enumerate(zip(notes, leads.tolist(), strict=True)):
            if lead >= 0:
                times = book.time[lead] + ([note.start, note.end] - book.source_time[lead]) * book.time_scale[lead]
                was = self.analysis.carriers.at(book.source_time[[lead]], source.frequency[rows[[lead]]])
                ratio = max(float(book.carrier_frequency[lead]), 1) / max(float(was["carrier_frequency"][0]), 1)
                midi, gain = (
                    note.midi + round(12 * np.log2(ratio)),
                    20 * np.log10(area[number] / source_area[number] + 1e-9),
                )
                changed = replace(note, midi=midi, frequency=note.frequency * ratio, level=note.level + float(gain))
            elif had_atoms[number]:
                continue
            else:
                times, changed = np.array([score.from_source(note.start), score.from_source(note.end)]), note
            placed[number] = replace(changed, start=float(times.min()), end=float(times.max()))
        return placed

    def selected(self, atoms: Book) -> set[int]:
        """The notes that have most of their energy among `atoms`."""
        rows, count = np.unique(self._rows(atoms)), len(self.transcription.notes) + 1
        rows, energy = rows[rows >= 0], self.analysis.book.energy
        part, whole = (np.bincount(self._owners[:-1][at] + 1, energy[at], count)[1:] for at in (rows, slice(None)))
        return set(np.flatnonzero(part > whole / 2).tolist())

    def region(self, score: Score, numbers: Sequence[int], progress: Progress = no_progress) -> Picked:
        """The atoms of some notes as they are after the chain, and their share of the residual."""
        if self.analysis.draft:
            raise ScatterError("The atoms are still being found. Notes can be selected once they are.")
        book = score.book_before(len(score.chain.steps))
        atoms = book.take(np.isin(self._owners[self._rows(book)], numbers))
        if not len(atoms):
            raise ScatterError("That note is too quiet to have atoms of its own. Analyse at Best quality to reach it.")
        loudest = self.analysis.book.power[self._rows(atoms)].max()
        ids, times = [np.zeros(0, np.int64)], [float(atoms.source_time[0])]
        for grains, owner in owned_grains(self.analysis, self.transcription.partials, numbers, progress):
            own = np.isin(owner, numbers)
            ids.append(grains.id[own])
            times += np.unique(grains.time[own & (grains.power > _FAINT * loudest)]).tolist()
        return Picked.with_grains(atoms, Grains.of(np.concatenate(ids), (min(times) - 1e-3, max(times) + 1e-3)))


def _areas(book: Book) -> np.ndarray:
    """Amplitude times length in the source. Unlike energy, its sum stays the same when a step splits atoms."""
    return np.sqrt(book.power) * book.duration / np.abs(book.time_scale)


def retune(document: Document, semitones: float) -> None:
    edits.change(document, "pitch", semitones=semitones)

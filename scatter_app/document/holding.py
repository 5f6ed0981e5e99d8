"""Turn what the user picks or draws into a selection that stays on the same sound."""

from __future__ import annotations

import weakref
from dataclasses import replace

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.cutting import Pieces
from scatter_app.atoms.moves import SourceFrame
from scatter_app.atoms.regions import ALWAYS, Grains, Picked, Probe, Range, Ranges, Region
from scatter_app.atoms.selection import Held, Selection, hull
from scatter_app.atoms.synthesis import synthesize
from scatter_app.pictures.viewport import nearest_note
from scatter_app.rendering.score import Score
from scatter_app.transform_kit.atom_clip import AtomClip
from scatter_app.transform_kit.chance import source_number
from scatter_app.transforms.clip import used_span

_STRONG = 0.03
"""The part of the strongest one's energy from which atoms and partials stand for a thing."""
_MOST_SECONDS_OF_A_NOTE = 20.0
_ATTACK, _TAIL = 0.1, 0.003
"""A note starts and ends where its samples pass these parts of its peak."""
_INSERTED: weakref.WeakKeyDictionary[AtomClip, dict[tuple[int, str], Selection]] = weakref.WeakKeyDictionary()


def held(score: Score, selection: Selection) -> Selection:
    """A selection of the sound after the last step, in the source's coordinates."""
    if all(region.held for _, region in selection.parts):
        return selection
    return Selection(tuple((operation, _held(score, region)) for operation, region in selection.parts))


def _held(score: Score, region: Region) -> Region:
    if isinstance(region, Picked) and region.ids is not None:
        books = map(score.source_book, (0, *(guest.source for guest in score.movers().guests)))
        atoms = Book.join([book.take(np.isin(book.source_id, region.ids)) for book in books])
        return picked(atoms, with_residual=region.with_residual, grains=region.grains)
    (fixed,) = (each for _, each in score.movers().hold(Selection.of(region), score.seconds).parts)
    if isinstance(fixed, Held) and isinstance(region, Ranges) and region.outline is None:
        return replace(fixed, measured=_mostly_in(region, score.book_between(*ALWAYS)))
    return fixed


def _mostly_in(region: Region, book: Book) -> Grains:
    """The atoms of the recording that have most of their energy in `region`. Steps may have split them."""
    own = book.source == 0
    margin = np.bincount(book.source_id[own], np.where(region.mask(book), book.energy, -book.energy)[own])
    return Grains.of(np.flatnonzero(margin > 0), ALWAYS)


def picked(atoms: Book, *, with_residual: bool = True, grains: Grains | None = None) -> Held:
    """Atoms as their sources have them, and the residual under them."""
    atoms = SourceFrame[Selection](()).view(Pieces(atoms))
    region = replace(Picked.of(atoms, with_residual=with_residual), grains=grains)
    if not len(atoms):
        return Held(region, (), region.span)
    first, last = atoms.source_support
    reach = hull(((float(first.min()), float(last.max())), region.span, grains.times if grains else None)) or ALWAYS
    sources = tuple((source, reach) for source in np.unique(atoms.source).tolist())
    main = atoms.take(atoms.source == atoms.source[np.argmax(atoms.energy)])
    span = region.span if reach[1] - reach[0] > _MOST_SECONDS_OF_A_NOTE else audible_span(main)
    return Held(
        replace(region, span=reach), sources, span, hz=_band(main), label=_label(main, span), probes=_probes(main)
    )


def audible_span(book: Book) -> Range:
    """From the attack of some atoms to the end of their tail. The atoms reach further, but there they cancel."""
    rate, first = book.sample_rate, round(book.support[0].min() * book.sample_rate)
    size = np.abs(synthesize(book, first, max(round(book.support[1].max() * rate) - first, 0) + 1)).max(axis=1)
    start, end = np.argmax(size >= _ATTACK * size.max()), len(size) - np.argmax(size[::-1] >= _TAIL * size.max())
    return float(first + start) / rate, float(first + end) / rate


def inserted(score: Score, index: int) -> Selection:
    """All that the insert step at `index` brings in."""
    step, movers = score.chain.steps[index], score.movers(index + 1)
    if movers is score.movers(index):
        return Selection()
    clip, source, label = step.values["atoms"], movers.steps[-1].guest.source, step.title or "Paste"
    known = _INSERTED.setdefault(clip, {})
    if (source, label) not in known:
        known[source, label] = Selection.of(_all_of(clip, score.source_book(source), source, label))
    return known[source, label]


def clipped(score: Score, index: int) -> Selection:
    """All that the clip step at `index` brings in."""
    step = score.chain.steps[index]
    if step.bypass or step.values["sound"] is None:
        return Selection()
    source, span = source_number(step.seed), used_span(step.values)
    probes = tuple(Probe(source, -1, float(time), 1000.0) for time in np.linspace(*span, 4)[1:3])
    label = step.title or str(step.values["sound"])
    return Selection.of(Held(Ranges(), ((source, ALWAYS),), span, label=label, probes=probes))


def _all_of(clip: AtomClip, atoms: Book, source: int, label: str) -> Held:
    atoms = SourceFrame[Selection](()).view(Pieces(atoms))
    probes = _probes(atoms) if len(atoms) else (Probe(source, -1, float(clip.book.time[0]), 1000.0),)
    span = clip.span or (float(clip.book.time.min()), float(clip.book.time.max()))
    band = _band(atoms) if len(atoms) else ALWAYS
    return Held(Ranges(), ((source, ALWAYS),), span, hz=band, label=label, probes=probes)


def _strong(atoms: Book) -> Book:
    return atoms.take(atoms.energy >= _STRONG * atoms.energy.max())


def _band(atoms: Book) -> Range:
    hz = _strong(atoms).frequency
    return float(hz.min()), float(hz.max())


def _probes(atoms: Book) -> tuple[Probe, ...]:
    """The strongest atom, and the first, last, lowest and highest of the strong ones."""
    atoms = _strong(atoms)
    time, hz = np.clip(atoms.time, atoms.gate_start, atoms.gate_end), atoms.frequency
    rows = dict.fromkeys((atoms.energy.argmax(), time.argmin(), time.argmax(), hz.argmin(), hz.argmax()))
    return tuple(Probe(int(atoms.source[row]), int(atoms.id[row]), float(time[row]), float(hz[row])) for row in rows)


def _label(atoms: Book, span: Range) -> str:
    """A pitched thing goes by its lowest strong partial."""
    tonal = atoms.take(atoms.kind == Kind.TONAL)
    if len(atoms) == 1 or span[1] - span[0] > _MOST_SECONDS_OF_A_NOTE:
        return "Atom" if len(atoms) == 1 else "Selection"
    if tonal.energy.sum() <= 0.5 * atoms.energy.sum():
        return "Hit"
    partial = np.unique(tonal.molecule, return_inverse=True)[1]
    energy = np.bincount(partial, tonal.energy)
    hz = np.bincount(partial, tonal.energy * tonal.carrier_frequency) / np.maximum(energy, 1e-300)
    return nearest_note(float(hz[energy >= _STRONG * energy.max()].min()))[0]

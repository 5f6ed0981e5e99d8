"""Learn the atoms of a block from examples: the envelopes, lengths and frequencies that recur in them.

Each example is pursued over Gaussian and damped atoms, which are refined until they fit it. The atoms of all examples
are then quantised: those that are nearly alike become one, at their mean, and the ones that held most are kept.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import DAMPING, GAUSS_WIDTH, Shape
from scatter_app.atoms.sound import Sound
from scatter_app.decoding.listing import sound_files
from scatter_app.decoding.streaming import stream_sound
from scatter_app.pursuit.dictionary import LEARNED_SECONDS, Block, Dictionary, LearnedAtom
from scatter_app.pursuit.methods import pursue_whole
from scatter_app.pursuit.settings import Settings
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, part_of

EXAMPLE_SECONDS = 3.0
MOST_EXCERPTS, MOST_FILES = 6, 96
ALIKE = 0.95
"""Atoms whose squared correlation is above this become one."""
_ATOMS_FOR_EACH_KEPT = 3
_TEACHER = Dictionary(
    (
        Block.of("gabor", shortest=256, longest=32768),
        Block.of("damped", shortest=2048, longest=65536, overlap=32, favour=0.8),
    )
)


def with_learned_atoms(settings: Settings, sound: Sound, progress: Progress) -> Settings:
    """Learned blocks that have no atoms yet learn them from excerpts of `sound`."""
    if not any(block.type == "learned" and not block["atoms"] for block in settings.atoms.blocks):
        return settings
    length = round(EXAMPLE_SECONDS * sound.sample_rate)
    every = range(0, max(sound.frames - length // 2, 1), length)
    starts = [start for start in every if sound.samples[start : start + length].any()] or [0]
    starts = starts[:: -(-len(starts) // MOST_EXCERPTS)]
    examples = [partial(Sound, sound.samples[start : start + length], sound.sample_rate) for start in starts]
    blocks = (
        _taught(block, examples, progress) if block.type == "learned" and not block["atoms"] else block
        for block in settings.atoms.blocks
    )
    return replace(settings, dictionary=replace(settings.atoms, blocks=tuple(blocks)))


def learned_from_folder(dictionary: Dictionary, folder: Path, progress: Progress) -> Dictionary:
    """With the atoms of its learned blocks taken from the openings of the sounds under `folder`."""
    if not any(block.type == "learned" for block in dictionary.blocks):
        raise ScatterError(f"the dictionary '{dictionary.name}' has no learned block to teach; 'learned' has one")
    if not (paths := list(sound_files(folder, lambda path, cause: None))):
        raise ScatterError(f"{folder}: holds no sound files")
    examples = [partial(_opening, path) for path in paths[:: -(-len(paths) // MOST_FILES)]]
    blocks = [_taught(block, examples, progress) if block.type == "learned" else block for block in dictionary.blocks]
    if any(block.type == "learned" and not block["atoms"] for block in blocks):
        raise ScatterError(f"{folder}: its sound files are all silent or unreadable")
    return replace(dictionary, blocks=tuple(blocks))


def _opening(path: Path) -> Sound:
    """Silence stands for a file that cannot be read."""
    parts, rate = [np.zeros(1, np.float32)], 44100
    with suppress(ScatterError), closing(stream_sound(path)) as blocks:  # type: ignore[type-var]
        for block in blocks:
            parts.append(block.samples.mean(axis=1))
            rate = block.sample_rate
            if sum(map(len, parts)) >= EXAMPLE_SECONDS * rate:
                break
    return Sound(np.concatenate(parts)[: round(EXAMPLE_SECONDS * rate)], rate)


def _taught(block: Block, examples: Sequence[Callable[[], Sound]], progress: Progress) -> Block:
    most = max(_ATOMS_FOR_EACH_KEPT * block["count"] // len(examples), 8)
    settings = Settings("omp", 40, most, weighting="none", dictionary=_TEACHER, refine=True)
    books = [
        pursue_whole(example(), settings, part_of(progress, number / len(examples), (number + 1) / len(examples)))
        for number, example in enumerate(examples)
    ]
    return block.changed(atoms=_quantised(books, block["count"]))


def _quantised(books: Sequence[Book], count: int) -> list[LearnedAtom]:
    """Every example counts alike. An atom is worth the root of its share, so many middling uses beat one large."""
    shape, seconds, hz = (
        np.concatenate([getattr(book, name) for book in books]) for name in ("shape", "duration", "frequency")
    )
    worth = np.concatenate([np.sqrt(book.energy / (book.energy.sum() or 1)) for book in books])
    free, found = (seconds >= LEARNED_SECONDS[0]) & (seconds <= LEARNED_SECONDS[1]) & (worth > 0), []
    for leader in np.argsort(-worth, kind="stable"):
        if free[leader]:
            likeness = _likeness(shape[leader], seconds[leader], seconds, hz - hz[leader])
            alike = free & (shape == shape[leader]) & (likeness > ALIKE)
            free &= ~alike
            length, pitch = (float(np.average(each[alike], weights=worth[alike])) for each in (seconds, hz))
            atom = LearnedAtom(Shape(shape[leader]).name.lower(), round(length, 5), round(pitch, 3))
            found.append((-worth[alike].sum(), atom))
    return [atom for _, atom in sorted(found)[:count]]


def _likeness(shape: int, one: float, others: np.ndarray, hz_apart: np.ndarray) -> np.ndarray:
    """The squared correlation of damped atoms that start together, or of Gaussian ones with one centre."""
    beat = 2 * np.pi * hz_apart * one * others
    if shape == Shape.DAMPED:
        return 4 * one * others / ((one + others) ** 2 + (beat / DAMPING) ** 2)
    squares = one**2 + others**2
    return 2 * one * others / squares * np.exp(-((GAUSS_WIDTH * beat) ** 2) / squares)

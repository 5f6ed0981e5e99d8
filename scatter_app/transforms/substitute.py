"""Give atoms another shape."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from scatter_app.atoms import envelopes
from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.envelopes import Shape
from scatter_app.atoms.sound import Sound, excerpt
from scatter_app.pursuit.settings import Settings
from scatter_app.transform_kit import timbres
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.parameters import Choice, Number, SoundFile
from scatter_app.transform_kit.reach import Reach
from scatter_app.transforms.bleed import lengthen, lengthened_reach

_ENVELOPES = {
    "gabor": Shape.GAUSS,
    "damped": Shape.DAMPED,
    "reversed": Shape.REVERSED_DAMPED,
    "hann": Shape.HANN,
    "fof": Shape.FOF,
}
_SHAPES = (*_ENVELOPES, "chirp", "harmonic", "noise", "impulse", "grain")
_LIKENESS = {"gabor": 1, "hann": 0.9, "damped": 0.9, "reversed": 0.9, "fof": 0.95, "harmonic": 0.8, "chirp": 0.2}
"""About how well each shape correlates with a Gaussian atom."""
_GRAIN_SECONDS = 0.06
_GRAIN_ATOMS = 24


class Substitute(Transform):
    name = "substitute"
    title = "Substitute"
    group = "Substitute"
    help = "Give atoms another shape of the same energy."
    random = rings = True
    parameters = (
        Choice("shape", "Shape", _SHAPES, "damped", "What each atom becomes."),
        Number("morph", "Morph", "%", 0, 100, 100, "From the atoms as they are to the new shape alone.", step=1),
        Number("length", "Length", "×", 0.1, 32, 2, "How long the new shape is, against the atom.", log=True),
        Number("octaves", "Sweep", "oct", -3, 3, 1, "How far a chirp glides."),
        SoundFile("grain", "Grain from", "The sound whose loudest 60 ms is the grain."),
    )

    def lacks(self, values: Mapping[str, Any]) -> str | None:
        return "grain=FILE" if values["shape"] == "grain" and values["grain"] is None else None

    def neutral(self, context: Context) -> bool:
        return context.stays("morph", 0) or self.lacks(context.values) is not None

    def apply(self, book: Book, context: Context) -> Book:
        morph = np.pi / 2 * context.at("morph", book.time) / 100
        # Old and new are alike and in phase, so they add up to more than their energies do.
        length = context.at("length", book.time)
        likeness = _LIKENESS.get(context["shape"], 0) * np.sqrt(2 * length / (1 + length**2))
        level = (1 + likeness * np.sin(2 * morph)) ** -0.5
        old, new = (
            book.scaled(level * np.where(morph < np.pi / 2, np.cos(morph), 0)),
            book.scaled(level * np.sin(morph)),
        )
        # The residual is noise already, and far too dense for shapes of many parts. It takes their envelope alone.
        noise = new.kind == Kind.RESIDUAL
        shape = context["shape"]
        if shape not in ("impulse", "grain"):
            new = lengthen(new, context.at("length", new.time))
        residual = new.take(noise) if shape not in _ENVELOPES else timbres.reshaped(new.take(noise), _ENVELOPES[shape])
        return Book.join([old, self._voiced(new.take(~noise), context), residual])

    def growth(self, context: Context) -> float:
        parts = {"harmonic": timbres.HARMONICS, "noise": timbres.NOISE_PARTIALS, "grain": _GRAIN_ATOMS}
        return float(parts.get(context["shape"], 1) + (not context.stays("morph", 100)))

    def reach(self, reach: Reach, context: Context) -> Reach:
        # A lopsided shape moves its centre by up to its length.
        reach = lengthened_reach(reach, max(context.extremes("length")[1], 1)).lengthened(3)
        return reach.lengthened(at_least=4 * _GRAIN_SECONDS * 2**timbres.GRAIN_RANGE * (context["shape"] == "grain"))

    def _voiced(self, book: Book, context: Context) -> Book:
        shape = context["shape"]
        if shape in _ENVELOPES:
            return timbres.reshaped(book, _ENVELOPES[shape])
        if shape == "chirp":
            return timbres.chirped(book, context.at("octaves", book.time))
        if shape == "harmonic":
            return timbres.harmonic_stack(book)
        if shape == "noise":
            return timbres.noise_burst(book, context.seed)
        return timbres.impulse(book) if shape == "impulse" else timbres.grain_of(book, *context.once(_grain))


def _grain(context: Context) -> tuple[Book, float]:
    """The loudest moment of the chosen sound as a few atoms, and the frequency of the strongest."""
    from scatter_app.pursuit.run import pursue

    sound: Sound = context["grain"].sound
    mono = sound.samples[:, np.argmax(np.abs(sound.samples).max(axis=0))].astype(np.float64)
    size = max(round(_GRAIN_SECONDS * sound.sample_rate), 32)
    sums = np.cumsum(np.pad(mono**2, (size // 2, size // 2)))
    centre = int(np.argmax(sums[size // 2 :] - sums[: -(size // 2)])) - size // 4
    cut = excerpt(mono, centre - size // 2, centre - size // 2 + size)
    cut *= envelopes.envelope(Shape.HANN, np.arange(size) / size - 0.5)
    scales = (16, int(np.clip(2 ** np.ceil(np.log2(size)), 16, 65536)))
    grain = pursue(Sound(cut, sound.sample_rate), Settings(max_atoms=_GRAIN_ATOMS, scales=scales, weighting="none"))
    if not len(grain):
        return grain, 440.0
    centred = grain.replace(time=grain.time - size / 2 / sound.sample_rate).scaled(grain.energy.sum() ** -0.5)
    return centred, max(float(grain.frequency[np.argmax(grain.energy)]), 40.0)

"""Give each atom its own place among the speakers."""

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.decoding.layouts import DISCRETE
from scatter_app.transform_kit import speakers
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.chance import keys_of, signed
from scatter_app.transform_kit.parameters import Choice, Number

_RULES = ("random", "frequency", "duration", "level", "kind", "time")


class Spatialize(Transform):
    name = "spatialize"
    title = "Spatialize"
    group = "Space"
    help = "Place each atom or molecule among the speakers, at constant power."
    random = True
    parameters = (
        Choice("layout", "Speakers", speakers.LAYOUTS, "stereo", "The channels of the result."),
        Choice("by", "Place by", _RULES, "random", "What decides the place, from left to right."),
        Number("spread", "Spread", "%", -100, 100, 100, "How much of the space is used; below 0, mirrored.", step=1),
        Number("rotation", "Rotation", "°", -3600, 3600, 0, "Turns the whole scene to the right.", step=1),
        Choice("per", "Per", ("atom", "molecule"), "molecule", "Place each atom, or keep molecules whole."),
    )

    def apply(self, book: Book, context: Context) -> Book:
        layout = context["layout"]
        widest = 30 if layout == "stereo" else 180
        azimuth = _places(book, context) * widest * context.at("spread", book.time) / 100
        azimuth = (azimuth + context.at("rotation", book.time) + 180) % 360 - 180
        if layout == "stereo":  # What is behind the listener is heard in front.
            azimuth = np.degrees(np.arcsin(np.sin(np.radians(azimuth))))
        return book.replace(weight=_as_one_channel(book)[:, None] * speakers.gains(layout, azimuth))

    def others(self, book: Book, context: Context) -> Book:
        layout = context["layout"]
        alike = (layout == "ambix") == (context.layout == "ambix") or context.layout == DISCRETE
        if book.channels == speakers.channel_count(layout) and alike:
            return book
        if context.layout == "ambix":  # Four virtual microphones, as wide as a quad's speakers.
            corners = np.array(speakers.AZIMUTHS["quad"], dtype=float)
            return book.replace(
                weight=book.weight @ speakers.gains("ambix", corners).T @ speakers.gains(layout, corners) / 2
            )
        homes = speakers.home_azimuths(book.channels, layout, context.layout)
        return book.replace(weight=book.weight @ speakers.gains(layout, homes))

    def leaving(self, context: Context) -> Book:
        return context.entering.replace(weight=np.zeros((0, speakers.channel_count(context["layout"]))))

    def layout(self, context: Context) -> str:
        return context["layout"]


def _as_one_channel(book: Book) -> np.ndarray:
    """A weight with the power of all channels and the phase of their sum, or of the first loud one if they cancel."""
    total, size = book.weight.sum(axis=1), np.abs(book.weight)
    loud = book.weight[np.arange(len(book)), np.argmax(size >= 0.5 * size.max(axis=1, keepdims=True), axis=1)]
    return np.sqrt(book.power) * np.exp(1j * np.angle(np.where(np.abs(total) > 0.1 * np.abs(loud), total, loud)))


def _measure(book: Book, rule: str) -> np.ndarray:
    if rule in ("frequency", "duration"):
        return np.log2(np.maximum(getattr(book, rule), 1e-6 if rule == "duration" else 16))
    return np.array(getattr(book, rule))


def _survey(context: Context) -> tuple[np.ndarray, float, float]:
    """Each molecule's mean measure, and the measures that go to the far left and right."""
    book = context.chosen()
    if not len(book):
        return np.zeros(0), 0.0, 1.0
    measure, member = _measure(book, context["by"]), book.molecule >= 0
    labels, energy = book.molecule[member], book.energy[member]
    means = np.bincount(labels, measure[member] * energy) / np.maximum(np.bincount(labels, energy), 1e-300)
    # Weighing by amplitude spreads what is heard, instead of the many faint atoms.
    weights = np.sqrt(book.energy) + 1e-30
    low, high = (
        context.span
        if context["by"] == "time"
        else np.quantile(measure, [0.03, 0.97], weights=weights, method="inverted_cdf")
    )
    return means if context["per"] == "molecule" else np.zeros(0), low, high


def _places(book: Book, context: Context) -> np.ndarray:
    """From -1 (left) to 1 (right) for each atom."""
    if context["by"] == "random":
        return signed(keys_of(book, context["per"]), context.seed, "place")
    if context["by"] == "kind":  # Tones left, attacks right, the residual between or, in a circle, all evenly apart.
        return np.array([-1, 1, 0])[book.kind] * (1 if context["layout"] == "stereo" else 2 / 3)
    means, low, high = context.once(_survey)
    measure, known = _measure(book, context["by"]), (book.molecule >= 0) & (book.molecule < len(means))
    measure[known] = means[book.molecule[known]]
    # In a circle both ends would meet behind the listener, so they stop short.
    widest = 1 if context["layout"] == "stereo" else 0.8
    return widest * np.clip((2 * measure - low - high) / max(high - low, 1e-9), -1, 1)

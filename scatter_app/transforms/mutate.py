"""Turn one sound into another, atom by atom."""

import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.transform_kit.base import Context, Guest, Transform
from scatter_app.transform_kit.chance import copy_ids, source_number
from scatter_app.transform_kit.parameters import Choice, SoundFile
from scatter_app.transform_kit.speakers import channel_map
from scatter_app.transform_kit.thinning import Ranking, missing, thin, thinning_parameters
from scatter_app.warp.warp import transpose


class Mutate(Transform):
    name = "mutate"
    title = "Mutate"
    group = "Granular"
    help = "Let the sound evaporate while a second one coalesces in its place."
    random = True
    parameters = (
        SoundFile("into", "Into", "The sound to turn into."),
        *thinning_parameters("How far the change has gone by the end."),
        Choice("fit", "Fit", ("stretch", "cut"), "stretch", "Stretch the second sound to fit, or leave its speed."),
    )

    def lacks(self, values: Mapping[str, Any]) -> str | None:
        return "into=FILE" if values["into"] is None else None

    def neutral(self, context: Context) -> bool:
        return context["into"] is None or context.stays("amount", 0)

    def apply(self, book: Book, context: Context) -> Book:
        return thin(book, context, rising=True)

    def guest(self, context: Context) -> Guest:
        analysis, host = context["into"].analysis(), context.entering
        (start, end), ranking = context.span, Ranking(analysis.book, context)
        factor = (
            float(np.clip((end - start) / analysis.sound.seconds, 0.1, 100)) if context["fit"] == "stretch" else 1.0
        )
        channels = channel_map(analysis.sound.channels, host.channels)
        source = source_number(zlib.crc32(f"{analysis.sound.name} {analysis.sound.frames}".encode()))

        def prepare(book: Book) -> Book:
            times = start + book.time * factor
            # The last to go are the first to come.
            present = 1 - ranking(book) < missing(times, context, rising=True)
            book = transpose(book.take(present & (times <= context.bounds[1])), 1.0, factor)
            return book.replace(
                time=book.time + start,
                weight=book.weight @ channels,
                id=copy_ids(book.id, context.seed, 0),
                source=source,
                source_id=copy_ids(book.id, source, 0),
                molecule=-1,
                carrier=-1,
                retuned=True,
                sample_rate=host.sample_rate,
                seconds=host.seconds,
            )

        return Guest(analysis, source, prepare, start, factor)

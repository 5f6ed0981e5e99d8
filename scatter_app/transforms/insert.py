"""Add pasted or drawn atoms."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.transform_kit.base import Context, Guest, Transform
from scatter_app.transform_kit.chance import copy_ids, source_number
from scatter_app.transform_kit.parameters import Atoms, Number, Switch
from scatter_app.transform_kit.speakers import channel_map


class Insert(Transform):
    name = "insert"
    title = "Insert"
    group = "Edit"
    help = "Add atoms that were pasted or drawn in the window."
    parameters = (
        Atoms("atoms", "Atoms", "What to add."),
        Number("seconds", "Offset", "s", -86400, 86400, 0, "How much later than they were.", step=0.001, fixed=True),
        Number("db", "Gain", "dB", -96, 48, 0, "Their change in level.", step=0.1, fixed=True),
        Switch(
            "follow", "Follow", False, "The offset is the moment of the source at which they start, wherever that is."
        ),
    )

    def lacks(self, values: Mapping[str, Any]) -> str | None:
        return "atoms" if values["atoms"] is None else None

    def neutral(self, context: Context) -> bool:
        return context["atoms"] is None or not len(context["atoms"].book)

    def leaving(self, context: Context) -> Book:
        clip = context["atoms"]
        end = float(clip.book.time.max()) if clip.span is None else clip.span[1]
        return context.entering.replace(seconds=max(context.entering.seconds, end + context.once(_offset)))

    def guest(self, context: Context) -> Guest:
        clip, host, offset = context["atoms"], context.entering, context.once(_offset)
        source, seed, gain = source_number(context.seed), context.seed, np.float32(10 ** (context["db"] / 20))

        def prepare(book: Book) -> Book:
            ids = copy_ids(book.id, seed, 0)
            return book.replace(
                time=book.time + offset,
                weight=book.weight @ channel_map(book.channels, host.channels) * gain,
                id=ids,
                source_id=ids,
                source=source,
                retuned=book.retuned | (book.sample_rate != host.sample_rate),
                sample_rate=host.sample_rate,
                seconds=host.seconds,
            )

        return Guest(clip.book, source, prepare, offset, events=clip.events)


def _offset(context: Context) -> float:
    if not context["follow"]:
        return float(context["seconds"])
    clip, rate = context["atoms"], context.entering.sample_rate
    start = float(context.from_source(np.array([context["seconds"]]))[0])
    # Whole frames, so that what is pasted has the very samples that were copied.
    return round((start - (clip.span or (0.0, 0.0))[0]) * rate) / rate

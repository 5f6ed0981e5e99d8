"""Add pasted or drawn atoms."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.transform_kit.base import Context, Guest, Transform
from scatter_app.transform_kit.chance import copy_ids
from scatter_app.transform_kit.parameters import Atoms, Number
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
    )

    def lacks(self, values: Mapping[str, Any]) -> str | None:
        return "atoms" if values["atoms"] is None else None

    def neutral(self, context: Context) -> bool:
        return context["atoms"] is None or not len(context["atoms"].book)

    def apply(self, book: Book, context: Context) -> Book:
        return book

    def leaving(self, context: Context) -> Book:
        end = float(context["atoms"].book.time.max()) + context["seconds"]
        return context.entering.replace(seconds=max(context.entering.seconds, end))

    def guest(self, context: Context) -> Guest:
        return Guest(context.once(placed))


def placed(context: Context) -> Book:
    book, host = context["atoms"].book, context.entering
    return book.replace(
        time=book.time + context["seconds"],
        weight=book.weight @ channel_map(book.channels, host.channels) * np.float32(10 ** (context["db"] / 20)),
        id=copy_ids(book.id, context.seed, 0),
        retuned=book.retuned | (book.sample_rate != host.sample_rate),
        sample_rate=host.sample_rate,
        seconds=host.seconds,
    )

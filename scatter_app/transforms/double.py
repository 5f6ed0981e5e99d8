"""Make a second copy of a note, to be edited as a note of its own."""

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.note_share import COPIES
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.parameters import Number


class Double(Transform):
    name = "double"
    title = "Duplicate note"
    group = "Edit"
    help = "Add a copy of the notes in scope."
    parameters = (Number("copy", "Copy", "", 1, COPIES - 1, 1, "Which copy it is.", step=1, whole=True, fixed=True),)

    def apply(self, book: Book, context: Context) -> Book:
        notes = book.take(book.note >= 0)
        return Book.join([book, notes.replace(note=notes.note // COPIES * COPIES + np.int32(context["copy"]))])

from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.document import edits, picking
from scatter_app.document.document import Document
from scatter_app.files.project import Project
from scatter_app.rendering.renderer import Renderer


def opened(analysis, *steps):
    return Document(Project(analysis, Chain(tuple(map(Step.parse, steps)))))


def audio(document):
    return Renderer(document.score).all()


def click(document, time, hz, unit="note"):
    if (atom := picking.atom_under(document.score, time, hz, 0.01, 10)) is not None:
        edits.combine(document, None, picking.thing_of(document.score, atom, unit))

import numpy as np

from scatter_app.chain.chain import Chain
from scatter_app.document import edits, notes
from scatter_app.document.document import Document
from scatter_app.files.project import Project
from scatter_app.rendering import dividing, extent
from scatter_app.rendering.renderer import Renderer
from tests.chords import chord
from tests.support import analysed


def test_a_note_of_a_song_is_drawn_with_fewer_atoms_and_sounds_the_same(monkeypatch):
    project = Project(analysed(chord()), Chain())
    share = project.notes.share(project.notes.between(0, 2)[0])

    def raised():
        document = Document(project)
        notes.select_notes(document, [share])
        edits.nudge(document, 1)
        return document.score.atom_count, document.selected.atoms.energy.sum(), Renderer(document.score).all()

    count, energy, samples = raised()
    monkeypatch.setattr(extent, "LARGE_BOOK", 0)
    monkeypatch.setattr(dividing, "LARGE_BOOK", len(project.analysis.book) - 1)
    fewer, energy_shown, same = raised()
    assert fewer < count
    assert abs(10 * np.log10(energy_shown / energy)) < 1
    assert np.array_equal(samples, same)

import numpy as np
import pytest

from scatter_app.atoms.regions import Ranges
from scatter_app.atoms.scope import Scope
from scatter_app.atoms.selection import Selection
from scatter_app.chain.chain import Chain
from scatter_app.document import edits, notes
from scatter_app.document.document import Document
from scatter_app.files.project import Project
from scatter_app.pictures.viewport import Viewport
from scatter_app.pictures.wivigram import wivigram
from scatter_app.rendering import dividing
from scatter_app.rendering.score import Score
from tests.chords import chord
from tests.support import analysed

VIEW = Viewport(0, 2, 50, 8000, 200, 200)


@pytest.fixture(scope="module")
def project():
    return Project(analysed(chord()), Chain())


def select_a_note(document):
    transcript = document.project.notes
    notes.select_notes(document, [transcript.share(transcript.between(0, 2)[0])])


def select_a_box(document):
    document.select(Selection.of(Ranges.of(time=(0.3, 0.6), frequency=(300, 900))))


@pytest.mark.parametrize("select", [select_a_note, select_a_box])
def test_a_drag_takes_over_the_work_that_showed_its_selection(project, select, monkeypatch):
    document = Document(project)
    select(document)
    assert len(document.selected.atoms)
    with monkeypatch.context() as patch:
        patch.setattr(Scope, "divide", None)
        for _ in range(3):
            edits.nudge(document, 1)
            drawn = wivigram(document.score.book, VIEW)
    afresh = wivigram(Score(project.analysis, document.project.chain).book, VIEW)
    np.testing.assert_array_equal(drawn, afresh)
    assert not np.allclose(drawn, wivigram(project.analysis.book, VIEW))


def test_a_selection_of_many_atoms_is_drawn_the_same(project, monkeypatch):
    def drawn():
        document = Document(project)
        select_a_box(document)
        shown = wivigram(document.selected.atoms, VIEW)
        edits.nudge(document, 1)
        return np.stack([shown, wivigram(document.score.book, VIEW)])

    lent = drawn()
    monkeypatch.setattr(dividing, "_MOST_LENT", 10)
    np.testing.assert_allclose(drawn(), lent, atol=1e-5 * lent.max())


def test_only_the_last_edit_keeps_its_division(project):
    document = Document(project)
    for start in np.arange(0.1, 1, 0.1):
        edits.erase(document, Selection.of(Ranges.of(time=(start, start + 0.05))))
        assert document.score.atom_count
    scopes = [step.scope for step in document.project.chain.steps]
    assert [key[1] for key in list(dividing._LENT) if key[1] in scopes] == scopes[-1:]

import json
from dataclasses import replace

import numpy as np
import pytest

from scatter_app.atoms.regions import Grains
from scatter_app.atoms.selection import Selection
from scatter_app.chain.chain import Chain, Layer
from scatter_app.chain.step import Step
from scatter_app.chain.voices import select_voices, with_voices
from scatter_app.document import edits, note_corrections, notes, picking
from scatter_app.document.document import Document
from scatter_app.document.recovery import Autosave, recover
from scatter_app.files.project import Project, load_project, save_project
from scatter_app.notes.finder import FinderSettings
from scatter_app.rendering.placed_notes import heard_notes
from scatter_app.rendering.renderer import Renderer
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import no_progress
from tests.chords import partial_db, struck
from tests.support import analysed, band_db, db, hit

LOW, HIGH = struck(57, slope=2), struck(63, start=0.3, length=0.7, slope=2)


@pytest.fixture(scope="module")
def project():
    """So few atoms that the upper partials lie wholly in the residual."""
    return Project(analysed(LOW + HIGH, srr=12, weighting="none"), Chain())


@pytest.fixture
def document(project):
    return Document(project)


def choose(document, *places):
    transcript = document.project.notes
    marks = [transcript.all()[place].mark() for place in places]
    notes.select_notes(document, notes.shares_of(document.score, transcript, marks))


def correct(document, correction, *arguments, **named):
    note_corrections.apply(document, correction(document.project, document.selected.selection, *arguments, **named))


def audio(document):
    return Renderer(document.score).all()[:, 0]


def names(document):
    return [note.name for note in heard_notes(document.score, document.project.notes.all())]


def test_a_note_takes_its_partials_out_of_the_residual_and_survives_another_analysis(document):
    choose(document, 1)
    edits.erase(document, document.selected.selection)
    muted = audio(document)
    assert db(muted - LOW) < db(HIGH) - 15
    assert partial_db(muted, 63, 6, 0.4) < partial_db(HIGH, 63, 6, 0.4) - 20
    assert partial_db(muted, 57, 5, 0.4) == pytest.approx(partial_db(LOW, 57, 5, 0.4), abs=1.5)
    edits.reanalysed(document, analysed(LOW + HIGH))
    assert db(audio(document) - LOW) < db(HIGH) - 15


def test_a_damaged_share_is_refused(document):
    choose(document, 1)
    stored = json.loads(json.dumps(document.selected.selection.to_json()))
    assert Selection.from_json(stored) == document.selected.selection
    for damage in ({"map": stored[0]["map"] | {"steps": stored[0]["map"]["steps"][:40]}}, {"line": []}, {"copy": 9}):
        with pytest.raises(ScatterError, match="not readable"):
            Selection.from_json([stored[0] | damage])


def test_notes_follow_the_chain(document):
    choose(document, 1)
    edits.nudge(document, 2)
    document.commit("Stretch", chain=document.project.chain.added(Step.parse("stretch:factor=2")))
    low, high = heard_notes(document.score, document.project.notes.all())
    assert (low.name, high.name, high.start) == ("A3", "F4", pytest.approx(0.6, abs=0.04))
    before = audio(document)
    edits.erase(document, document.selected.selection)
    assert partial_db(audio(document), 65, 6, 1.2, 1.8) < partial_db(before, 65, 6, 1.2, 1.8) - 20
    assert names(document) == ["A3"]


def test_edits_follow_corrections(document):
    choose(document, 1)
    edits.nudge(document, 2)
    correct(document, note_corrections.split, 0.6)
    assert names(document) == ["A3", "F4", "F4"]
    choose(document, 2)
    edits.nudge(document, 1)
    samples = audio(document)
    assert partial_db(samples, 65, 1, 0.33, 0.55) == pytest.approx(partial_db(HIGH, 63, 1, 0.33, 0.55), abs=1.5)
    assert partial_db(samples, 66, 1, 0.7, 0.92) == pytest.approx(partial_db(HIGH, 63, 1, 0.7, 0.92), abs=1.5)
    choose(document, 1, 2)
    correct(document, note_corrections.deleted)
    assert (names(document), document.project.chain.steps) == (["A3"], ())
    with pytest.raises(ScatterError, match="A3 is already"):
        note_corrections.added(document.project, 0.12, 0.5, 57)


def test_an_added_note_takes_its_share_from_an_edited_neighbour():
    low, octave = struck(48), struck(60.1, 0.5, 0.5)
    project = Project(analysed(low + octave), Chain())
    document = Document(replace(project, notes=project.notes.with_given([(0.1, 1.0, 48)])))
    choose(document, 0)
    edits.erase(document, document.selected.selection)
    before = audio(document)
    note_corrections.apply(document, note_corrections.added(document.project, 0.5, 1.0, 60))
    assert db(audio(document) - octave) < min(db(before - octave) - 2, db(octave) - 5)


def test_notes_and_corrections_are_saved_and_recovered(document, tmp_path):
    choose(document, 0)
    correct(document, note_corrections.reshaped, end=-0.2)
    notes.harmonise(document, [7])
    document.commit("Again", notes=note_corrections.found_with(document.project, FinderSettings(sensitivity=40)))
    assert names(document) == ["A3", "E4", "D#4"]
    save_project(document.project, tmp_path / "a.scatter")
    Autosave(tmp_path / "auto").save(document.project, None, None)
    for again in (Document(load_project(tmp_path / "a.scatter")), recover(tmp_path / "auto", no_progress)):
        assert not again.project.notes.missing()
        assert (again.project.notes, again.project.chain) == (document.project.notes, document.project.chain)
        assert again.project.notes.known() == document.project.notes.all()


def test_grains_hold_exactly_their_ids():
    ids = np.array([-40, -33, -32, -9])
    grains, tried = Grains.of(ids, (0, 1)), np.arange(-60, 20)
    assert tried[grains.holds(tried)].tolist() == grains.ids.tolist() == ids.tolist()
    assert not Grains.of(ids[:0], (0, 1)).holds(tried).any()


def test_new_voices_replace_old_ones_and_spare_other_layers(project):
    voices = select_voices(project.notes, 15)
    own = Chain((Step.parse("layer:number=1,freq=5000.."),), layers=(Layer("Main"), Layer("Air")))
    both = with_voices(own, voices)
    assert [layer.name for layer in both.layers] == ["Main", "Air", "A3", "D#4"]
    assert with_voices(both, voices[1:]) == with_voices(own, voices[1:])


@pytest.mark.parametrize(("step", "starts"), [("cut:time=0.25..1.1", [0.1]), ("pad:seconds=1,at=0", [1.1, 1.3])])
def test_notes_follow_the_timeline(document, step, starts):
    document.commit("Time", chain=Chain((Step.parse(step),)))
    heard = heard_notes(document.score, document.project.notes.all())
    assert [note.start for note in heard] == pytest.approx(starts, abs=0.02)


def test_a_click_on_a_hit_leaves_the_notes_of_its_event():
    """In a mix, events run together. Here all is one."""
    drum = hit(0.6, 1.2)
    analysis = analysed(LOW + drum, srr=25)
    document = Document(Project(replace(analysis, events=np.zeros_like(analysis.events)), Chain()))
    atom = picking.atom_under(document.score, 0.6, 6000, 0.01, 100)
    edits.erase(document, Selection.of(notes.thing_at(document.score, document.project.notes, atom, 0.6, 6000, 100)))
    assert partial_db(audio(document), 57) == pytest.approx(partial_db(LOW, 57), abs=0.5)
    assert band_db(audio(document), 4000, 9000) < band_db(drum, 4000, 9000) - 6


def test_the_harmony_of_a_moved_note_is_moved_by_one_edit(document):
    choose(document, 0)
    edits.nudge(document, 2)
    notes.harmonise(document, [7])
    moves = [step.values["semitones"] for step in document.project.chain.steps if step.name == "move"]
    assert moves == [2, 9] and names(document) == ["B3", "F#4", "D#4"]

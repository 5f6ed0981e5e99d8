"""What is pasted, drawn or placed as a clip has notes as the recording does."""

from dataclasses import replace

import pytest

from scatter_app.atoms.keys import hz_of
from scatter_app.atoms.regions import Ranges
from scatter_app.atoms.selection import Selection
from scatter_app.atoms.sound import Sound
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.document import edit_list, edits, note_corrections, notes, picking
from scatter_app.document.document import Document
from scatter_app.files.project import Project, load_project, save_project
from scatter_app.rendering.placed_notes import heard_notes
from scatter_app.transform_kit.atom_clip import AtomClip
from scatter_app.transform_kit.clip import Clip
from tests.chords import partial_db, struck
from tests.document.support import audio
from tests.support import RATE, analysed, between, db

CHORD = struck(57, slope=2) + struck(63, start=0.3, length=0.7, slope=2)


@pytest.fixture(scope="module")
def analysis():
    return analysed(CHORD, srr=25)


@pytest.fixture(scope="module", params=["paste", "clip"])
def twice(request, analysis):
    """The chord, and again 1.2 s later. The paste was copied across the border of two of the finder's blocks."""
    document = Document(Project(analysis, Chain()))
    if request.param == "clip":
        step = Step("clip", {"sound": Clip(Sound(CHORD, RATE), analysed=analysis), "at": 1.2}, edit=True)
        return Project(analysis, Chain((step,)))
    document.select(Selection.of(Ranges.of(time=(0, 1.2))))
    book = edits.copied(document.selected).book
    edits.paste(document, AtomClip(book.replace(time=book.time + 15.5), (15.5, 16.7), passage=True), 1.2)
    return document.project


def click(document, time, midi):
    atom = picking.atom_under(document.score, time, hz_of(midi), 0.01, 5)
    edits.combine(document, None, notes.thing_at(document.score, document.project.notes, atom, time, hz_of(midi), 5))


def heard(document):
    found = heard_notes(document.score, document.project.notes.all())
    return sorted((round(note.start, 1), note.midi) for note in found)


def test_a_click_takes_one_note_of_a_chord_that_was_brought_in(twice):
    document = Document(twice)
    before = audio(document)[:, 0]
    assert heard(document) == [(0.1, 57), (0.3, 63), (1.3, 57), (1.5, 63)]
    click(document, 1.7, 63)
    edits.nudge(document, 2)
    after = audio(document)[:, 0]
    assert heard(document) == [(0.1, 57), (0.3, 63), (1.3, 57), (1.5, 65)]
    assert db(between(after - before, 0, 1.1)) < db(before) - 60
    assert partial_db(after, 63, 1, 1.55, 2.1) < partial_db(CHORD, 63, 1, 0.35) - 25
    assert partial_db(after, 65, 1, 1.55, 2.1) == pytest.approx(partial_db(CHORD, 63, 1, 0.35), abs=1)
    assert partial_db(after, 57, 1, 1.55, 2.1) == pytest.approx(partial_db(CHORD, 57, 1, 0.35), abs=0.5)
    notes.harmonise(document, [3])
    assert partial_db(audio(document)[:, 0], 68, 1, 1.55, 2.1) == pytest.approx(partial_db(CHORD, 63, 1, 0.35), abs=1)
    edit_list.bypass(document, 0, True)
    assert heard(document) == [(0.1, 57), (0.3, 63)]


def test_its_notes_can_be_corrected_and_are_saved(twice, tmp_path):
    document = Document(twice)
    click(document, 1.7, 63)
    note_corrections.apply(document, note_corrections.deleted(document.project, document.selected.selection))
    assert heard(document) == [(0.1, 57), (0.3, 63), (1.3, 57)]
    drawn = notes.in_source(document.score, document.project.notes, 1.6, 2.1, 63)
    note_corrections.apply(document, note_corrections.added(document.project, *drawn))
    edits.nudge(document, 1)
    save_project(document.project, tmp_path / "a.scatter")
    again = Document(load_project(tmp_path / "a.scatter"))
    assert heard(again) == heard(document) == [(0.1, 57), (0.3, 63), (1.3, 57), (1.6, 64)]
    assert again.project.chain.steps[-1] == document.project.chain.steps[-1]


def test_tuning_takes_the_notes_that_have_come_in_by_then(twice):
    tune = Step.parse("tune:root=c,scale=major")
    for steps, last in (((*twice.chain.steps, tune), (62, 64)), ((tune, *twice.chain.steps), (63,))):
        assert heard(Document(replace(twice, chain=Chain(steps))))[-1][1] in last


def test_a_drawn_tone_is_a_note_and_comes_away_whole(analysis):
    document = Document(Project(analysis, Chain()))
    edits.insert(document, "Pencil", edits.drawn([(1.3, 440), (1.9, 440)], analysis.book))
    drawn = document.project.notes.all()[-1]
    assert (drawn.name, drawn.start) == ("A4", pytest.approx(1.3, abs=0.05))
    before = between(audio(document), 1.2, 1.9)
    edits.erase(document, Selection.of(document.project.notes.share(drawn)))
    assert db(between(audio(document), 1.2, 1.9)) < db(before) - 80

from dataclasses import replace

import numpy as np
import pytest

from scatter_app.atoms import regions
from scatter_app.atoms.synthesis import synthesize, synthesize_all
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.decoding.sounds import read_sound
from scatter_app.document import edits
from scatter_app.document.document import Document
from scatter_app.files.project import Project, load_project, save_project
from scatter_app.pursuit.settings import Settings
from scatter_app.rendering.renderer import Renderer
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError
from scatter_app.structure.analysis import analyze
from tests.document.support import audio, click
from tests.support import NOTES, RATE, analysed, band_db, between, db, melody, plucked


@pytest.fixture(scope="module")
def analysis():
    return analysed(melody())


def random_edit(document, random):
    start, hz = NOTES[random.integers(3)]
    shapes = [
        regions.Ranges.of(time=(start, start + 0.4), frequency=(hz / 2, np.inf)),
        regions.Lasso(((start, hz / 2), (start + 0.5, hz), (start, hz * 4)), True),
        regions.Brush(((start + 0.1, hz),), True, 0.2, 0.5),
        regions.Harmonics(hz, (start, start + 0.5)),
    ]
    click(document, start + 0.1, hz)
    edits.combine(document, random.choice([None, "add", "toggle"]), shapes[random.integers(4)])
    choices = [
        lambda: edits.change(document, "move", seconds=random.uniform(-0.2, 0.2), semitones=random.uniform(-5, 5)),
        lambda: edits.change(document, "stretch", factor=random.uniform(0.5, 1.5)),
        lambda: edits.add_step(document, random.choice(["jitter", "reverse", "evaporate", "snap"])),
        lambda: edits.erase(document, document.selected.selection),
        lambda: edits.insert(document, "Paste", edits.copied(document.selected), 0.3),
        lambda: edits.insert(document, "Draw", edits.drawn([(0.1, 300), (0.5, 900)], document.score.book)),
        lambda: edits.send_to_layer(document),
        lambda: document.commit("Merge", analysis=document.project.analysis.merged([0, 1])),
        lambda: document.commit("Remove", chain=document.project.chain.removed(0)),
    ]
    choices[random.integers(len(choices))]()


@pytest.mark.parametrize("seed", range(6))
def test_any_edits_undo_redo_save_and_open_exactly(analysis, seed, tmp_path):
    document, random = Document(Project(analysis, Chain())), np.random.default_rng(seed)
    sounds = {0: audio(document)}
    for _ in range(7):
        random_edit(document, random)
        sounds[document.index] = audio(document)
    assert document.index >= 4
    frames, atoms_only = len(sounds[document.index]), replace(document.project.chain, residual=0)
    assert np.array_equal(synthesize_all(document.score.sounding(-np.inf, np.inf), 0, frames, RATE, 1), audio(document))
    pictured = synthesize(document.score.heard_book(), 0, frames)
    assert np.allclose(pictured, Renderer(Score(document.project.analysis, atoms_only)).all(), atol=1e-5)
    save_project(document.project, tmp_path / "x.scatter")
    opened = load_project(tmp_path / "x.scatter")
    assert np.array_equal(Renderer(Score(opened.analysis, opened.chain)).all(), sounds[document.index])
    for index in [*reversed(sounds), *sounds]:
        document.go_to(index)
        assert np.array_equal(audio(document), sounds[index])
        assert document.project.analysis.book.weight.base is analysis.book.weight.base


def test_a_picked_note_carries_over_a_new_analysis(analysis):
    document = Document(Project(analysis, Chain()))
    click(document, 0.8, 784)
    edits.erase(document, document.selected.selection)
    edits.reanalysed(document, analyze(analysis.sound, Settings(srr=22, scales=(128, 4096))))
    assert db(audio(document)[:, 0] - (melody() - plucked(*NOTES[1]))) < db(plucked(*NOTES[1])) - 18


def test_one_click_takes_one_note_of_a_music_box(shared_audio):
    sound = read_sound(shared_audio / "sounds" / "music_box.flac")
    document = Document(Project(analyze(sound, Settings()), Chain()))
    click(document, 7.1, 740)
    edits.erase(document, document.selected.selection)
    before, after = between(sound.samples, 6.9, 7.6), between(audio(document), 6.9, 7.6)
    assert band_db(after, 720, 760) < band_db(before, 720, 760) - 25
    assert band_db(after, 950, 1700) == pytest.approx(band_db(before, 950, 1700), abs=0.5)
    for start, end in ((0, 6.5), (9.3, 12)):
        assert db(between(audio(document) - sound.samples, start, end)) < db(sound.samples) - 60


def test_a_refused_change_leaves_the_work(analysis):
    document = Document(Project(analysis, Chain()))
    edits.combine(document, None, regions.Ranges())
    edits.change(document, "stretch", factor=100)
    edits.change(document, "speed", factor=0.05)
    with pytest.raises(ScatterError, match="hours"):
        document.commit("Stretch", chain=document.project.chain.added(Step("stretch", {"factor": 100})))
    assert (document.index, len(document.score.chain.steps)) == (2, 2)


def test_editing_an_empty_selection_does_nothing(analysis):
    document = Document(Project(analysis, Chain()))
    edits.change(document, "move", semitones=3)
    edits.send_to_layer(document)
    assert not document.modified

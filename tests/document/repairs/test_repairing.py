import gc
import json
import weakref
import zipfile

import numpy as np
import pytest

from scatter_app.atoms.regions import Brush, Picked, Ranges
from scatter_app.atoms.selection import Selection
from scatter_app.atoms.synthesis import synthesize
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.document import edits
from scatter_app.document.document import Document
from scatter_app.document.recovery import Autosave, recover
from scatter_app.document.repairs import repairing
from scatter_app.files.project import Project, load_project, save_project
from scatter_app.rendering.renderer import Renderer
from scatter_app.repairs.repair import Repair
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import no_progress
from tests.faults import hiss, sdr
from tests.support import RATE, analysed, band_db, between, db, tone

HELD = tone(440, 2.4) + tone(700, 2.4, 0.1, 0.05, 0.3) + hiss(2.4, 0.002)
CHIRP = tone(3000, 2.4, 0.2, 1.5, 0.1)
BOX = Ranges.of(time=(1.48, 1.62), frequency=(2600, 3400))


@pytest.fixture(scope="module")
def analysis():
    return analysed(HELD + CHIRP)


@pytest.fixture
def document(analysis):
    return Document(Project(analysis, Chain()))


def heal(document, region):
    document.select(Selection.of(region))
    repairing.commit(document, repairing.repaired(document.project, document.selected, Repair("heal"), no_progress))


def source(document):
    return document.project.analysis.sound.samples[:, 0]


def chirp_db(samples, late=0.0):
    return band_db(between(samples, 1.5 + late, 1.6 + late), 2800, 3200)


def test_only_the_mended_stretch_gets_new_atoms(document, analysis):
    heal(document, BOX)
    old, new = analysis.book, document.project.analysis.book
    for column in ("id", "time", "weight", "molecule"):
        assert np.array_equal(getattr(old, column)[old.time < 1], getattr(new, column)[new.time < 1])
    assert len(np.unique(new.id)) == len(new)
    atoms = synthesize(new, 0, new.frames)[:, 0]
    assert sdr(between(HELD, 1.2, 1.9), between(atoms, 1.2, 1.9)) > 25
    assert chirp_db(atoms) < db(CHIRP) - 30
    lead = np.argmax(new.energy * (np.abs(new.time - 1.55) < 0.15))
    assert new.molecule[lead] == old.molecule[np.argmax(old.energy)]  # The held note is still one molecule.


def test_edits_carry_over_even_on_the_mended_stretch(document, analysis):
    book = analysis.book
    document.select(Selection.of(Picked.of(book.take(np.abs(book.frequency - 440) < 60))))
    edits.change(document, "gain", db=-20)
    heal(document, BOX)
    assert band_db(between(Renderer(document.score).all(), 1.3, 1.8), 400, 480) == pytest.approx(db(HELD) - 20, abs=1)


def test_a_selection_is_healed_where_its_sound_came_from(document):
    document.commit("Move", chain=Chain((Step.parse("move:seconds=0.3"),)))
    heal(document, Ranges.of(time=(1.79, 1.91)))
    assert document.project.repairs.marks[0].stretches / RATE == pytest.approx(np.array([[1.49, 1.61]]), abs=1e-3)
    assert chirp_db(source(document)) < db(CHIRP) - 30


@pytest.mark.parametrize("kind", ["brush", "atoms"])
def test_any_selection_can_be_healed(document, analysis, kind):
    dabs = tuple((time, 3000.0) for time in np.linspace(1.49, 1.61, 9))
    chirp = analysis.book.take(np.abs(analysis.book.frequency - 3000) < 500)
    heal(document, Brush(dabs, False, 0.02, 400) if kind == "brush" else Picked.of(chirp))
    assert chirp_db(source(document)) == pytest.approx(band_db(HELD, 2800, 3200), abs=6)
    assert band_db(source(document) - HELD, 0, 1000) < -65


def test_the_original_stays_in_the_project_and_the_autosave_and_can_be_put_back(document, analysis, tmp_path):
    heal(document, BOX)
    save_project(document.project, tmp_path / "x.scatter")
    Autosave(tmp_path / "auto").save(document.project, None, None)
    for again in (Document(load_project(tmp_path / "x.scatter")), recover(tmp_path / "auto", no_progress)):
        assert np.array_equal(source(again), source(document))
        assert np.array_equal(again.project.repairs.original.samples, analysis.sound.samples)
        assert [mark.summary for mark in again.project.repairs.marks] == ["Healed 1.480 to 1.620 s."]
    repairing.commit(again, repairing.restored(again.project, again.selected, no_progress))
    assert np.array_equal(source(again), analysis.sound.samples[:, 0])
    assert again.project.repairs is None


def test_repairs_that_do_not_fit_the_sound_are_damage(document, tmp_path):
    heal(document, BOX)
    save_project(document.project, tmp_path / "x.scatter")
    with zipfile.ZipFile(tmp_path / "x.scatter") as good, zipfile.ZipFile(tmp_path / "bad.scatter", "w") as bad:
        header = json.loads(good.read("project.json"))
        header["repairs"]["changed"][0][1] += 1
        for name in good.namelist():
            bad.writestr(name, json.dumps(header) if name == "project.json" else good.read(name))
    with pytest.raises(ScatterError, match="do not match the repairs"):
        load_project(tmp_path / "bad.scatter")


def test_old_repairs_are_kept_as_what_they_changed_and_come_back_the_same(document, monkeypatch):
    monkeypatch.setattr("scatter_app.document.document._UNFOLDED", 1)
    states, sounds = [], []
    for time in (1.5, 1.55, 0.5):  # The second takes out atoms that the first has found.
        heal(document, Ranges.of(time=(time, time + 0.01)))
        document.select(Selection.of(BOX))
        edits.change(document, "gain", db=-time)
        book = document.project.analysis.book
        states.append((document.index, source(document).copy(), np.c_[book.id, book.time, book.molecule]))
        sounds.append(weakref.ref(document.project.analysis.sound))
    gc.collect()
    assert [sound() is None for sound in sounds] == [True, True, False]
    for number in (1, 0, 2):
        index, samples, atoms = states[number]
        document.go_to(index)
        book = document.project.analysis.book
        assert np.array_equal(source(document), samples)
        assert np.array_equal(np.c_[book.id, book.time, book.molecule], atoms)
        assert len(document.project.repairs.marks) == number + 1

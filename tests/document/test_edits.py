"""Edits: their names, how they add up, and what they cost."""

import numpy as np
import pytest

from scatter_app.atoms.regions import Brush, Ranges
from scatter_app.atoms.selection import Selection
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.document import edit_list, edits
from scatter_app.files.project import load_project, save_project
from scatter_app.pictures.redrawing import BLUR_PIXELS, redrawn
from scatter_app.pictures.viewport import Viewport
from scatter_app.pictures.views import picture
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError
from scatter_app.transforms.gain import Gain
from tests.document.support import audio, click, opened
from tests.support import analysed, band_db, between, db, melody


@pytest.fixture(scope="module")
def tune():
    return analysed(melody())


@pytest.fixture(scope="module")
def twice():
    """The melody, and again from 3.2 s."""
    return analysed(np.r_[melody(), np.zeros(44100), melody()])


def names(document):
    return [edit.name for edit in edit_list.listed(document.score)]


@pytest.mark.parametrize("seed", range(4))
def test_a_list_that_builds_on_the_last_is_as_a_fresh_one(twice, seed):
    document, random = opened(twice), np.random.default_rng(seed)
    earlier, known, reused = None, [], 0
    for _ in range(40):
        start, count = random.uniform(0, 5), len(document.project.chain.steps)
        if count and random.random() < 0.5:
            edit_list.choose(document, random.integers(count))
        else:
            edits.combine(document, None, Ranges.of(time=(start, start + 0.3), frequency=(300, 2000)))
        match random.integers(8) if count else 0:
            case 0 | 1:
                edits.change(document, "move", seconds=random.uniform(-3, 0.3))
            case 2:
                edits.nudge(document, 2)
            case 3:
                edits.erase(document, document.selected.selection)
            case 4:
                edit_list.bypass(document, random.integers(count), True)
            case 5:
                edit_list.remove(document, count - 1)
            case 6:
                edit_list.reorder(document, count - 1, random.integers(count))
            case 7:
                edits.change(document, "gain", db=-3)
        fresh = edit_list.listed(document.score, earlier, known)
        assert fresh == edit_list.listed(document.score)
        reused += sum(any(edit is old for old in known) for edit in fresh)
        earlier, known = document.score, fresh
    assert reused > 40


def test_changing_a_thing_again_changes_the_same_edit(tune):
    document = opened(tune)
    for time, hz, semitones in ((0.8, 784, 1), (0.3, 440, -1), (0.8, 830, 1)):
        click(document, time, hz)
        edits.nudge(document, semitones)
    first, second = edit_list.listed(document.score)
    assert (first.name, second.change) == (f"G5 at {first.start:.2f} s, +2 st", "−1 st")
    assert first.start == pytest.approx(0.7, abs=0.003)
    assert first.low == pytest.approx(880, rel=0.05)
    assert document.history[-1].label == first.name
    edits.nudge(document, -2)
    assert names(document) == [second.name]


def test_edits_are_listed_at_the_times_that_they_have_now(tune):
    document = opened(tune)
    edits.select_times(document, 0.5, 0.7)
    edits.change(document, "gain", db=-6)
    edits.change(document, "move", seconds=0.25)
    edits.combine(document, None, Ranges.of(time=(1, 1.5), frequency=(300, 900)))
    edits.change(document, "stretch", factor=1.2)
    edits.erase(document, Selection.of(Brush(((0.2, 440),), True, 0.1, 0.2)))
    edits.add_step(document, "stretch")
    document.commit("Stretch", chain=document.project.chain.replaced(4, Step.parse("stretch:factor=2,attacks=off")))
    assert names(document) == [
        "1.50 to 1.90 s, −6 dB",
        "1.50 to 1.90 s, +250 ms",
        "2.00 to 3.20 s, 300 to 900 Hz, ×1.2",
        "Stroke at 0.20 s, erased",
    ]
    edit_list.choose(document, 1)
    edits.change(document, "move", seconds=0.1)
    assert document.selected.span == pytest.approx((1.6, 2.0))
    assert len(document.project.chain.steps) == 5


def test_a_drag_is_one_entry_and_can_stretch_from_the_end(tune):
    document = opened(tune)
    edits.combine(document, None, Ranges.of(time=(0.8, 1.2), frequency=(100, 5000)))
    gesture = edits.Gesture(document, "stretch")
    for factor in (1.1, 2, 1.5):
        gesture.set_from_end(factor)
    assert document.index == 1
    assert document.selected.span == pytest.approx((0.6, 1.2), abs=0.006)


def test_an_edit_can_be_bypassed_renamed_and_removed_and_all_is_stored(tune, tmp_path):
    document = opened(tune, "gain:db=0")
    edits.select_times(document, 0.5, 0.7)
    edits.erase(document, document.selected.selection)
    edit_list.rename(document, 1, " the  cough ")
    edit_list.bypass(document, 1, True)
    edit_list.fold(document, 0, True)
    assert [entry.label for entry in document.history[2:]] == [
        "Rename 0.50 to 0.70 s, erased",
        "Bypass the cough at 0.50 s, erased",
    ]
    assert np.array_equal(audio(document), audio(opened(tune)))
    save_project(document.project, tmp_path / "x.scatter")
    assert load_project(tmp_path / "x.scatter").chain == document.project.chain
    edit_list.remove(document, 1)
    assert [step.folded for step in document.project.chain.steps] == [True]


@pytest.mark.parametrize(("span", "message"), [((1, 0.5), "must end after it starts"), ((3, 4), "outside the sound")])
def test_typed_times_are_checked(tune, span, message):
    with pytest.raises(ScatterError, match=message):
        edits.select_times(opened(tune), *span)


def test_flatten_makes_the_result_the_source_and_can_be_undone(tune, tmp_path):
    document = opened(tune, "pitch:semitones=12", "spatialize:layout=quad")
    result = audio(document)
    edits.flatten(document, edits.flattened(document.score))
    assert document.project.chain == Chain()
    assert db(audio(document) - result) < db(result) - 80
    save_project(document.project, tmp_path / "x.scatter")
    assert Score(load_project(tmp_path / "x.scatter").analysis).layout == "quad"
    document.go_to(0)
    assert np.array_equal(audio(document), result)


def test_an_edit_transforms_only_what_it_touches_and_later_ones_are_not_redone(twice, monkeypatch):
    document, calls, apply = opened(twice), [], Gain.apply
    monkeypatch.setattr(Gain, "apply", lambda self, book, context: calls.append(book) or apply(self, book, context))
    for time, hz in ((0.3, 440), (4.5, 330)):
        click(document, time, hz)
        edits.change(document, "gain", db=-6)
    before = document.score
    assert next(iter(before.patched.parts)).book is twice.book
    calls.clear()
    edit_list.choose(document, 0)
    edits.change(document, "gain", db=-6)
    assert document.score.atom_count == len(twice.book)
    assert [len(book) for book in calls] == [len(document.selected.atoms)]
    assert max(end for _, end in document.score.changed_since(before)) < 2.2
    quiet = between(audio(document), 0.25, 0.6)
    assert band_db(quiet, 430, 450) == pytest.approx(band_db(between(melody(), 0.25, 0.6), 430, 450) - 12, abs=0.3)


@pytest.mark.parametrize("colouring", ["level", "molecule"])
def test_a_mended_picture_is_the_picture_drawn_afresh(twice, colouring):
    document, view = opened(twice), Viewport(0, 6, 100, 4000, 300, 80)
    changes = [
        lambda: edits.change(document, "move", seconds=3.1, semitones=3),
        lambda: edits.duplicate(document, edits.copied(document.selected)),
        lambda: edits.erase(document, Selection.of(Ranges.of(time=(3.4, 3.6)))),
        lambda: edit_list.bypass(document, 0, True),
        lambda: document.go_to(2),
    ]
    untouched = picture(document.score, view, colouring=colouring).astype(int)
    click(document, 0.3, 440)
    for number, change in enumerate(changes):
        change()
        mended = picture(document.score, view, colouring=colouring).astype(int)
        another_view = Viewport(0, 6 + 1e-12 * (number + 1), 100, 4000, 300, 80)
        afresh = picture(Score(twice, document.project.chain), another_view, colouring=colouring)
        assert np.mean(np.abs(mended - afresh) > 2) < 1e-4 < np.mean(np.abs(mended - untouched) > 2)


def test_only_a_narrow_strip_of_the_picture_is_drawn_again_after_a_small_edit(twice):
    document, view, widths = opened(twice), Viewport(0, 6, 100, 4000, 600, 80), []

    def draw(strip):
        widths.append(strip.width)
        return np.zeros((strip.height, strip.width))

    redrawn(document.score, view, "blank", draw)
    edits.erase(document, Selection.of(Ranges.of(time=(3.4, 3.6))))
    redrawn(document.score, view, "blank", draw)
    whole, strip = widths
    assert whole == 600
    assert 20 <= strip - 2 * BLUR_PIXELS <= 30

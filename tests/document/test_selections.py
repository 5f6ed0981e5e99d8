"""What is selected is what is changed, and stays so."""

from dataclasses import replace

import numpy as np
import pytest

from scatter_app.atoms.regions import Brush, Harmonics, Lasso, Ranges
from scatter_app.atoms.scope import Scope
from scatter_app.atoms.selection import Selection
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.document import edit_list, edits, picking
from scatter_app.rendering.renderer import Renderer
from scatter_app.rendering.score import Score
from tests.document.support import audio, click, opened
from tests.support import NOTES, RATE, analysed, band_db, between, db, heard, hit, melody, tone

EDGE = 0.005


@pytest.fixture(scope="module")
def busy():
    """Notes, a hit and noise, with a residual that is loud enough to matter."""
    noise = 0.01 * np.random.default_rng(0).normal(size=len(melody()))
    return analysed(melody() + hit(0.95, 2.2, 0.3) + tone(110, 2.2, 0.1) + noise, srr=20)


@pytest.fixture(scope="module")
def tune():
    return analysed(melody())


def assert_erased(before, after, start, end):
    assert db(between(after, start + EDGE, end - EDGE)) < db(between(before, start + EDGE, end - EDGE)) - 60
    for outside in ((0, start - EDGE), (end + EDGE, 1e3)):
        assert db(between(after - before, *outside)) < db(between(before, *outside)) - 60


def random_region(random):
    start, hz = random.uniform(0.1, 1.4), 2 ** random.uniform(7.5, 11)
    end = start + random.uniform(0.02, 0.6)
    corners = tuple((random.uniform(start, end), hz * 2 ** random.uniform(-1, 2)) for _ in range(5))
    return [
        Ranges.of(time=(start, end)),
        Ranges.of(time=(start, end), frequency=(hz, 3 * hz)),
        Ranges.of(frequency=(hz, np.inf)),
        Ranges.of(level=(-45, 0)),
        Lasso(corners, True),
        Brush(corners, True, 0.05, 0.4),
        Harmonics(NOTES[random.integers(3)][1], (start, end)),
    ][random.integers(7)]


def random_step(random):
    amount = random.uniform(0.6, 1.6)
    scope = random.choice(["", ",time=0.3..1", ",freq=500.."])
    names = ["stretch:factor", "speed:factor", "pitch:semitones", "move:seconds", "gain:db", "jitter:ms", "shift:hz"]
    return Step.parse(random.choice([f"{name}={amount}" for name in names] + ["reverse:seed=0"]) + scope)


@pytest.mark.parametrize("seed", range(10))
def test_any_selection_and_its_inverse_sum_to_the_sound(busy, seed):
    random, document = np.random.default_rng(seed), opened(busy)
    if seed % 2:
        document.commit("Step", chain=Chain((random_step(random),)))
    edits.combine(document, None, random_region(random))
    for operation in random.choice(["add", "subtract", "intersect", "toggle"], seed % 3):
        edits.combine(document, str(operation), random_region(random))
    whole, part = audio(document), Renderer(document.selected.alone()).all()
    document.select(document.selected.selection.inverted())
    assert db(part + Renderer(document.selected.alone()).all() - whole) < db(whole) - 65


@pytest.mark.parametrize("before", [(), ("pitch:semitones=3",), ("reverse",), ("stretch:factor=1.5",), ("bleed",)])
@pytest.mark.parametrize("span", [(0.25, 0.35), (0.9, 1.3)])
def test_an_erased_range_is_silent_and_the_rest_is_as_it_was(busy, before, span):
    document = opened(busy, *before)
    whole = audio(document)
    edits.erase(document, Selection.of(Ranges.of(time=span)))
    assert_erased(whole, audio(document), *span)
    assert_erased(whole, heard(busy, *before, f"mute:time={span[0]}..{span[1]}"), *span)


def test_a_band_has_clean_edges_unless_atoms_are_asked_for():
    clicks = analysed(sum(hit(at, 0.6, decay=0.001, seed=round(at * 10)) for at in (0.2, 0.3, 0.4)))
    source = clicks.sound.samples
    exact, whole = heard(clicks, "mute:freq=2000..4000"), heard(clicks, "mute:freq=2000..4000,edges=atoms")
    assert band_db(exact, 2100, 3900) < band_db(source, 2100, 3900) - 45
    assert band_db(whole, 2100, 3900) > band_db(source, 2100, 3900) - 30
    for outside in ((0, 1900), (4100, 22050)):
        assert band_db(exact - source, *outside) < band_db(source, *outside) - 45


def test_the_eraser_takes_only_the_time_that_it_covers(busy):
    document = opened(busy)
    stroke = tuple((0.96, hz) for hz in np.linspace(-1000, 23000, 49))
    edits.erase(document, Selection.of(Brush(stroke, False, 0.015, 1000)))
    assert_erased(busy.sound.samples, audio(document), 0.945, 0.975)


def marked(document):
    """The source's part that the last step mutes, found by taking every other step away."""
    return heard(document.project.analysis) - heard(document.project.analysis, document.project.chain.steps[-1])


@pytest.mark.parametrize("seed", range(6))
def test_a_picked_thing_stays_picked_under_any_change_before_it(busy, seed):
    """To mute after other steps must sound as to mute the same share of the source before them."""
    random, document = np.random.default_rng(seed), opened(busy)
    document.commit("Steps", chain=Chain((random_step(random), random_step(random))))
    if seed % 2:
        edits.combine(document, None, Ranges.of(time=(random.uniform(0.2, 0.8), random.uniform(1, 1.5))))
    else:
        atom = document.score.book.take(np.array([document.score.book.energy.argmax()]))
        edits.combine(document, None, picking.thing_of(document.score, atom, "note"))
    edits.erase(document, document.selected.selection)
    first, second, erasure = document.project.chain.steps
    assert db(marked(document)) > db(busy.sound.samples) - 20
    for steps in ([second, first], [replace(first, bypass=True), second], [random_step(random)]):
        taken = heard(busy, *steps) - heard(busy, *steps, erasure)
        expected = heard(busy, replace(erasure, name="keep"), *steps)
        assert db(taken - expected) < db(expected) - 25


def test_an_erased_note_stays_erased_when_a_stretch_before_it_changes(tune):
    document = opened(tune, "stretch:factor=2")
    edits.erase(document, Selection.of(Ranges.of(time=(1.36, 2.36))))
    document.commit("Stretch", chain=document.project.chain.replaced(0, Step.parse("stretch:factor=1.5")))
    assert_erased(heard(tune, "stretch:factor=1.5"), audio(document), 1.02, 1.77)
    assert edit_list.listed(document.score)[0].name == "1.02 to 1.77 s, erased"


def test_a_box_takes_what_has_been_moved_into_it_and_not_what_has_left(tune):
    document = opened(tune)
    click(document, 0.3, 440)
    edits.change(document, "move", seconds=1.5)
    moved = audio(document)
    for span in ((1.65, 2.0), (0.1, 0.8)):
        document.go_to(1)
        edits.erase(document, Selection.of(Ranges.of(time=span)))
        assert_erased(moved, audio(document), *span)
    edit_list.bypass(document, 0, True)
    assert band_db(between(audio(document), 0.25, 0.6), 430, 450) > band_db(between(melody(), 0.25, 0.6), 430, 450) - 1


def test_boxes_drawn_over_one_another_stay_exact_and_small(busy):
    document, random = opened(busy), np.random.default_rng(3)
    for _ in range(10):
        edits.combine(document, None, Ranges.of(time=(random.uniform(0.5, 0.7), random.uniform(0.8, 1))))
        edits.change(document, "move", seconds=random.uniform(-0.05, 0.05))
    before = audio(document)
    edits.erase(document, Selection.of(Ranges.of(time=(0.6, 0.9))))
    assert_erased(before, audio(document), 0.6, 0.9)
    stored = document.project.chain.to_json()
    assert len(str(stored)) < 200_000
    assert Chain.from_json(stored) == document.project.chain


def test_a_selection_by_level_stays_on_its_atoms_when_they_are_made_quiet(tune):
    document = opened(tune)
    edits.combine(document, None, Ranges.of(level=(-30, 0)))
    ids = np.sort(document.selected.atoms.id)
    edits.change(document, "gain", db=-40)
    assert len(ids)
    assert np.array_equal(np.sort(document.selected.atoms.id), ids)


def test_a_pasted_range_has_the_samples_that_were_copied(busy):
    document, source = opened(busy), busy.sound.samples
    edits.select_times(document, 0.68, 1.0)
    edits.paste(document, edits.copied(document.selected), 2.5)
    pasted = audio(document)
    assert len(pasted) == round(2.82 * RATE)
    copy, original = between(pasted, 2.5, 2.82)[220:-220], between(source, 0.68, 1)[220:-220]
    assert db(copy - original) < db(original) - 60
    assert document.selected.span == pytest.approx((2.5, 2.82))


def test_a_duplicated_loop_has_no_seam(busy):
    document = opened(busy)
    edits.combine(document, None, Ranges.of(time=(0, 2.2)))
    edits.duplicate(document, edits.copied(document.selected))
    assert np.abs(audio(document) - np.tile(busy.sound.samples, (2, 1))).max() < 1e-4


def test_a_pasted_note_starts_where_it_is_put_and_is_a_note_like_any_other(tune):
    document = opened(tune, "stretch:factor=1.2")
    click(document, 0.95, 784)
    count = len(np.unique(document.selected.atoms.id))
    edits.paste(document, edits.copied(document.selected), 3.0)
    after = np.abs(audio(document)[round(2.7 * RATE) :, 0])
    assert 2.7 + np.argmax(after > 0.2 * after.max()) / RATE == pytest.approx(3.0, abs=0.002)
    pasted = document.selected.selection
    click(document, 3.1, 784)
    assert document.selected.selection == pasted
    assert len(np.unique(document.selected.atoms.id)) == count
    edits.nudge(document, 2)
    document.commit("Stretch", chain=document.project.chain.replaced(0, Step.parse("stretch:factor=1.6")))
    late = between(audio(document), 4.0, 4.4)
    assert band_db(late, 870, 890) > band_db(late, 774, 794) + 25


def test_the_notes_of_a_pasted_passage_can_be_picked_one_by_one(tune):
    document = opened(tune)
    edits.select_times(document, 0.1, 2.1)
    edits.paste(document, edits.copied(document.selected), 3.1)
    click(document, 3.8, 784)
    edits.erase(document, document.selected.selection)
    copy, original = between(audio(document), 3.7, 4.2), between(audio(document), 0.7, 1.2)
    for partial in (784, 1568):
        assert band_db(copy, partial - 20, partial + 20) < band_db(original, partial - 20, partial + 20) - 25
    assert band_db(copy, 430, 450) == pytest.approx(band_db(original, 430, 450), abs=1)


def test_a_drawn_line_is_one_thing(tune):
    document = opened(tune)
    clip = edits.drawn([(0.5, 3000), (1.0, 5000)], tune.book)
    edits.insert(document, "Draw", clip)
    click(document, 0.75, 4000)
    assert len(document.selected.atoms) == len(clip.book)


def test_a_selection_exports_with_its_own_length(busy):
    document = opened(busy)
    edits.select_times(document, 0.5, 1.69)
    assert document.selected.for_export() == (document.score, (0.5, 1.69))
    edits.combine(document, "intersect", Ranges.of(frequency=(300, 900)))
    score, span = document.selected.for_export()
    assert span == (0.5, 1.69)
    assert band_db(Renderer(score).all(), 100, 120) < band_db(busy.sound.samples, 100, 120) - 50


def test_a_step_with_atom_edges_takes_a_drawn_region_by_centres(busy):
    document = opened(busy)
    edits.select_times(document, 0.5, 1.0)
    step = Step("keep", scope=Scope(selection=document.selected.selection, edges="atoms"))
    book = Score(busy, Chain((step,))).book
    assert np.array_equal(book.id, busy.book.id[(busy.book.time >= 0.5) & (busy.book.time <= 1)])

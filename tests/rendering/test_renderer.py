import weakref

import numpy as np
import pytest

from scatter_app.atoms.book import Book
from scatter_app.atoms.synthesis import synthesize_all
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.decoding.sounds import read_sound
from scatter_app.rendering.excerpts import in_cells
from scatter_app.rendering.renderer import Renderer
from scatter_app.rendering.score import Score
from scatter_app.rendering.stages import SourceStage, StepStage, Timing
from scatter_app.rendering.stream import Detail, sparing
from scatter_app.runtime.errors import Cancelled, ScatterError
from scatter_app.transform_kit.reach import Reach
from tests.support import RATE, analysed, db, heard, melody, peak_hz, scored, tone


@pytest.fixture(scope="module")
def sine():
    return analysed(tone(440, 1))


@pytest.mark.parametrize(("frames", "rate"), [(1, 44100), (441, 44100), (9000, 8000), (30000, 192000)])
@pytest.mark.parametrize("atoms", [1, 300])
def test_untouched_sound_nulls_against_its_source(frames, rate, atoms):
    samples = (0.2 + np.random.default_rng(0).normal(size=(frames, 2))).astype(np.float32)
    assert db(heard(analysed(samples, rate, max_atoms=atoms)) - samples) < db(samples) - 100


def test_a_recording_nulls_against_its_source(shared_audio):
    sound = read_sound(shared_audio / "sounds" / "bird.ogg")
    assert db(heard(analysed(sound.samples)) - sound.samples) < db(sound.samples) - 100


def test_the_residual_has_a_fader(sine):
    atoms, source = heard(sine, residual=0), sine.sound.samples
    assert db(heard(sine, residual=0.5) - (atoms + source) / 2) < -120


@pytest.mark.parametrize("rate", [22050, 48000])
def test_another_rate_keeps_pitch_and_length(sine, rate):
    samples = heard(sine, rate=rate)
    assert len(samples) == rate
    assert peak_hz(samples, rate) == pytest.approx(440, abs=0.2)


def test_nothing_aliases():
    samples = heard(analysed(tone(15000, 0.5, fade=0.1)), "pitch:semitones=12")
    assert db(samples) < -75


def test_reading_outside_the_sound_gives_silence(sine):
    block = Renderer(scored(sine)).read(-100, RATE + 200)
    assert not block[:100].any()
    assert not block[-100:].any()
    assert np.array_equal(block[100:-100], heard(sine))


def test_rendering_can_be_cancelled(sine):
    def cancel(fraction):
        if fraction > 0:
            raise Cancelled

    with pytest.raises(Cancelled):
        Renderer(scored(sine, "stretch:factor=100")).all(cancel)


def test_a_new_score_borrows_unchanged_steps(sine):
    first = scored(sine, "pitch:semitones=2", "gain:db=-3")
    second = Score(sine, first.chain.replaced(1, Step.parse("gain:db=-9")), first)
    assert second.book_before(1) is first.book_before(1)
    assert np.array_equal(Renderer(second).all(), heard(sine, "pitch:semitones=2", "gain:db=-9"))


def test_times_map_to_the_source_and_back(sine):
    score = scored(sine, "stretch:factor=3", "reverse")
    assert score.from_source(0.25) == pytest.approx(2.25, abs=1e-4)
    assert score.to_source(2.25) == pytest.approx(0.25, abs=1e-4)


def test_an_endless_sound_is_refused(sine):
    with pytest.raises(ScatterError, match="hours"):
        scored(sine, *["stretch:factor=100"] * 3)


def test_stacked_gains_let_no_nan_out(sine):
    assert np.isfinite(heard(sine, *["gain:db=48"] * 20)).all()


@pytest.mark.parametrize(
    "steps",
    [
        ("pitch:semitones=3", "stretch:factor=0.5@0/2@1"),
        ("pitch:semitones=-4", "move:seconds=-0.4,time=0.7..0.9"),
        ("jitter:ms=200", "reverse", "bleed"),
    ],
)
def test_an_excerpt_holds_all_that_sounds_in_it(steps):
    score = scored(analysed(melody(), srr=20), *steps)
    whole = Renderer(score).all()
    for start in range(0, len(whole) - 2000, 9000):
        part = synthesize_all(score.excerpt(start / RATE, (start + 2000) / RATE), start, 2000, RATE, 1)
        assert db(part - whole[start : start + 2000]) < db(whole) - 60


def test_cells_have_the_bounds_of_their_atoms():
    book = analysed(melody(), srr=20).book
    parts = [(book, np.arange(0, len(book), 2)), (sparing(book, 0), np.arange(1, len(book), 2))]
    cells, reach = in_cells(parts)
    atoms, cell = Book.gathered(parts), np.concatenate(cells)
    assert reach.group.tolist() == np.unique(cell).tolist()
    for row, group in enumerate(reach.group):
        own = atoms.take(cell == group)
        assert (reach.first[row], reach.last[row]) == (own.time.min(), own.time.max())
        assert reach.longest[row] == own.duration.max() <= max(2 * own.duration.min(), 0.004)
        assert ((own.chirp == 0) == reach.divisible[row]).all()
    assert (reach.last - reach.first).max() <= np.ptp(book.time) / 256


def test_the_draft_of_a_further_edit_leaves_out_only_faint_fragments():
    analysis = analysed(melody() + 0.02 * np.random.default_rng(0).normal(size=len(melody())), srr=25)
    edited = scored(analysis, "pitch:semitones=2,freq=300..3000,time=0.4..1", residual=0)
    kept = list(edited.sounding(0.4, 1))
    further = Score(analysis, edited.chain.added(Step.parse("gain:db=-6,time=0.6..0.9")), edited)
    full, draft = (further.with_detail(Detail(draft=each)).excerpt(0.55, 0.7) for each in (False, True))
    assert max(map(len, kept)) > 8000 and sum(map(len, draft)) < 0.7 * sum(map(len, full))
    exact, rough = (synthesize_all(books, round(0.55 * RATE), 6000, RATE, 1) for books in (full, draft))
    assert db(rough - exact) < db(exact) - 30


@pytest.mark.parametrize("kept", [0.75, 0.2])
def test_less_detail_drops_the_quietest_first(kept):
    score = scored(analysed(melody()))
    thinned = score.with_detail(Detail(kept))
    full, less = (sum(map(len, each.sounding(0, 3))) for each in (score, thinned))
    assert less < 0.55 * full
    assert db(Renderer(thinned).all()[:, 0] - melody()) < db(melody()) - (30 if kept > 0.5 else 15)


def test_the_book_of_a_replaced_score_is_freed_without_the_cycle_collector(sine):
    score = scored(sine, "pitch:semitones=2", "stretch:factor=2")
    Renderer(score).read(0, 100)
    books = [weakref.ref(score.book_before(index)) for index in (1, 2)]
    del score
    assert [book() for book in books] == [None, None]


@pytest.mark.parametrize("factor", ["0.1", "0.7", "1.02", "1.3", "8", "0.5@0/3@1"])
def test_a_stretch_keeps_every_fragment_within_the_reach_of_its_atom(factor):
    analysis = analysed(melody())
    stretch = Step.parse(f"stretch:factor={factor}")
    stage = StepStage(SourceStage(analysis, Timing()), stretch, Chain((stretch,)).automation(stretch))
    book, step = analysis.book, stage.streams()[0].passes_of([0])[0]
    reach, moved = step.reach(Reach(book.id, book.time, book.time, book.duration, book.id >= 0)), step.apply(book)
    assert len(moved) > len(book)
    row = np.argsort(book.id)[moved.id]
    assert np.all(moved.time - moved.duration / 2 >= (reach.first - reach.longest / 2)[row])
    assert np.all(moved.time + moved.duration / 2 <= (reach.last + reach.longest / 2)[row])


def test_an_edit_resumes_from_the_groups_of_the_score_before(sine, monkeypatch):
    before = scored(sine, "pitch:semitones=2,time=0.3..0.6")
    list(before.sounding(0, before.seconds))
    chain = before.chain.added(Step.parse("gain:db=-6,time=0.4..0.5"))
    fresh = Renderer(Score(sine, chain)).all()
    monkeypatch.setattr(type(before.chain.steps[0].transform), "apply", None)
    after = Score(sine, chain, before)
    assert after.excerpt(0.4, 0.5)
    np.testing.assert_array_equal(Renderer(after).all(), fresh)

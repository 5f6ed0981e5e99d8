import numpy as np
import pytest
import soundfile

import scatter_app as scatter
from tests.support import RATE, db, peak_hz, tone


@pytest.fixture(scope="module")
def book():
    return scatter.decompose(scatter.Sound(tone(440, 0.5), RATE))


def test_the_main_job(tmp_path):
    soundfile.write(tmp_path / "in.wav", tone(440, 0.5), RATE)
    book = scatter.decompose(scatter.load(tmp_path / "in.wav"), srr=20)
    scatter.export(scatter.stretch(scatter.pitch(book, semitones=12), factor=2), tmp_path / "out.wav")
    samples, rate = soundfile.read(tmp_path / "out.wav")
    assert (len(samples), rate) == (RATE, RATE)
    assert peak_hz(samples) == pytest.approx(880, abs=0.5)


def test_render_includes_the_residual_unless_told_not_to(book):
    source = tone(440, 0.5)[:, None]
    assert db(scatter.render(book).samples - source) < db(source) - 100
    assert db(scatter.render(book, residual=False).samples - source) > db(source) - 80


def test_a_book_cut_by_hand_is_its_atoms_alone(book):
    halves = [scatter.render(book.take(book.id % 2 == side)).samples for side in (0, 1)]
    assert np.allclose(sum(halves), scatter.render(book, residual=False).samples, atol=1e-5)


def test_a_book_cannot_be_changed(book):
    with pytest.raises(ValueError, match="read-only"):
        book.frequency[0] = 1


def test_mistakes_are_named(book):
    with pytest.raises(scatter.ScatterError, match="semitones"):
        scatter.pitch(book, semitone=3)
    with pytest.raises(scatter.ScatterError, match="takes a Sound"):
        scatter.decompose(np.zeros(10))
    with pytest.raises(AttributeError):
        _ = scatter.nothing


def test_decompose_takes_a_method_and_a_dictionary():
    sound = scatter.Sound(tone(440, 0.1), RATE)
    blocks = scatter.decompose(sound, method="spmp", dictionary="cosine", block=630, redundancy=2.5, srr=15)
    assert np.allclose(blocks.duration, 630 / RATE)
    lines = blocks.frequency * 2 * 1575 / RATE
    assert np.allclose(lines, lines.round())
    plain, refined = (scatter.decompose(sound, method="omp", refine=refine, srr=40) for refine in (False, True))
    assert len(refined) < len(plain)
    assert db(scatter.render(refined).samples - sound.samples) < db(sound.samples) - 100


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"method": "spmp", "dictionary": "tonal"}, "trigonometric"),
        ({"method": "spmp", "window": "hann"}, "block length"),
        ({"method": "spmp", "refine": True}, "refinement"),
        ({"method": "spmp", "block": 20000}, "block length must be .* 16384"),
        ({"method": "spmp", "redundancy": 0.5}, "redundancy must be"),
        ({"method": "oomp", "interference": 0.1}, "oomp has no such rule"),
        ({"method": "bpdn", "max_atoms": 10}, "cannot stop"),
        ({"method": "bpdn", "dictionary": "voice"}, "harmonic"),
        ({"block": 512}, "spmp"),
        ({"interference": np.nan}, "lambda"),
        ({"dictionary": "voice", "scales": (64, 128)}, "do not apply"),
        ({"dictionary": "vioce"}, "unknown dictionary.*voice"),
        ({"dictionary": "none.toml"}, "no such file"),
        ({"dictionary": 3}, "name or a path"),
    ],
)
def test_what_cannot_work_is_refused_before_any_work(arguments, reason):
    with pytest.raises(scatter.ScatterError, match=reason):
        scatter.decompose(scatter.Sound(tone(440, 0.1), RATE), progress=pytest.fail, **arguments)

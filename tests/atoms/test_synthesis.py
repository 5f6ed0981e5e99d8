import numpy as np
import pytest

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import Shape, envelope
from scatter_app.atoms.synthesis import synthesize
from tests.support import RATE, db, random_book, reference_synthesis


@pytest.mark.parametrize("shape", Shape)
@pytest.mark.parametrize(("channels", "chirp"), [(1, 0), (3, 0), (2, 3000)])
def test_matches_the_formula(shape, channels, chirp):
    book = random_book(30, channels, shape=shape, chirp=chirp * np.linspace(-1, 1, 30))
    expected = reference_synthesis(book, -1234, 25000, RATE)
    assert db(synthesize(book, -1234, 25000) - expected) - db(expected) < -85


@pytest.mark.parametrize("shape", Shape)
def test_envelopes_peak_at_one(shape):
    assert envelope(shape, np.linspace(-0.5, 0.5, 100001)).max() == pytest.approx(1, abs=1e-3)


def test_a_book_renders_at_another_rate():
    book = random_book(20)
    expected = reference_synthesis(book, 0, 48000, 96000)
    assert db(synthesize(book, 0, 48000, 96000) - expected) - db(expected) < -85


def test_samples_do_not_depend_on_the_block():
    book = random_book(200, 2)
    blocks = [synthesize(book, start, 777) for start in range(0, 7770, 777)]
    assert np.array_equal(np.concatenate(blocks), synthesize(book, 0, 7770))


def test_atoms_pushed_past_nyquist_fade_out():
    book = Book.of(weight=[1], time=0.1, duration=0.1, frequency=1000, sample_rate=RATE, seconds=0.2)
    peaks = [abs(synthesize(book.replace(frequency=hz), 0, 8820)).max() for hz in (20000, 21600, 22000, 30000)]
    assert peaks[0] == pytest.approx(1, abs=0.01)
    assert 0.1 < peaks[1] < 0.9
    assert peaks[2:] == [0, 0]
    assert not synthesize(book, 0, 300, 1500).any()


@pytest.mark.parametrize("frames", [699, 701, 5000])
@pytest.mark.parametrize("chirp", [0, 11000, 12000, 1e6])
def test_matches_the_formula_at_the_limits_of_the_bands(frames, chirp):
    hz = np.r_[0, 40, RATE / 2 - 40, RATE / 2, (np.arange(0, 128, 9) + 0.5) * RATE / 256]
    book = random_book(len(hz), frequency=hz, duration=frames / RATE, chirp=chirp)
    expected = reference_synthesis(book, 0, 22050, RATE)
    assert db(synthesize(book, 0, 22050) - expected) - db(expected) < -85


def test_gates_match_the_formula_and_pieces_sum_to_their_atom():
    random = np.random.default_rng(5)
    scale, shape = random.choice([-2, 0.5, 1], 300), random.integers(0, len(Shape), 300)
    book = random_book(300, time_scale=scale, shape=shape)
    start = book.time + random.uniform(-0.3, 0.1, 300) * book.duration
    end = start + random.uniform(0, 0.4, 300) * book.duration
    pieces = [book.replace(gate_end=start), book.replace(gate_start=start, gate_end=end), book.replace(gate_start=end)]
    heard = [synthesize(piece, 0, 20000) for piece in pieces]
    assert db(heard[1] - reference_synthesis(pieces[1], 0, 20000, RATE)) < db(heard[1]) - 80
    assert db(sum(heard) - synthesize(book, 0, 20000)) < db(sum(heard)) - 80

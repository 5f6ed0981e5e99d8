"""The audible effect of each filter, chance, granular, substitution and space step."""

import numpy as np
import pytest

from scatter_app.atoms.book import Book
from scatter_app.atoms.sound import Sound
from scatter_app.atoms.split import split_in_frequency, split_in_time
from scatter_app.atoms.synthesis import synthesize
from scatter_app.chain.step import Step
from scatter_app.pursuit.settings import Settings
from scatter_app.structure.analysis import Analysis
from scatter_app.transform_kit.chance import signed
from tests.support import RATE, analysed, band_db, between, db, heard, hit, peak_hz, random_book, scored, tone

LOW, HIGH = (300, 360), (2050, 2150)


def change(analysis, step, band):
    return band_db(heard(analysis, step), *band) - band_db(analysis.sound.samples, *band)


@pytest.mark.parametrize(
    ("step", "kept", "cut"),
    [
        ("keep:freq=..800", LOW, HIGH),
        ("mute:freq=..800", HIGH, LOW),
        ("filter:type=low,hz=800", LOW, HIGH),
        ("filter:type=high,hz=800", HIGH, LOW),
        ("filter:type=band,hz=2100", HIGH, LOW),
        ("filter:type=notch,hz=2100", LOW, HIGH),
    ],
)
def test_filters(piece, step, kept, cut):
    assert abs(change(piece, step, kept)) < 0.3
    assert change(piece, step, cut) < -30


def test_a_filter_cuts_through_the_atoms_of_a_click():
    click = analysed(hit(0.25, 0.5, decay=0.0003))
    assert abs(change(click, "filter:hz=1000", (100, 700))) < 1
    assert change(click, "filter:hz=1000", (1600, 22050)) < -45


def test_gain_and_its_curve(steady):
    assert db(heard(steady, "gain:db=-6")) == pytest.approx(db(steady.sound.samples) - 6, abs=1e-3)
    faded = heard(steady, "gain:db=0@0/-20@2")
    assert db(between(faded, 0.95, 1.05)) == pytest.approx(db(steady.sound.samples) - 10, abs=0.3)


def test_loudest_and_the_rest_sum_to_the_source(piece):
    top, rest = heard(piece, "loudest:count=4"), heard(piece, "loudest:count=4,action=remove")
    assert len(scored(piece, "loudest:count=4").book) == 4
    assert peak_hz(top) == pytest.approx(330, abs=3)
    assert db(top + rest - piece.sound.samples) < -110


def test_balance_keeps_only_the_attack(piece):
    samples = heard(piece, "balance:tonal=-60,residual=-60")
    assert db(between(samples, 0.5, 0.51)) > db(between(samples, 0.1, 0.25)) + 30


@pytest.mark.parametrize("split", [lambda book: split_in_time(book, 0.01), lambda book: split_in_frequency(book, 0.2)])
def test_fragments_sound_like_their_atoms(split):
    book = random_book(20, 2, duration=np.geomspace(0.02, 0.1, 20))
    whole = synthesize(book, 0, RATE // 2)
    assert db(synthesize(split(book), 0, RATE // 2) - whole) < db(whole) - 40


@pytest.fixture(scope="module")
def burst():
    return analysed(tone(1000, 1.2, start=0.55, length=0.1))


@pytest.mark.parametrize("step", ["jitter:ms=400,cents=0", "bleed:factor=16", "scramble", "multiply:ms=400"])
def test_a_burst_is_spread_in_time(burst, step):
    samples = heard(burst, step)
    assert db(np.r_[between(samples, 0, 0.5), between(samples, 0.7, 1.2)]) > db(samples) - 15
    assert db(samples) == pytest.approx(db(burst.sound.samples), abs=5)


def test_jitter_per_molecule_detunes_a_tone_whole(steady):
    samples = heard(steady, "jitter:ms=0,cents=100,distribution=binary,per=molecule")
    assert abs(12 * np.log2(peak_hz(samples) / 443.7)) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    ("distribution", "median"), [("uniform", 0.5), ("gaussian", 0.225), ("cauchy", 0.048), ("binary", 1)]
)
def test_distributions(distribution, median):
    draws = signed(np.arange(20000), 7, "test", distribution)
    assert np.abs(draws).max() <= 1
    assert abs(draws.mean()) < 0.02
    assert np.median(np.abs(draws)) == pytest.approx(median, rel=0.05)


def test_evaporate_and_coalesce(noise):
    for step, first, last in (("evaporate", 0, -1), ("coalesce", -1, 0), ("evaporate:amount=100@0.5/0@0.6", -1, 0)):
        parts = np.split(heard(noise, step), 10)
        assert db(parts[first]) > db(parts[last]) + 10


def test_evaporate_in_order_of_frequency(noise):
    step = "evaporate:order=high,amount=50@0"
    assert change(noise, step, (15000, 22000)) < -25
    assert abs(change(noise, step, (0, 8000))) < 0.5


def test_cavities_leave_holes(noise):
    samples = heard(noise, "cavities:amount=100,ms=400,octaves=3")
    levels = [
        band_db(part, hz, hz * 1.3) - band_db(noise.sound.samples, hz, hz * 1.3)
        for part in np.split(samples, 10)
        for hz in (1000, 3000, 9000)
    ]
    assert min(levels) < -15
    assert max(levels) > -1


def test_mutate_ends_as_the_other_sound(steady, other_file):
    samples = heard(steady, f"mutate:into={other_file},amount=0@0.5/100@1.2")
    assert samples.shape == steady.sound.samples.shape
    assert peak_hz(between(samples, 0, 0.3)) == pytest.approx(443.7, abs=1)
    assert band_db(between(samples, 1.5, 1.9), 990, 1010) == pytest.approx(db(tone(1000, 1)), abs=1)
    assert band_db(between(samples, 1.5, 1.9), 400, 500) < -60


@pytest.fixture(scope="module")
def one_atom():
    book = Book.of(weight=[0.5], time=0.5, duration=0.1, frequency=800, sample_rate=RATE, seconds=1)
    return Analysis.build(Sound(synthesize(book, 0, RATE), RATE), book, Settings())


SHAPES = Step("substitute").transform.parameters[0].options


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("morph", [50, 100])
def test_substitution_keeps_the_energy(one_atom, other_file, shape, morph):
    samples = heard(one_atom, f"substitute:shape={shape},grain={other_file},morph={morph}")
    assert db(samples) == pytest.approx(
        db(one_atom.sound.samples), abs=1.5 if shape in ("noise", "grain") or morph < 100 else 0.1
    )
    assert db(samples - one_atom.sound.samples) > db(samples) - 20


def test_substituted_shapes_sound_like_their_names(one_atom, other_file):
    def voiced(shape):
        return heard(one_atom, f"substitute:shape={shape},grain={other_file}")[:, 0]

    for shape, side in (("damped", 1), ("fof", 1), ("reversed", -1)):
        samples = voiced(shape)[::side]
        sounding = np.flatnonzero(np.abs(samples) > 0.01 * np.abs(samples).max())
        assert np.argmax(np.abs(samples)) < sounding[0] + 0.2 * np.ptp(sounding)
    assert peak_hz(between(voiced("chirp"), 0.5, 0.55)) > 1.2 * peak_hz(between(voiced("chirp"), 0.45, 0.5))
    assert band_db(voiced("harmonic"), 2300, 2500) == pytest.approx(
        band_db(voiced("harmonic"), 700, 900) - 9.5, abs=0.5
    )
    assert band_db(voiced("noise"), 780, 820) < band_db(voiced("noise"), 600, 1050) - 3
    assert np.count_nonzero(voiced("impulse")) == 1
    assert peak_hz(voiced("grain")) == pytest.approx(800, abs=15)


@pytest.mark.parametrize(("layout", "channels"), [("stereo", 2), ("quad", 4), ("5.1", 6), ("ring8", 8), ("ambix", 4)])
@pytest.mark.parametrize("by", ["random", "frequency", "duration", "level", "kind", "time"])
def test_space_keeps_the_power(piece, layout, channels, by):
    step = f"spatialize:layout={layout},by={by}"
    samples, book = heard(piece, step, residual=0), scored(piece, step).book
    assert samples.shape == (RATE, channels)
    assert np.allclose(book.power, piece.book.power * (2 if layout == "ambix" else 1), rtol=1e-4)
    assert layout != "5.1" or not samples[:, 3].any()
    assert layout != "ambix" or db(samples[:, 0] - heard(piece, residual=0)[:, 0]) < -110


def test_space_by_frequency_puts_low_tones_left(piece):
    left, right = heard(piece, "spatialize:by=frequency").T
    assert band_db(left, *LOW) > band_db(right, *LOW) + 10
    assert band_db(right, *HIGH) - band_db(left, *HIGH) > band_db(right, *LOW) - band_db(left, *LOW) + 10


def test_ambix_points_left_with_positive_y(piece):
    w, y, z, x = heard(piece, "spatialize:layout=ambix,spread=0,rotation=-90").T
    assert np.allclose(w, y, atol=1e-6)
    assert max(db(z), db(x)) < -120


def test_atoms_out_of_scope_keep_their_place_in_a_new_layout(phrase):
    stereo = analysed(phrase[:, None] * [1, 0.5], srr=10)
    samples = heard(stereo, "spatialize:layout=quad,freq=30000..")
    assert db(samples[:, :2] - stereo.sound.samples) < -110
    assert db(samples[:, 2:]) < -110

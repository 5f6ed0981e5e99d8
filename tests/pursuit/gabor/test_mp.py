import numpy as np
import pytest

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import Shape, envelope
from scatter_app.atoms.sound import Sound
from scatter_app.atoms.synthesis import synthesize
from scatter_app.decoding.sounds import read_sound
from scatter_app.pursuit.gabor.mp import MatchingPursuit
from scatter_app.pursuit.run import pursue
from scatter_app.pursuit.settings import WINDOWS, Settings, parse_scales
from scatter_app.runtime import spill
from scatter_app.runtime.errors import Cancelled, ScatterError
from tests.support import RATE, db, hit, tone


def srr(sound, book):
    return db(sound.samples) - db(sound.samples - synthesize(book, 0, sound.frames))


def reference_pursuit(samples, shape, sizes, count):
    """Textbook matching pursuit: each step projects on the best cosine and sine pair of an explicit dictionary."""
    pad = 2 * max(sizes)
    times, residual = np.arange(-pad, len(samples) + pad), np.pad(samples, ((pad, pad), (0, 0)))
    atoms, bases = [], []
    for size in sizes:
        for centre in range(-max(sizes) // 4, len(samples) + max(sizes) // 4, size // 4):
            for line in range(size // 2 + 1):
                wave = envelope(shape, (times - centre) / size) * np.exp(2j * np.pi * line * (times - centre) / size)
                pair = np.stack([wave.real, wave.imag * (0 < line < size // 2)])
                atoms.append((centre, size, line))
                bases.append(pair / np.maximum(np.linalg.norm(pair, axis=1, keepdims=True), 1e-30))
    bases, taken, energies = np.array(bases), [], []
    for _ in range(count):
        products = (bases.reshape(-1, len(times)) @ residual).reshape(len(bases), 2, -1)
        best = np.argmax((products**2).sum(axis=(1, 2)))
        residual = residual - bases[best].T @ products[best]
        taken.append(atoms[best])
        energies.append(db(residual[pad:-pad]))
    return list(dict.fromkeys(taken)), energies


@pytest.mark.parametrize("window", WINDOWS)
def test_matches_a_textbook_pursuit(window):
    random = np.random.default_rng(3)
    samples = (np.cumsum(random.normal(size=(256, 2)), axis=0) / 4 + random.normal(size=(256, 2))) / 10
    taken, energies = reference_pursuit(samples, Shape[window.upper()], (16, 32, 64, 128), 40)
    settings = Settings(window=window, scales=(16, 128), weighting="none", max_atoms=len(taken))
    book = pursue(Sound(samples, RATE), settings)
    found = np.rint([book.time * RATE, book.duration * RATE, book.frequency * book.duration]).T
    # Atoms within half a decibel of each other may be taken in another order.
    assert tuple(found[0]) == taken[0]
    assert len(book) == len(taken)
    assert db(samples - synthesize(book, 0, 256)) == pytest.approx(energies[-1], abs=0.2)


@pytest.mark.parametrize("window", WINDOWS)
def test_recovers_separate_atoms_of_its_dictionary(window):
    sizes, lines = np.array([16384, 2048, 64, 64, 256]), np.array([700, 1, 0, 32, 127])
    atoms = {"time": np.arange(1, 6) * 16384 / RATE, "duration": sizes / RATE, "frequency": lines * RATE / sizes}
    weight = np.array([0.5j, 0.4 + 0.3j, 1, -0.8, 0.2 - 0.2j])
    source = Book.of(weight=weight, shape=Shape[window.upper()], sample_rate=RATE, seconds=2, **atoms)
    sound = Sound(synthesize(source, 0, 2 * RATE), RATE)
    book = pursue(sound, Settings(window=window, weighting="none", srr=50))
    for name, column in (atoms | {"weight": weight[:, None]}).items():
        assert getattr(book, name) == pytest.approx(column, rel=2e-3)


@pytest.fixture(scope="module")
def mixture():
    noise = 0.001 * np.random.default_rng(0).normal(size=3 * RATE)
    return Sound(tone(55, 3) + tone(1234, 3, 0.1, 1, 1) + hit(0.7, 3) + hit(1.5, 3) + noise + 0.05, RATE)


@pytest.mark.parametrize("asked", [20, 30, 40, 60])
def test_reaches_the_ratio_and_little_more(mixture, asked):
    assert asked - 0.01 <= srr(mixture, pursue(mixture, Settings(srr=asked, weighting="none"))) < asked + 0.3


@pytest.mark.parametrize(
    ("name", "asked"), [("hand_drum.flac", 20), ("bird.ogg", 30), ("bird.ogg", 40), ("hand_drum.flac", 60)]
)
def test_reaches_the_ratio_on_recordings(shared_audio, name, asked):
    sound = read_sound(shared_audio / "sounds" / name)
    assert srr(sound, pursue(sound, Settings(srr=asked, weighting="none"))) >= asked - 0.01


@pytest.mark.parametrize("scales", [(16, 65536), (16, 16), (65536, 65536)])
def test_the_widest_and_narrowest_dictionaries(scales):
    sound = Sound(tone(300, 0.3) + hit(0.1, 0.3), RATE)
    assert srr(sound, pursue(sound, Settings(srr=20, scales=scales))) >= 19.99


def test_threads_do_not_change_the_result():
    sound = Sound(tone(220, 7) + 0.02 * np.random.default_rng(0).normal(size=7 * RATE), RATE)
    one, three = (pursue(sound, Settings(srr=21, threads=threads)) for threads in (1, 3))
    assert np.array_equal(one.weight, three.weight)
    assert np.array_equal(one.time, three.time)


def test_a_residual_on_disk_changes_nothing(mixture, monkeypatch):
    in_memory = pursue(mixture, Settings(srr=20))
    monkeypatch.setattr(spill, "MOST_BYTES_IN_MEMORY", 0)
    assert np.array_equal(pursue(mixture, Settings(srr=20)).weight, in_memory.weight)

    def full(*arguments, **keywords):
        raise OSError("no space left on device")

    monkeypatch.setattr(spill.tempfile, "TemporaryFile", full)
    assert np.array_equal(pursue(mixture, Settings(srr=20)).weight, in_memory.weight)


def test_channels_share_atoms(mixture):
    weight = pursue(Sound(mixture.samples * [1, 1, -1, 0], RATE), Settings(srr=20)).weight
    assert np.array_equal(weight, weight[:, :1] * [1, 1, -1, 0])


def test_weighting_gives_quiet_highs_their_atoms():
    random = np.random.default_rng(1)
    low = np.convolve(random.normal(size=RATE), np.hanning(60), "same") / 20
    sound = Sound(low + tone(7000, 1, 0.004), RATE)
    high = [(pursue(sound, Settings(srr=25, weighting=each)).frequency > 6000).sum() for each in ("none", "perceptual")]
    assert high[1] > high[0] + 3


@pytest.mark.parametrize(
    "samples",
    [[0.5], np.full(5000, 0.3), tone(440, 0.01), 1e30 * tone(440, 0.2), 1e-30 * tone(440, 0.2), [1, -1] * 500],
)
def test_odd_sounds_end_at_the_ratio(samples):
    sound = Sound(samples, RATE)
    book = pursue(sound, Settings())
    error = (sound.samples - synthesize(book, 0, sound.frames)).astype(float)
    assert np.sum(error**2) <= 1.01e-3 * np.sum(sound.samples.astype(float) ** 2)


def test_silence_has_no_atoms_and_nan_is_refused():
    assert len(pursue(Sound(np.zeros(1000), RATE), Settings())) == 0
    with pytest.raises(ScatterError, match="NaN"):
        pursue(Sound([0, np.nan], RATE), Settings())


def test_progress_rises_and_can_cancel(mixture):
    seen = []
    pursue(mixture, Settings(), seen.append)
    assert seen == sorted(seen)
    assert seen[-1] == 1

    def cancel(fraction):
        raise Cancelled

    with pytest.raises(Cancelled):
        pursue(mixture, Settings(), cancel)


@pytest.mark.parametrize(
    "bad", [{"srr": 0}, {"srr": np.nan}, {"max_atoms": 0}, {"method": "x"}, {"scales": (100, 200)}]
)
def test_bad_settings_are_refused(bad):
    with pytest.raises(ScatterError, match=next(iter(bad)).replace("_", "-")):
        Settings(**bad)


def test_scales_are_read():
    assert (parse_scales("64-16384"), parse_scales("512")) == ((64, 16384), (512, 512))


def test_segments_leave_no_seams(monkeypatch):
    sound = Sound(tone(220, 6) + 0.02 * np.random.default_rng(0).normal(size=6 * RATE), RATE)
    settings = Settings(srr=24, scales=(256, 4096), weighting="none")
    cut = pursue(sound, settings)
    monkeypatch.setattr(MatchingPursuit, "_cut_into_segments", lambda self: [(-1024, 261 * 1024)])
    whole = pursue(sound, settings)
    assert len(cut) == pytest.approx(len(whole), rel=0.01)
    left = [(sound.samples - synthesize(book, 0, sound.frames))[: 128 * 2048].reshape(128, -1) for book in (cut, whole)]
    assert np.abs(10 * np.log10(left[0].var(axis=1) / left[1].var(axis=1))).max() < 0.4


def test_the_focus_orders_the_work_but_not_the_result():
    sound, firsts = Sound(tone(220, 12), RATE), []

    def look(fraction):
        if not firsts and len(book := pursuit.found()):
            firsts.append(book.time)

    pursuit = MatchingPursuit(sound, Settings(threads=1, scales=(1024, 4096)), look)
    pursuit.focus = 10
    assert np.array_equal(pursuit.run().weight, pursue(sound, Settings(scales=(1024, 4096))).weight)
    assert np.median(firsts[0]) > 5

"""Each method against an independent reference, over dictionaries written out from their definitions."""

import numpy as np
import pytest
import scipy.linalg
from sklearn.linear_model import Lasso, orthogonal_mp

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import Shape, envelope
from scatter_app.atoms.sound import Sound
from scatter_app.atoms.synthesis import synthesize
from scatter_app.pursuit.dictionary import Block, Dictionary
from scatter_app.pursuit.run import measured_srr, pursue
from scatter_app.pursuit.settings import Settings
from scatter_app.runtime.errors import Cancelled
from tests.support import RATE, hit, reference_synthesis, tone

N = 96
SAMPLES = np.arange(-64, N + 64)
"""Atoms reach beyond the sound, where it is silent."""


def union(*blocks):
    return Dictionary(tuple(Block.of(name, **values) for name, values in blocks))


def trigonometric_atoms(name, redundancy, size=N):
    """As the paper defines them, a row each."""
    count, i = int(size * redundancy) // (2 if name == "mixed" else 1), np.arange(1, size + 1)
    cosines = np.cos(np.pi * np.outer(np.arange(count), 2 * i - 1) / (2 * count))
    sines = np.sin(np.pi * np.outer(np.arange(1, count + 1), 2 * i - 1) / (2 * count))
    return {"cosine": cosines, "sine": sines, "mixed": np.vstack([cosines, sines])}[name]


def mdct_atoms(size):
    half, atoms = size // 2, []
    for start in range(-half, N, half):
        n = SAMPLES - start
        window = np.sin(np.pi * (n + 0.5) / size) * (n >= 0) * (n < size)
        atoms += [window * np.cos(np.pi / half * (n + 0.5 + half / 2) * (k + 0.5)) for k in range(half)]
    return np.array(atoms)


def gabor_pairs(size):
    return [
        envelope(Shape.GAUSS, (SAMPLES - centre) / size)
        * np.array([wave(2 * np.pi * line / size * (SAMPLES - centre)) for wave in (np.cos, np.sin)])
        for centre in range(0, N + 1, size // 4)
        for line in range(size // 2 + 1)
    ]


def unit(atoms):
    return atoms / np.linalg.norm(atoms, axis=-1, keepdims=True)


def padded(samples):
    return np.pad(samples, [(0, 0)] * (samples.ndim - 1) + [(64, 64)])


REAL = union(("mdct", {"shortest": 16, "longest": 32}), ("dirac", {}), ("cosine", {"length": N, "redundancy": 2}))
REAL_ATOMS = unit(
    np.vstack([mdct_atoms(16), mdct_atoms(32), padded(np.eye(N)), padded(trigonometric_atoms("cosine", 2))])
)


def noise(seed, frames=N):
    return np.random.default_rng(seed).normal(size=frames).astype(np.float32).astype(np.float64)


def found(samples, method, dictionary, **settings):
    settings = {"srr": 100, "weighting": "none"} | settings
    return pursue(Sound(samples, RATE), Settings(method, dictionary=dictionary, **settings))


def waves(book, start=-64, count=N + 128):
    return np.array([reference_synthesis(book.take([row]), start, count, RATE)[:, 0] for row in range(len(book))])


def which(book, atoms):
    match = np.abs(unit(waves(book)) @ atoms.T)
    assert match.max(axis=1).min() > 1 - 1e-6
    return match.argmax(axis=1).tolist()


def order_of_sklearn(atoms, samples, count):
    path = orthogonal_mp(atoms.T, samples, n_nonzero_coefs=count, return_path=True)
    return np.argsort((path == 0).sum(axis=1), kind="stable")[:count].tolist(), path[:, -1] @ atoms


def left_by(atoms, samples):
    basis = scipy.linalg.orth(np.vstack(atoms).T, 1e-7)
    return samples - basis @ (basis.T @ samples)


def forward_selection(atoms, samples, count):
    """Try every atom, or pair of atoms, with those that are chosen so far."""
    atoms, chosen = np.reshape(atoms, (len(atoms), -1, len(samples))), []
    for _ in range(count):
        basis = scipy.linalg.orth(np.vstack(atoms[chosen]).T, 1e-7) if chosen else np.zeros((len(samples), 0))
        directions, sizes, _ = np.linalg.svd((atoms - atoms @ basis @ basis.T).transpose(0, 2, 1), full_matrices=False)
        chosen.append(np.argmax(np.sum((samples @ directions * (sizes > 1e-6)) ** 2, axis=1)))
    return chosen


@pytest.mark.parametrize("seed", range(3))
def test_omp_picks_what_scikit_learn_picks(seed):
    book = found(noise(seed), "omp", REAL, max_atoms=40)
    order, model = order_of_sklearn(REAL_ATOMS, padded(noise(seed)), 40)
    assert which(book, REAL_ATOMS) == order
    assert np.allclose(waves(book).sum(axis=0), model, atol=1e-5)
    assert np.abs(REAL_ATOMS[order] @ (padded(noise(seed)) - waves(book).sum(axis=0))).max() < 1e-5


def test_oomp_picks_what_brute_force_picks():
    book = found(noise(1), "oomp", REAL, max_atoms=16)
    order = forward_selection(REAL_ATOMS, padded(noise(1)), 16)
    assert which(book, REAL_ATOMS) == order != which(found(noise(1), "omp", REAL, max_atoms=16), REAL_ATOMS)
    assert np.abs(REAL_ATOMS[order] @ (padded(noise(1)) - waves(book).sum(axis=0))).max() < 1e-5


def test_oomp_picks_what_brute_force_picks_among_atoms_of_any_phase():
    pairs, samples = gabor_pairs(16) + gabor_pairs(32), padded(noise(1))
    book = found(noise(1), "oomp", union(("gabor", {"shortest": 16, "longest": 32})), max_atoms=9)
    chosen = [pairs[n] for n in forward_selection(pairs, samples, 9)]
    assert all(np.abs(left_by([pair], wave)).max() < 1e-5 for pair, wave in zip(chosen, waves(book), strict=True))
    assert np.allclose(samples - waves(book).sum(axis=0), left_by(chosen, samples), atol=1e-5)


@pytest.mark.parametrize("method", ["mp", "omp"])
def test_interference_adaptive_selection_follows_its_formula(method):
    samples, model, order = padded(noise(2)), np.zeros(len(SAMPLES)), []
    for _ in range(15):
        products = REAL_ATOMS @ (samples - model)
        order.append(int(np.argmax(np.abs(products) + 2 * products * (REAL_ATOMS @ model) / np.linalg.norm(samples))))
        step = model + products[order[-1]] * REAL_ATOMS[order[-1]]
        model = step if method == "mp" else samples - left_by(REAL_ATOMS[order], samples)
    order = list(dict.fromkeys(order))
    for gain in (1, 1e-3):
        assert which(found(noise(2) * gain, method, REAL, interference=2, max_atoms=len(order)), REAL_ATOMS) == order
    assert which(found(noise(2), method, REAL, max_atoms=len(order)), REAL_ATOMS) != order


def test_heeding_interference_saves_atoms_and_dark_energy_at_attacks():
    dictionary, ages = union(("gabor", {"shortest": 16, "longest": 512}), ("dirac", {})), np.arange(1024) - 300
    counts, darks = np.zeros(2), np.zeros(2)
    for cycles, decay in ((0.05, 100), (0.11, 70), (0.17, 130)):
        sound = Sound((ages >= 0) * np.exp(-np.abs(ages) / decay) * np.cos(2 * np.pi * cycles * ages + 1), RATE)
        for number, interference in enumerate((0, 2)):
            book = pursue(
                sound, Settings("omp", 60, weighting="none", dictionary=dictionary, interference=interference)
            )
            counts[number] += len(book)
            darks[number] += sum(np.sum(synthesize(book.take([row]), 0, 300) ** 2) for row in range(len(book)))
    assert counts[1] < 0.95 * counts[0]
    assert darks[1] < 0.5 * darks[0]


@pytest.mark.parametrize("redundancy", [1, 2.5, 4])
@pytest.mark.parametrize("name", ["cosine", "sine", "mixed"])
def test_spmp_picks_what_scikit_learn_picks(name, redundancy):
    atoms = unit(padded(trigonometric_atoms(name, redundancy)))
    book = found(noise(3), "spmp", union((name, {"length": N, "redundancy": redundancy})), max_atoms=40)
    order, _ = order_of_sklearn(atoms, padded(noise(3)), 40)
    assert which(book, atoms) == order
    assert np.abs(atoms[order] @ (padded(noise(3)) - waves(book).sum(axis=0))).max() < 1e-4


@pytest.mark.parametrize(
    ("name", "length", "redundancy"), [("fourier", 512, 4), ("fourier", 515, 3), ("mixed", 512, 4)]
)
def test_spmp_picks_what_omp_picks_in_stereo(name, length, redundancy):
    samples, dictionary = noise(4, (length, 2)), union((name, {"length": length, "redundancy": redundancy}))
    spmp, omp = (found(samples, method, dictionary, max_atoms=60) for method in ("spmp", "omp"))
    assert np.array_equal(spmp.frequency, omp.frequency)
    assert np.allclose(spmp.weight, omp.weight, atol=1e-4)


def test_spmp_needs_fewer_atoms_than_mp_and_than_a_basis():
    samples = tone(440, 0.1) + tone(1234, 0.1, 0.1, 0.03) + hit(0.05, 0.1, 0.1)
    mixed, basis = union(("mixed", {"length": 512})), union(("cosine", {"length": 512, "redundancy": 1}))
    spmp, mp, cosine = (len(found(samples, *run, srr=35)) for run in (("spmp", mixed), ("mp", mixed), ("mp", basis)))
    assert spmp < 0.95 * mp < 0.8 * cosine


def test_spmp_takes_every_block_to_the_ratio_only_when_weighted():
    samples, mixed = np.r_[noise(5, 512), noise(6, 512) / 100], union(("mixed", {"length": 512}))
    alike, plain = (found(samples, "spmp", mixed, srr=20, weighting=each) for each in ("perceptual", "none"))
    quiet = samples[512:] - reference_synthesis(alike, 512, 512, RATE)[:, 0]
    assert 20 <= 10 * np.log10(np.sum(samples[512:] ** 2) / np.sum(quiet**2)) < 20.3
    assert plain.time.max() < 512 / RATE


def test_bpdn_reaches_the_optimum_that_scikit_learn_finds():
    samples = padded(noise(7))
    best = Lasso(0.4 / len(samples), fit_intercept=False, tol=1e-8, max_iter=50000).fit(REAL_ATOMS.T, samples).coef_
    srr = 10 * np.log10(np.sum(samples**2) / np.sum((samples - best @ REAL_ATOMS)[64:-64] ** 2))
    book, greedy = (found(noise(7), method, REAL, srr=srr) for method in ("bpdn", "omp"))
    sums = [np.linalg.norm(waves(each), axis=1).sum() / np.abs(best).sum() for each in (book, greedy)]
    assert srr <= measured_srr(Sound(noise(7), RATE), book) < srr + 0.15
    assert 0.995 < sums[0] < 1.01 < 1.04 < sums[1]


SHORT = {"shortest": 64, "longest": 1024}
GABOR = union(("gabor", SHORT))
EVERYTHING = union(
    ("gabor", {"window": "blackman", "shortest": 64, "longest": 256, "oversampling": 2}),
    ("dirac", {}),
    ("damped", {"shortest": 512, "longest": 512}),
    ("chirp", {"window": "hann", "shortest": 512, "longest": 512, "slopes": 1}),
    ("harmonic", {"shortest": 1024, "longest": 1024, "partials": 3}),
    ("mdct", {"shortest": 256, "longest": 256}),
    ("fourier", {"length": 300, "redundancy": 1.5}),
)
TUNED = (
    ("wavelet", {"shortest": 128, "longest": 256}),
    ("learned", {"atoms": [["damped", 2048 / RATE, 1234.5], ["gauss", 512 / RATE, 5432.1]]}),
)
RUNS = {
    "mp": {"method": "mp", "dictionary": EVERYTHING},
    "omp": {"method": "omp", "dictionary": EVERYTHING},
    "oomp": {"method": "oomp", "dictionary": EVERYTHING},
    "refined": {"method": "omp", "dictionary": EVERYTHING, "refine": True},
    "mp with lambda": {"method": "mp", "dictionary": GABOR, "interference": 0.5},
    "omp with lambda": {"method": "omp", "dictionary": GABOR, "interference": 0.5},
    "spmp": {"method": "spmp", "dictionary": union(("mixed", {"length": 512}))},
    "bpdn": {"method": "bpdn", "dictionary": GABOR},
    "hrmp": {"method": "hrmp", "dictionary": union(("gabor", SHORT), TUNED[0])},
    "molecular": {"method": "molecular", "dictionary": union(("gabor", SHORT), *TUNED)},
}
each_run = pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)


def passage(seconds=0.25):
    return tone(440, seconds) + tone(1320, seconds, 0.1, 0.05, 0.1) + hit(0.1, seconds, decay=0.01)


@each_run
def test_the_ratio_is_reached_and_a_stereo_image_is_kept(run):
    sound, course = Sound(passage(0.13)[:, None] * [1, 1, -1, 0], RATE), []
    book = pursue(sound, Settings(srr=25, weighting="none", **run), trace=lambda *point: course.append(point))
    assert 25 <= measured_srr(sound, book) < 25.5
    assert np.array_equal(book.weight, book.weight[:, :1] * [1, 1, -1, 0])
    assert np.array_equal(book.id, np.arange(len(book)))
    assert course[-1] == (len(book), pytest.approx(10 ** (-measured_srr(sound, book) / 10), rel=0.01))


@each_run
def test_threads_change_nothing_and_work_can_be_cancelled(run):
    sound, seen = Sound(np.r_[passage(0.11), np.zeros(55000), passage(0.11)], RATE), []
    one, three = (pursue(sound, Settings(srr=12, threads=threads, **run), seen.append) for threads in (1, 3))
    assert np.array_equal(one.weight, three.weight)
    assert (first := seen[: seen.index(1) + 1]) == sorted(first) and len(set(first)) > 3

    def cancel(fraction):
        if fraction > 0:
            raise Cancelled

    for samples in (sound.samples, sound.samples[:2000]):
        with pytest.raises(Cancelled):
            pursue(Sound(samples, RATE), Settings(**run), cancel)


@each_run
def test_odd_sounds_end_with_finite_atoms(run):
    assert len(pursue(Sound(np.zeros(3000), RATE), Settings(**run))) == 0
    for samples in (
        [0.5],
        np.ones(2100),
        (-1) ** np.arange(2100) * 1e9,
        tone(440, 0.01) * 1e-30,
        np.eye(1, 2100, 2099)[0],
    ):
        sound = Sound(samples, RATE)
        assert measured_srr(sound, pursue(sound, Settings(srr=15, **run))) >= 15


@pytest.mark.parametrize("name", ["mp", "omp", "oomp", "refined", "spmp"])
def test_the_most_atoms_is_kept(name):
    assert len(pursue(Sound(passage(), RATE), Settings(srr=100, max_atoms=37, **RUNS[name]))) == 37


def test_on_a_long_sound_each_method_needs_fewer_atoms_than_the_last():
    samples = passage() + noise(8, len(passage())) / 50
    books = [found(samples, method, GABOR, srr=27) for method in ("mp", "omp", "oomp")]
    mp, omp, oomp, refined = map(len, [*books, found(samples, "omp", GABOR, srr=27, refine=True)])
    assert refined < 0.8 * oomp and oomp < 0.98 * omp and omp < 0.9 * mp
    overlaps = []
    for book in books:
        residual = np.pad(samples, 1024) - synthesize(book, -1024, len(samples) + 2048)[:, 0]
        atoms = unit(waves(book.take(slice(None, None, 9)), -1024, len(residual)))
        overlaps.append(np.abs(atoms @ residual).max() / np.linalg.norm(residual))
    assert max(overlaps[1:]) < 0.001 < 0.01 < overlaps[0]


@pytest.mark.parametrize("method", ["omp", "oomp"])
def test_a_sound_that_its_atoms_nearly_span_takes_few_stages(method):
    sound, stages = Sound(noise(9, 2100), RATE), []
    settings = Settings(method, 100, dictionary=union(("gabor", {"longest": 256})))
    assert measured_srr(sound, pursue(sound, settings, trace=lambda *point: stages.append(point))) > 99.9
    assert len(stages) < 250


def planted(**columns):
    book = Book.of(weight=[0.3 - 0.2j], sample_rate=RATE, seconds=4096 / RATE, **columns)
    return reference_synthesis(book, 0, 4096, RATE)[:, 0]


def test_refinement_finds_an_atom_that_is_off_the_grid():
    truth = {"time": 0.04567, "duration": 0.0171, "frequency": 2345.6, "chirp": 21000}
    book = found(planted(**truth), "omp", GABOR, srr=50, refine=True)
    assert len(book) == 1 < 15 < len(found(planted(**truth), "omp", GABOR, srr=50))
    assert {name: getattr(book, name)[0] for name in truth} == pytest.approx(truth, rel=0.01)


@pytest.mark.parametrize("frames", [2048, 4096])
@pytest.mark.parametrize(
    ("columns", "count"),
    [
        ({"time": 575.5, "duration": 512, "frequency": 40 / 512, "shape": Shape.DAMPED}, 1),
        ({"time": 640, "duration": 512, "frequency": 40 / 512, "shape": Shape.HANN, "chirp": -12 / 512**2}, 1),
        ({"time": 777, "duration": 2, "frequency": 0, "shape": Shape.HANN}, 1),
        ({"time": 1024, "duration": 1024, "frequency": np.array([1, 2, 3]) * 10 / 1024}, 3),
    ],
)
def test_an_atom_of_each_kind_of_block_is_found_as_itself(columns, count, frames):
    units = {"time": 1 / RATE, "duration": 1 / RATE, "frequency": RATE, "chirp": RATE**2, "shape": 1}
    columns = {name: value * units[name] for name, value in columns.items()}
    book = Book.of(weight=np.full(count, 0.3 - 0.2j), sample_rate=RATE, seconds=1, **columns)
    assert len(found(reference_synthesis(book, 0, frames, RATE), "omp", EVERYTHING, srr=80)) == count


def test_a_dictionary_that_cannot_reach_the_ratio_gives_what_it_can():
    sound = Sound(tone(300, 0.1) + tone(9000, 0.1), RATE)
    low = union(("harmonic", {"shortest": 1024, "longest": 1024, "partials": 2, "high_hz": 400}))
    assert measured_srr(sound, pursue(sound, Settings("omp", dictionary=low))) == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize(
    "columns",
    [
        {"time": 1343.5 / RATE, "duration": 2048 / RATE, "frequency": 1234.5, "shape": Shape.DAMPED},
        {"time": 640 / RATE, "duration": 512 / RATE, "frequency": 5432.1},
        {"time": 640 / RATE, "duration": 256 / RATE, "frequency": 8 * RATE / 256},
    ],
)
def test_a_wavelet_and_a_learned_atom_are_found_as_themselves(columns):
    assert len(found(planted(**columns), "mp", union(*TUNED), srr=70)) == 1


def test_damped_atoms_with_less_favour_leave_a_held_tone_to_gaussians():
    shares = []
    for favour in (1, 0.6):
        dictionary = union(("gabor", SHORT), ("damped", {"shortest": 2048, "longest": 2048, "favour": favour}))
        book = found(tone(1000, 0.2), "mp", dictionary, srr=10)
        shares.append(book.energy[book.shape == Shape.DAMPED].sum() / book.energy.sum())
    assert shares[1] < 0.1 < 0.5 < shares[0]


def test_wavelets_all_have_their_number_of_cycles_and_cover_the_band():
    sound = Sound(hit(0.02, 0.1, decay=0.01) + tone(500, 0.1), RATE)
    book = pursue(sound, Settings(srr=15, dictionary=union(("wavelet", {"cycles": 6, "longest": 2048}))))
    assert book.frequency * book.duration == pytest.approx(6)
    assert measured_srr(sound, book) >= 15


def test_high_resolution_leaves_the_silence_before_an_attack_empty():
    ages = np.arange(6000) - 2000
    samples = (ages >= 0) * np.exp(-np.abs(ages) / 500) * np.sin(0.2 * ages)
    books = (found(samples, method, union(("gabor", {"longest": 4096})), srr=35) for method in ("mp", "hrmp"))
    plain, resolved = (np.sum(waves(book, -2000, 4000) ** 2) for book in books)
    assert resolved < plain / 30


def test_molecular_pursuit_takes_a_whole_partial_and_then_a_whole_click():
    samples = tone(1000, 0.4, 0.1) + 2 * np.eye(1, round(0.4 * RATE), 9000)[0]
    book = found(samples, "molecular", union(("gabor", {"longest": 2048})), srr=25)
    partial = book.take(slice(25))
    assert np.abs(np.diff(np.sort(partial.time * RATE))) == pytest.approx(512)
    assert partial.frequency == pytest.approx(1000, abs=22)
    click = book.take(np.flatnonzero(book.duration * RATE < 100)[0] + np.arange(12))
    assert click.time * RATE == pytest.approx(9000, abs=16)
    assert np.ptp(click.frequency) > 15000

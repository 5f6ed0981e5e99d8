from dataclasses import replace

import numpy as np
import pytest

from scatter_app.atoms.inner_products import correlation
from scatter_app.atoms.synthesis import synthesize
from scatter_app.decoding.sounds import read_sound
from scatter_app.structure import neighbours
from scatter_app.structure.interference import dark_energy, interference
from scatter_app.structure.molecules import Survey
from scatter_app.structure.neighbours import correlated_pairs
from tests.support import NOTES, RATE, analysed, hit, melody, random_book, reference_synthesis, tone


def test_three_bursts_and_two_clicks():
    bursts = sum(tone(hz, 3, 0.1, start, 0.4, 0.03) for hz, start in ((300, 0.2), (1000, 1.1), (3100, 2.2)))
    bursts[[round(0.85 * RATE), round(1.9 * RATE)]] = 8
    book = analysed(bursts).book
    survey = Survey.of(book)
    assert sorted(survey.transient[:5]) == [False, False, False, True, True]
    assert sorted(survey.hz[:5][~survey.transient[:5]]) == pytest.approx([300, 1000, 3100], rel=0.01)
    assert survey.energy[:5].sum() > 0.99 * book.energy.sum()


def test_a_sung_partial_is_one_molecule(shared_audio):
    book = analysed(read_sound(shared_audio / "sounds" / "singing.flac").samples).book
    fundamental = book.take(book.frequency < 600)
    assert fundamental.energy[fundamental.molecule == 0].sum() > 0.95 * fundamental.energy.sum()


def test_each_note_is_an_event():
    analysis = analysed(melody())
    survey = Survey.of(analysis.book)
    events = []
    for start, hz in NOTES:
        near = [np.abs(survey.hz / (hz * ratio) - 1) + np.abs(survey.start - start) / 10 < 0.02 for ratio in (1, 2, 3)]
        events.append({analysis.events[np.argmax(each * survey.energy)] for each in near})
    assert [len(each) for each in events] == [1, 1, 1]
    assert len(set.union(*events)) == 3


def test_a_higher_threshold_gives_smaller_molecules_and_keeps_names():
    analysis = replace(analysed(melody()), names={0: "first"})
    strict = analysis.clustered(0.9)
    assert Survey.of(strict.book).energy.max() < 0.9 * Survey.of(analysis.book).energy.max()
    assert list(strict.names.values()) == ["first"]


def test_the_grid_finds_the_pairs_that_brute_force_does(monkeypatch):
    monkeypatch.setattr(neighbours, "_ATOMS_AT_ONCE", 150)
    random = np.random.default_rng(0)
    book = random_book(400, duration=2 ** random.uniform(8, 13, 400) / RATE, frequency=random.uniform(500, 1500, 400))
    one, other = np.triu_indices(400, 1)
    close = correlation(book, one, other) >= 0.1
    found = [tuple(sorted(pair)) for *rows, _ in correlated_pairs(book, 0.1) for pair in zip(*rows, strict=True)]
    assert close.sum() > 400
    assert sorted(found) == list(zip(one[close], other[close], strict=True))


def test_the_closed_form_is_the_analytic_correlation():
    book = random_book(2, weight=[[1, -1j]] * 2, time=[0.2, 0.21], duration=[0.05, 0.12], frequency=[900, 925])
    first, second = (reference_synthesis(book.take(slice(n, n + 1)), 0, RATE // 2, RATE) @ [1, 1j] for n in (0, 1))
    expected = abs(np.vdot(first, second)) / np.linalg.norm(first) / np.linalg.norm(second)
    assert correlation(book, 0, 1) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("found", [True, False], ids=["on the grid", "off it"])
def test_interference_is_the_inner_product_with_the_other_atoms(found):
    samples = np.stack([hit(0.1, 0.3, decay=0.02) * 0.1 + 0.1, tone(70, 0.3, start=0.1)], axis=1)
    book = analysed(samples, max_atoms=60).book if found else random_book(60, 2, frequency=np.linspace(0, 300, 60))
    atoms = np.array(
        [reference_synthesis(book.take(slice(n, n + 1)), -RATE // 2, 3 * RATE // 2, RATE).ravel() for n in range(60)]
    )
    own = (atoms**2).sum(axis=1)
    expected = (atoms @ atoms.sum(axis=0) - own) / own
    assert expected.min() < -0.1 < 0.1 < expected.max()
    assert interference(book) == pytest.approx(expected, abs=2e-3, rel=1e-3)


def test_dark_energy_gathers_at_an_attack_and_sums_to_the_whole():
    book = analysed(melody()[: RATE // 2 + 4000]).book
    constructive, destructive = dark_energy(book, -1, 2, 300)
    assert -1 + np.argmax(destructive) / 100 == pytest.approx(0.2, abs=0.05)
    cross = np.sum(synthesize(book, -RATE, 3 * RATE).astype(float) ** 2) / RATE - book.energy.sum()
    assert (constructive - destructive).sum() / 100 == pytest.approx(cross, rel=0.05)


def test_silence_before_a_hit_holds_no_attack():
    assert analysed(hit(0.5, 1)).carriers.onsets == pytest.approx([0.5], abs=0.005)


def test_a_sung_phrase_is_one_event_with_its_harmonics(shared_audio):
    analysis = analysed(read_sound(shared_audio / "sounds" / "singing.flac").samples)
    above = analysis.book.take((analysis.book.frequency > 700) & (analysis.book.molecule >= 0))
    assert above.energy[analysis.events[above.molecule] == analysis.events[0]].sum() > 0.8 * above.energy.sum()

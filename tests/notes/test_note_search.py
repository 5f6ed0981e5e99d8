import numpy as np
import pytest
from sklearn.linear_model import orthogonal_mp

from scatter_app.atoms.keys import named_pitches
from scatter_app.notes.features import unit
from scatter_app.notes.pursuit import pursue
from scatter_app.notes.search import Clustered, Exact, Hashed, find_centres


@pytest.fixture(scope="module")
def spectra():
    """Fifty families of twenty similar spectra."""
    random = np.random.default_rng(0)
    families = np.repeat(random.random((50, 200)) ** 20, 20, axis=0)
    return unit(families * random.uniform(0.8, 1.2, families.shape)).astype(np.float32)


def test_exact_search_is_orthogonal_matching_pursuit(spectra):
    targets = spectra[np.random.default_rng(1).integers(1000, size=(10, 5))].sum(axis=1)
    for target, rows, weights in zip(targets, *pursue(targets, Exact(spectra), most=3, stop=0), strict=True):
        expected = orthogonal_mp(spectra.T.astype(float), target, n_nonzero_coefs=3)
        assert set(rows) == set(np.flatnonzero(expected))
        np.testing.assert_allclose(weights, expected[rows], atol=1e-3)


def test_pursuit_stops_at_a_quarter_and_passes_over_silence(spectra):
    targets = np.array([spectra[0] + 0.2 * spectra[500], spectra[0] + 0.4 * spectra[500], np.zeros(200)])
    assert (pursue(targets, Exact(spectra), most=4)[0] >= 0).sum(axis=1).tolist() == [1, 2, 0]


def test_approximate_searches_find_the_same_families(spectra):
    rows = np.random.default_rng(2).integers(1000, size=(100, 2))
    exact, hashed = Exact(spectra), Hashed(spectra, tables=16, bits=6)
    for search in (exact, hashed, Clustered(spectra, find_centres(spectra))):
        found = pursue(spectra[rows].sum(axis=1), search, most=4)[0] // 20
        assert (found[:, :, None] == rows[:, None] // 20).any(axis=1).mean() > 0.9
    assert hashed.inner_products < 0.7 * exact.inner_products


def test_keys_collide_as_often_as_the_angle_predicts():
    angle, query = 0.9, np.array([[np.cos(0.9), np.sin(0.9)]], np.float32)
    found = [Hashed(np.eye(2, dtype=np.float32)[:1], 3, 4, seed).nearest(query)[0] == 0 for seed in range(600)]
    assert np.mean(found) == pytest.approx(1 - (1 - (1 - angle / np.pi) ** 4) ** 3, abs=0.06)


def test_a_revision_lowers_the_error(spectra):
    targets = spectra[np.random.default_rng(3).integers(1000, size=(50, 3))].sum(axis=1)
    fits = (pursue(targets, Exact(spectra), most=3, stop=0, revisions=count) for count in (0, 1))
    plain, revised = (np.square(targets - (w[:, :, None] * spectra[rows]).sum(axis=1)).sum() for rows, w in fits)
    assert revised < 0.7 * plain


@pytest.mark.parametrize(
    ("stem", "midi"),
    [
        *(("A4", 69), ("Cs4", 61), ("C#4", 61), ("Db4", 61), ("060", 60), ("Piano.ff.C4", 60), ("bb3", 58)),
        *(("b3", 59), ("VlnSusF♯5_v2", 78), ("harp_072_f", 72), ("A0v10", 21), ("take", None), ("mic2", None)),
    ],
)
def test_names(stem, midi):
    assert next(iter(named_pitches(stem)), None) == midi

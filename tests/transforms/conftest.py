import numpy as np
import pytest
import soundfile

from tests.support import RATE, analysed, hit, tone


@pytest.fixture(scope="session")
def phrase():
    """One second of a low tone, a later high tone, a hit and faint noise."""
    noise = 0.002 * np.random.default_rng(1).normal(size=RATE)
    return tone(330, 1, length=0.7) + tone(2100, 1, 0.15, start=0.3, length=0.6) + hit(0.5, 1, 0.3) + noise


@pytest.fixture(scope="session")
def piece(phrase):
    return analysed(phrase, srr=20)


@pytest.fixture(scope="session")
def steady():
    """Two seconds of a sine that lies on no dictionary's grid."""
    return analysed(tone(443.7, 2))


@pytest.fixture(scope="session")
def noise():
    return analysed(0.1 * np.random.default_rng(2).normal(size=RATE), srr=6, weighting="none")


@pytest.fixture(scope="session")
def other_file(tmp_path_factory):
    """A second sound with another rate, length and channel count: 0.6 s of 1 kHz."""
    path = tmp_path_factory.mktemp("other") / "other, é.wav"
    wave = 0.3 * np.sin(2 * np.pi * 1000 * np.arange(13230) / 22050)
    soundfile.write(path, np.stack([wave, wave], axis=1), 22050)
    return path

"""Past a limit comes a refusal, before the memory is taken."""

import io
import struct
import sys
import zipfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from scatter_app.atoms.sound import Sound
from scatter_app.decoding.limits import check_size
from scatter_app.decoding.sounds import read_sound
from scatter_app.files import project
from scatter_app.pursuit.gabor import mp
from scatter_app.pursuit.run import pursue
from scatter_app.pursuit.settings import Settings
from scatter_app.runtime.errors import ScatterError
from tests.support import RATE, analysed, heard, scored, tone

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is set as Linux sets it")
FIXTURE = Path(__file__).parents[1] / "fixtures" / "version-1.scatter"


@contextmanager
def memory_cap():
    """500 MB more than the process has now."""
    import resource

    before, pages = resource.getrlimit(resource.RLIMIT_AS), int(Path("/proc/self/statm").read_text().split()[0])
    resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + 500 * 2**20, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


def test_the_cap_holds():
    with memory_cap(), pytest.raises(MemoryError):
        np.empty(2**30, np.uint8)


def test_what_musicians_bring_is_within_the_limits():
    check_size(3600 * 48000, 2, 48000)
    samples = np.random.default_rng(0).normal(size=(4000, 16)) / 10
    assert np.abs(heard(analysed(samples, 384000, srr=3)) - samples).max() < 1e-5


@pytest.mark.parametrize(
    ("channels", "rate", "cause"), [(1, 44100, "too long"), (200, 44100, "200 channels"), (8, 2000000, "sample rate")]
)
def test_a_sound_too_large(tmp_path, channels, rate, cause):
    size = 3 * 2**30
    form = struct.pack("<IHHIIHH", 16, 1, channels, rate, rate * channels * 2, channels * 2, 16)
    with (tmp_path / "x.wav").open("wb") as file:
        file.write(b"RIFF" + struct.pack("<I", size + 36) + b"WAVEfmt " + form + b"data" + struct.pack("<I", size))
        file.truncate(size + 44)  # Sparse, so it takes no room.
    with memory_cap(), pytest.raises(ScatterError, match=cause):
        read_sound(tmp_path / "x.wav")


@pytest.mark.parametrize(
    ("member", "shape", "cause"),
    [
        ("source.npy", (2**30, 2), "too long"),
        ("atoms/time.npy", (10**8,), "million atoms"),
        ("events.npy", (2**32,), "GiB"),
    ],
)
def test_a_project_too_large(tmp_path, member, shape, cause):
    np.lib.format.write_array_header_1_0(
        header := io.BytesIO(), {"descr": "<f2", "fortran_order": False, "shape": shape}
    )
    with zipfile.ZipFile(FIXTURE) as old, zipfile.ZipFile(tmp_path / "x.scatter", "w") as new:
        for name in old.namelist():
            new.writestr(name, header.getvalue() if name == member else old.read(name))
        new.getinfo(member).file_size += 2 * int(np.prod(shape))
    with memory_cap(), pytest.raises(ScatterError, match=cause):
        project.load_project(tmp_path / "x.scatter")


def test_an_analysis_of_too_many_atoms(monkeypatch):
    monkeypatch.setattr(mp, "MOST_ATOMS", 10_000)
    noise = Sound(np.random.default_rng(0).normal(size=RATE), RATE)
    with pytest.raises(ScatterError, match="million is the most"):
        pursue(noise, Settings())
    assert len(pursue(noise, Settings(srr=2))) < 10_000


def test_a_result_too_long():
    analysis = analysed(tone(440, 0.2))
    with memory_cap(), pytest.raises(ScatterError, match="24 is the most"):
        scored(analysis, *["stretch:factor=100"] * 3)


def test_a_chain_of_too_many_atoms():
    analysis = analysed(tone(440, 0.2))
    with memory_cap(), pytest.raises(ScatterError, match=r"multiply: .* million is the most"):
        scored(analysis, *["multiply:density=16,freq=0.."] * 7)
    assert len(scored(analysis, *["multiply:density=16,freq=15000.."] * 7).book) < 2 * len(analysis.book)

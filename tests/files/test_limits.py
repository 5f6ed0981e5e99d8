"""Past a limit comes a refusal, before the memory is taken."""

import io
import re
import struct
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from scatter_app.atoms.sound import Sound
from scatter_app.chain.registry import TRANSFORMS
from scatter_app.chain.step import Step
from scatter_app.decoding.limits import check_size
from scatter_app.decoding.sounds import read_sound
from scatter_app.files import project
from scatter_app.files.note_files import with_notes_from
from scatter_app.pursuit.gabor import mp
from scatter_app.pursuit.run import pursue
from scatter_app.pursuit.settings import Settings
from scatter_app.rendering.renderer import Renderer
from scatter_app.runtime.errors import ScatterError
from scatter_app.transform_kit.parameters import Number, OptionalNumber
from tests.memory_cap import memory_cap
from tests.sound_files import sdif_bytes
from tests.support import RATE, analysed, heard, scored, tone

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is set as Linux sets it")
FIXTURE = Path(__file__).parents[1] / "fixtures" / "version-1.scatter"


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


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        ([(0, [[1, 440, 1, 0]]), (1e8, [[1, 440, 1, 0]])], "too long"),
        ([(time, [[index, 440, 1, 0] for index in range(1000)]) for time in (0, 3600)], "partials last more"),
    ],
)
def test_partials_too_long(tmp_path, frames, cause):
    (tmp_path / "x.sdif").write_bytes(sdif_bytes(frames))
    with memory_cap(), pytest.raises(ScatterError, match=cause):
        read_sound(tmp_path / "x.sdif")


def test_a_list_of_notes_too_large(tmp_path):
    with (tmp_path / "x.csv").open("wb") as file:
        file.truncate(2**32)
    with memory_cap(), pytest.raises(ScatterError, match="too large"):
        with_notes_from(None, tmp_path / "x.csv")


@pytest.mark.parametrize("name", ["pad", "fade", "tempo", "quantize", "formant"])
def test_the_extremes_of_the_newer_steps_take_no_memory(name):
    analysis, numbers = analysed(tone(440, 0.2)), (Number, OptionalNumber)
    parameters = [each for each in TRANSFORMS[name].parameters if isinstance(each, numbers)]
    heard(
        analysis, Step(name, {each.name: each.default or max(each.low, 0) for each in parameters}), "trim:time=0..0.1"
    )
    for highest in parameters:
        step = Step(name, {each.name: each.high if each is highest else max(each.low, 0) for each in parameters})
        with memory_cap():
            try:
                assert np.isfinite(Renderer(scored(analysis, step, step)).read(0, 4096)).all()
            except ScatterError as error:
                assert re.search("is the most|ends at|lasts|beyond", str(error)), error

import numpy as np
import soundfile

import scatter_app as scatter
from scatter_app.atoms.sound import excerpt
from scatter_app.chain.chain import Chain
from scatter_app.files.project import Project, load_project, save_project
from scatter_app.runtime import spill
from tests.support import RATE, analysed, tone

SAMPLES = np.c_[tone(300, 0.2), tone(500, 0.2)].astype(np.float32)


def test_a_long_sound_is_mapped_from_a_file_and_stays_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(spill, "MOST_BYTES_IN_MEMORY", 1000)
    soundfile.write(tmp_path / "a.wav", SAMPLES, RATE, "FLOAT")
    samples = scatter.load(tmp_path / "a.wav").samples
    assert isinstance(samples.base, spill.mmap.mmap)
    assert np.array_equal(excerpt(samples, 5, 9), SAMPLES[5:9])
    save_project(Project(analysed(samples), Chain()), tmp_path / "a.scatter")
    again = load_project(tmp_path / "a.scatter").analysis.sound.samples
    assert isinstance(again.base, spill.mmap.mmap)
    assert np.array_equal(samples, SAMPLES) and np.array_equal(again, SAMPLES)


def test_without_room_on_disk_it_stays_in_memory(monkeypatch):
    def full(*arguments):
        raise OSError("no space left on device")

    monkeypatch.setattr(spill, "MOST_BYTES_IN_MEMORY", 1000)
    monkeypatch.setattr(spill, "write_in_pieces", full)
    assert spill.spilled(SAMPLES) is SAMPLES

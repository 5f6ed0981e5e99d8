import errno
import os

import numpy as np
import pytest
import soundfile

from scatter_app.live.device import recording
from scatter_app.live.device.recording import GrowingWav, InputRecorder
from scatter_app.runtime.errors import ScatterError
from tests.live.rig import wait_for
from tests.support import peak_hz, scored

BLOCK = np.random.default_rng(0).uniform(-1, 1, (1000, 3)).astype(np.float32)


def frames_in(path):
    try:
        return soundfile.info(path).frames
    except soundfile.LibsndfileError:
        return 0


def test_a_performance_is_recorded_exactly_as_it_was_heard(device, player, sine, tmp_path):
    player.record(tmp_path / "音.wav")
    player.play()
    wait_for(lambda: device.hearing(440))
    player.set_score(scored(sine, "pitch:semitones=12", "gain:db=30"))
    wait_for(lambda: device.hearing(880))
    player.stop()
    wait_for(device.silent)
    player.close()
    samples, rate = soundfile.read(tmp_path / "音.wav", dtype="float32")
    assert rate == 48000
    assert np.abs(samples).max() == pytest.approx(1, abs=0.01)
    assert np.array_equal(samples, np.concatenate(device.blocks)[: len(samples)])


@pytest.mark.parametrize(("limit", "kind"), [(2**32, "WAV"), (15000, "RF64")])
def test_the_file_is_whole_without_being_closed(tmp_path, monkeypatch, limit, kind):
    monkeypatch.setattr(recording, "RIFF_LIMIT", limit)
    file = GrowingWav(path := tmp_path / "take.wav")
    for count in (1, 2):
        file.write(BLOCK, 44100)
        wait_for(lambda count=count: frames_in(path) == 1000 * count)
    assert np.array_equal(soundfile.read(path, dtype="float32")[0], np.r_[BLOCK, BLOCK])
    assert soundfile.info(path).format == kind
    file.close()


def test_a_full_disk_ends_the_recording_but_not_the_sound(device, player, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    monkeypatch.setattr(recording, "_SYNC_SECONDS", 0.1)
    player.play()
    player.record(tmp_path / "take.wav")
    wait_for(lambda: player.recording is None)
    player.end_recording()
    assert "No space left" in player.take_message()
    assert player.playing
    assert frames_in(tmp_path / "take.wav") >= 4800


def test_a_missing_folder_is_refused_at_once(player, tmp_path):
    with pytest.raises(ScatterError, match="does not exist"):
        player.record(tmp_path / "gone" / "take.wav")


def test_an_input_is_kept_up_to_when_it_is_unplugged(device, tmp_path):
    recorder = InputRecorder("Box", tmp_path / "new.wav")
    wait_for(lambda: recorder.file.seconds > 0.1)
    assert recorder.problem is None
    device.plugged = False
    wait_for(lambda: recorder.problem)
    recorder.close()
    assert peak_hz(*soundfile.read(tmp_path / "new.wav")) == pytest.approx(300, abs=1)

"""What reaches the render process, and what happens when either side ends."""

import gc
import io
import os
import signal
import subprocess
import sys
import weakref
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from scatter_app.atoms.regions import Picked
from scatter_app.atoms.scope import Scope
from scatter_app.atoms.selection import Selection
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.files.presets import built_in_presets, load_preset
from scatter_app.live.device.mapped import Mapped
from scatter_app.live.engine import wire
from scatter_app.live.engine.mix import Cue, Intent
from scatter_app.live.engine.render_client import render_process
from scatter_app.live.player import Player
from scatter_app.rendering.renderer import Renderer
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.folders import data_folder
from tests.live.rig import wait_for
from tests.support import analysed, melody, scored, tone


@pytest.fixture(scope="module")
def notes():
    return analysed(melody()[:40000])


@pytest.fixture
def send():
    """What the other side makes of a message. `send.size` is how many bytes that took."""
    pipe = io.BytesIO()
    writer = wire.Writer(pipe)

    def send(message):
        start = pipe.tell()
        writer.write(message)
        send.size = pipe.tell() - start
        pipe.seek(start)
        return wire.read(pipe)

    return send


def sounds_the_same(one, other):
    samples = Renderer(one).read(0, 30000)
    return samples.any() and np.array_equal(samples, Renderer(other).read(0, 30000))


@pytest.mark.parametrize("preset", built_in_presets())
def test_every_preset_arrives_whole(send, notes, preset):
    score = Score(notes, load_preset(built_in_presets()[preset]))
    assert sounds_the_same(send(score), score)


def test_selections_curves_and_second_sounds_arrive_whole(send, notes):
    picked = Scope(selection=Selection.of(Picked.of(notes.book.take(slice(20)))))
    mutate = Step("mutate", {"into": analysed(tone(300, 0.5)).sound})
    score = Score(notes, Chain((Step("mute", scope=picked), Step.parse("pitch:semitones=0@0/5@1"), mutate)))
    Renderer(score).read(0, 100)
    arrived = send(score)
    assert arrived.chain.steps[2].values["into"].analysed is not None
    assert sounds_the_same(arrived, score)


def test_a_change_costs_little_and_leaves_the_rest_as_it_was(send, notes):
    score = scored(notes, "pitch:semitones=2", "gain:db=-1")
    intent = Intent(score, cue=Cue(0.0, score))
    first = send(intent)
    assert send.size > notes.sound.samples.nbytes
    second = send(replace(intent, score=scored(notes, "pitch:semitones=2", "gain:db=-2")))
    assert send.size < 2000
    assert second.cue is first.cue
    assert second.score.book_before(1) is first.score.book_before(1)
    assert send(intent) == first


def test_a_sound_that_is_closed_is_let_go(send):
    score = scored(analysed(tone(440, 0.5)))
    samples = weakref.ref(send(score).analysis.sound.samples)
    send(None)
    assert samples() is not None
    del score
    gc.collect()
    send(None)
    gc.collect()
    assert samples() is None


def test_a_very_long_sound_goes_through_files_that_leave_no_trace(send, notes, monkeypatch):
    monkeypatch.setattr(wire, "_HUGE_BYTES", 2**12)
    data_folder().mkdir()
    score = scored(notes, "pitch:semitones=2")
    arrived = send(score)
    assert send.size < notes.sound.samples.nbytes / 2
    assert sounds_the_same(arrived, score)
    assert not arrived.analysis.book.time.flags.writeable
    assert not list(data_folder().iterdir())


def test_a_shared_file_goes_where_it_can_and_is_removed(tmp_path):
    with pytest.raises(ScatterError, match="temporary file cannot be written"):
        Mapped(np.ones(4), [tmp_path / "none"])
    file = Mapped(np.ones(4), [tmp_path / "none", tmp_path])
    assert np.array_equal(np.fromfile(path := Path(file.path)), np.ones(4))
    del file
    assert not path.exists()


def test_its_end_is_reported_and_play_starts_another(device, player):
    player.play()
    wait_for(lambda: device.hearing(440))
    render_process().end()
    wait_for(lambda: not player.playing)
    assert "play again" in player.take_message()
    wait_for(lambda: not device.streams)
    device.blocks.clear()
    player.play()
    wait_for(lambda: device.hearing(440))


@pytest.mark.skipif(sys.platform == "win32", reason="a process cannot be stopped by a signal")
def test_no_command_waits_for_one_that_hangs(device, player, sine):
    player.play()
    wait_for(lambda: device.hearing(440))
    os.kill(pid := render_process()._process.pid, signal.SIGSTOP)
    try:
        for db in np.linspace(-20, -1, 1000):
            player.set_score(scored(sine, "pitch:semitones=12", f"gain:db={db}"))
    finally:
        os.kill(pid, signal.SIGCONT)
    wait_for(lambda: device.hearing(880))


def test_two_players_share_it(device, player, sine):
    other = Player()
    other.set_score(scored(sine, "stretch:factor=10"))
    other.seek(10)
    for each in (player, other):
        each.play()
    wait_for(lambda: other.position > 10.1 and 0.1 < player.position < 1.5)
    other.close()
    wait_for(lambda: device.hearing(440))


def test_it_does_not_outlive_a_window_that_is_killed():
    script = (
        "from scatter_app.live.engine.render_client import *; render_process().ready.wait(); print(flush=True); input()"
    )
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    window = subprocess.Popen([sys.executable, "-c", script], **pipes)
    window.stdout.readline()
    window.kill()
    # Both write to the same standard error, which so ends only when both have.
    assert window.communicate(timeout=60)[1] == b""

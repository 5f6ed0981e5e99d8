"""The player and its threads, on a stand-in for PortAudio."""

import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from scatter_app.chain.step import Step
from scatter_app.live import player as player_module
from scatter_app.live.device import priority
from scatter_app.live.device.devices import AudioSettings, read_routes
from scatter_app.live.engine import prerender, score_reader
from scatter_app.live.engine.lookahead import Lookahead
from scatter_app.live.engine.ring_filler import RingFiller
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError
from scatter_app.structure.analysis import Analysis
from scatter_app.transforms.gain import Gain
from tests.live.rig import wait_for
from tests.support import analysed, scored, tone


def test_a_change_is_heard_at_the_rate_that_the_device_takes(device, player, sine):
    player.settings = AudioSettings(rate=96000)
    player.play()
    wait_for(lambda: device.hearing(440))
    assert player.rate == 48000
    player.set_score(score := scored(sine, "pitch:semitones=12"))
    wait_for(lambda: device.hearing(880))
    player.set_score(score, original=True)
    wait_for(lambda: device.hearing(440))


def test_it_stops_at_the_end_and_lets_the_device_go(device, player, monkeypatch):
    monkeypatch.setattr(player_module, "_IDLE_SECONDS", 0.05)
    player.loop = None
    for _ in range(2):
        device.blocks.clear()
        player.seek(1.3)
        player.play()
        wait_for(lambda: not player.playing and not device.streams)
        assert np.concatenate(device.blocks).any()
        assert player.position == 0
    assert player.take_message() is None


def test_the_loop_and_the_playhead_follow_a_stretch(player, sine):
    player.seek(0.5)
    player.set_score(scored(sine, "stretch:factor=2"))
    assert (player.position, *player.loop) == pytest.approx((1, 0.2, 2.8))


def test_a_slow_step_holds_up_neither_the_sound_nor_the_next_change(on_a_thread, device, player, sine, monkeypatch):
    entered, freed = threading.Event(), threading.Event()
    monkeypatch.setattr(Gain, "apply", lambda self, book, context: (entered.set(), freed.wait(), book)[2])
    player.play()
    try:
        player.set_score(scored(sine, "pitch:semitones=7"))
        wait_for(lambda: device.hearing(659.3))
        player.set_score(scored(sine, "gain:db=-1"))
        wait_for(entered.is_set)
        device.blocks.clear()
        wait_for(lambda: len(device.blocks) > 50 and device.hearing(659.3))
        player.set_score(scored(sine, "pitch:semitones=12"))
        wait_for(lambda: device.hearing(880))
    finally:
        freed.set()
    device.blocks.clear()
    wait_for(lambda: len(device.blocks) > 30 and device.hearing(880))


def noted_excerpts(monkeypatch):
    """The seconds of each that is made of a chain of two steps."""
    lengths, excerpt = [], Score.excerpt

    def noted(score, start, end):
        if len(score.chain.steps) == 2:
            lengths.append(end - start)
        return excerpt(score, start, end)

    monkeypatch.setattr(Score, "excerpt", noted)
    return lengths


def test_a_change_begins_with_a_short_excerpt(on_a_thread, device, player, sine, monkeypatch):
    lengths = noted_excerpts(monkeypatch)
    monkeypatch.setattr(prerender, "_BRISK_SECONDS", 100)
    player.set_score(scored(sine, "stretch:factor=4"))
    player.play()
    wait_for(lambda: device.hearing(440))
    player.set_score(scored(sine, "stretch:factor=4", "pitch:semitones=7"))
    wait_for(lambda: device.hearing(659.3) and len(lengths) > 1)
    assert lengths[0] < 0.1 < 0.2 < lengths[1]


def test_an_edit_is_carried_on_in_short_excerpts_even_after_a_slow_draft(
    on_a_thread, device, player, sine, monkeypatch
):
    """A long one would come after the opening has run out, and the old sound would be heard in between."""
    fillers, want = [], RingFiller.want
    monkeypatch.setattr(RingFiller, "want", lambda filler, intent: (fillers.append(filler), want(filler, intent)))
    before = scored(sine, "stretch:factor=10")
    player.set_score(before)
    player.play()
    wait_for(lambda: device.hearing(440))
    wait_for(lambda: not fillers[0].mix.draft)
    fillers[0]._lookahead.took(0.4)
    monkeypatch.setattr(Lookahead, "took", lambda *_: None)
    lengths = noted_excerpts(monkeypatch)
    monkeypatch.setattr(prerender.Prerenderer, "full", lambda *_: None)
    player.set_score(Score(sine, before.chain.added(replace(Step.parse("pitch:semitones=7"), edit=True))))
    wait_for(lambda: device.hearing(659.3) and len(lengths) > 1)
    assert lengths[0] < lengths[1] < 0.3


def test_it_plays_on_through_new_analyses_of_the_same_sound(device, player, sine):
    chain = scored(sine, "pitch:semitones=12").chain
    player.hold = 0.7
    player.play()
    for count in (0, 3, len(sine.book)):
        player.set_score(Score(Analysis.build(sine.sound, sine.book.take(slice(count)), sine.settings), chain))
        wait_for(lambda: player._filler and player._filler.wait(0.1))
        device.blocks.clear()
        wait_for(lambda: device.hearing(880))
        assert player.position == pytest.approx(0.7, abs=1e-3)


@pytest.mark.parametrize("cause", ["its own work", "other programs"])
def test_overload_drops_the_quietest_atoms_until_it_is_over(on_a_thread, device, player, monkeypatch, cause):
    noisy = analysed(tone(440, 1.5) + 0.003 * np.random.default_rng(0).normal(size=66150), max_atoms=300)
    synthesize, strained = score_reader.synthesize_all, [True]

    def slowly(books, start, count, rate, channels):
        """With all its grains the sound takes far longer to render than to play."""
        seconds = strained[0] * count / rate * sum(map(len, books)) / 4000
        until = time.thread_time() + seconds
        if cause == "other programs":
            time.sleep(seconds)
        while cause == "its own work" and time.thread_time() < until:
            np.sort(noisy.sound.samples[:2000, 0])
        return synthesize(books, start, count, rate, channels)

    monkeypatch.setattr(score_reader, "synthesize_all", slowly)
    player.set_score(scored(noisy))
    player.play()
    wait_for(lambda: player.overloaded and device.hearing(440))
    strained[0] = False
    wait_for(lambda: not player.overloaded)


def test_channels_go_to_the_outputs_that_they_are_given(device, player):
    player.set_score(scored(analysed(tone(440, 0.5)[:, None] * [1, 0])))
    player.settings = AudioSettings(routes=read_routes("4, 2"))
    player.play()
    wait_for(lambda: device.blocks and device.hearing(440, channel=3))
    assert not np.concatenate(device.blocks)[:, :3].any()
    player.close()
    player.settings = replace(player.settings, routes=(4,))
    player.play()
    wait_for(lambda: not player.playing)
    assert "has no channel 5" in player.take_message()


@pytest.mark.parametrize("text", ["1 1", "0", "left", "-1", "1.5", "999"])
def test_bad_channels_are_refused(text):
    with pytest.raises(ScatterError, match="number them from 1"):
        read_routes(text)


def test_an_unplugged_device_is_reported_and_can_return(device, player, monkeypatch):
    player.play()
    wait_for(lambda: device.hearing(440))
    with monkeypatch.context() as patch:
        patch.setattr(player_module, "_STALL_SECONDS", 0.2)
        device.plugged = False
        wait_for(lambda: not player.playing and device.rescans)
    assert "unplugged" in player.take_message()
    with pytest.raises(ScatterError, match="no audio output was found"):
        player.play()
    device.plugged, device.blocks = True, []
    player.play()
    wait_for(lambda: device.hearing(440))


def test_processors_may_sleep_while_the_device_waits_for_a_key(device, player, monkeypatch):
    states = []
    monkeypatch.setattr(priority.Awake, "set", lambda _, wanted: states.append(wanted))
    monkeypatch.setattr("scatter_app.live.player._IDLE_SECONDS", 0.1)
    player.stays_open = True
    player.open()
    wait_for(lambda: False in states)
    player.press(60, 100)
    wait_for(lambda: states[-1])
    assert device.streams == 1


@pytest.mark.parametrize(("wanted", "exists"), [(True, True), (False, True), (True, False)])
def test_processors_are_kept_awake_only_if_wanted_and_allowed(device, player, monkeypatch, tmp_path, wanted, exists):
    monkeypatch.setattr(priority, "_WAKE_UP_LIMIT", limit := tmp_path / "limit")
    if exists:
        limit.touch()
    player.settings = AudioSettings(awake=wanted)
    player.play()
    wait_for(lambda: device.hearing(440) and player.levels.any())
    assert priority.may_keep_awake() == limit.exists() == exists
    assert not exists or limit.read_bytes() == bytes(4 * wanted)


def test_huge_pages_are_off_only_while_the_device_is_open(device, player):
    status = Path("/proc/self/status")
    if not status.exists() or "THP_enabled:\t1" not in status.read_text():
        pytest.skip("this system has no huge pages")
    player.play()
    wait_for(lambda: "THP_enabled:\t0" in status.read_text())
    player.close()
    assert "THP_enabled:\t1" in status.read_text()


def test_an_unknown_device_lists_the_known(player):
    player.device = "Tin"
    with pytest.raises(ScatterError, match="there are: Box"):
        player.play()


def test_without_portaudio_the_package_is_named(player, monkeypatch, tmp_path):
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ScatterError, match="libportaudio2"):
        player.play()

import numpy as np
import pytest

from scatter_app.pursuit import passages
from scatter_app.rendering.renderer import Renderer
from tests.faults import chord, hiss, sdr
from tests.support import RATE, band_db, between, db, tone

ROOM = hiss(1.5, 0.005)
SUNG = ROOM + tone(440, 1.5, start=0.5, length=1) + tone(3000, 1.5, 0.2, 0.8, 0.1)
CLEAN = chord(0.5) * np.hanning(RATE // 2)


def chirp_over_room(user):
    return band_db(between(user.audio(), 0.8, 0.9), 2700, 3300) - band_db(ROOM, 2700, 3300)


def test_heal_is_one_key_and_a_mode_of_the_eraser(user_of):
    user = user_of(SUNG)
    user.press("J")
    assert user.messages == ["Select what should be healed first."]
    user.press("2")
    user.drag((0.78, 2400), (0.92, 3700))
    user.press("J")
    assert chirp_over_room(user) == pytest.approx(0, abs=3)
    assert user.window.overview.repaired == pytest.approx(np.array([[0.78, 0.92]]), abs=0.01)
    user.press("B")
    assert np.allclose(user.window.playback.player.score.analysis.sound.samples[:, 0], SUNG, atol=1e-6)
    user.press("B")
    user.press("Ctrl+Z")
    assert chirp_over_room(user) > 30
    assert not len(user.window.overview.repaired)
    user.press("Shift+J")
    user.press("9")
    user.drag((0.79, 3000), (0.91, 3000))
    assert chirp_over_room(user) == pytest.approx(0, abs=3)
    assert not user.steps


def test_undo_goes_back_through_repairs_that_are_no_longer_held_whole(user_of, monkeypatch):
    monkeypatch.setattr("scatter_app.document.document._UNFOLDED", 1)
    user, healed = user_of(SUNG), []
    for start in (0.2, 1.2):
        user.select_times(start, start + 0.02)
        user.press("J")
        healed.append(user.audio())
    assert user.document.history[1].folded
    user.press("Ctrl+Z")
    assert np.allclose(user.audio(), healed[0], atol=1e-5)
    user.press("Ctrl+Shift+Z")
    assert np.allclose(user.audio(), healed[1], atol=1e-5)


@pytest.mark.parametrize("long", [False, True])
def test_a_clipped_file_brings_an_offer_to_declip(user_of, monkeypatch, long):
    if long:  # It is still a draft when it is declipped.
        monkeypatch.setattr(passages, "LONG_SAMPLES", 1000)
    user = user_of(CLEAN.clip(-0.4, 0.4))
    assert "is clipped" in user.window.banner.message.text()
    user.push(user.window.banner.action)
    user.qtbot.waitUntil(lambda: not user.document.project.analysis.draft, timeout=60_000)
    assert sdr(CLEAN, user.audio()) > 50
    assert user.document.project.repairs is not None
    assert user.window.banner.isHidden()


def test_denoise_is_learnt_previewed_and_applied(user_of, monkeypatch):
    user = user_of(SUNG)
    player, panel = user.window.playback.player, user.panel("Repair")
    monkeypatch.setattr(player, "play", lambda: None)
    user.push(panel.methods["denoise"])
    user.select_times(0, 0.45)
    user.push(panel.learn)
    user.type_into(panel.amount.box, 20)
    user.push(panel.preview)
    previewed = Renderer(player.score).all()[:, 0]
    assert db(between(previewed, 0, 0.4)) == pytest.approx(db(ROOM) - 20, abs=1.5)
    assert len(user.document.history) == 1
    user.push(panel.removed)
    assert np.allclose(Renderer(player.score).all()[:, 0], SUNG - previewed, atol=1e-4)
    user.push(panel.apply)
    assert player.score is user.document.score
    assert np.allclose(user.audio(), previewed, atol=1e-4)
    assert panel.done.item(0).text().startswith("Took up to 20 dB off noise")


def test_a_repair_that_is_cancelled_or_finds_nothing_leaves_the_work_as_it_was(user_of):
    user = user_of(SUNG)
    panel = user.panel("Repair")
    user.push(panel.methods["declick"])
    user.push(panel.apply)
    user.push(panel.methods["denoise"])
    with user.workers_held():
        user.push(panel.apply)
        user.window.status.cancel.click()
    assert user.messages == ["No clicks were found."]
    assert len(user.document.history) == 1

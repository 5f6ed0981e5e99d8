"""Performing in the real window."""

import socket

import mido
import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog
from pythonosc.udp_client import SimpleUDPClient

from scatter_app.document import edits
from scatter_app.ui.picture.select_tool import handles
from tests.live.rig import install_fake_portaudio
from tests.support import NOTES, RATE, band_db, between, peak_hz, plucked

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def device(monkeypatch):
    return install_fake_portaudio(monkeypatch)


@pytest.fixture
def user(device, new_user, source):
    user = new_user()
    user.open(source)
    user.until = lambda condition: user.qtbot.waitUntil(lambda: bool(condition()), timeout=60_000)
    return user


def page(user, name):
    (panel := user.panel("Perform")).show_page(name)
    user.qtbot.wait(10)
    assert panel.minimumSizeHint().width() <= 242
    return panel


def pick(menu, text):
    menu.box.activated.emit(next(n for n in range(menu.box.count()) if menu.box.itemText(n).startswith(text)))


def add(user, name):
    user.window.session.edit(edits.add_step, name)


def test_the_scrub_tool_sounds_while_it_is_held_and_z_freezes(user, device):
    canvas, player = user.window.canvas, user.window.playback.player
    user.press("A")
    QTest.mousePress(canvas.viewport(), LEFT, pos=canvas.pixel(0.4, 900).toPoint())
    user.until(lambda: device.hearing(440))
    QTest.mouseMove(canvas.viewport(), there := canvas.pixel(0.9, 900).toPoint())
    user.until(lambda: device.hearing(784) and abs(player.position - 0.9) < 0.01)
    QTest.mouseRelease(canvas.viewport(), LEFT, pos=there)
    user.until(device.silent)
    user.press("Z")
    user.until(lambda: device.hearing(784))
    user.press("Space")
    user.until(lambda: device.silent() and not user.window.playback.frozen)


def test_the_pad_and_the_morph_move_the_chain_and_are_undone_in_one(user):
    add(user, "pitch")
    add(user, "gain")
    play = page(user, "Play").play
    user.push(play.stores["a"])
    pick(play.axes["x"], "1 Pitch")
    pick(play.axes["y"], "2 Gain")
    user.stroke(play.pad, [play.pad.rect().center(), QPoint(100, 100), play.pad.rect().bottomRight()])
    assert (user.steps[0].values["semitones"], user.steps[1].values["db"]) == (48, -96)
    user.push(play.stores["b"])
    play.morph.box.setValue(25)
    assert user.window.chain.cards[0].controls["semitones"].box.value() == 12
    for _ in range(3):
        user.press("Ctrl+Z")
    assert user.steps[0].values["semitones"] == 0


def test_a_right_click_links_an_lfo_that_is_heard_in_the_export(user):
    add(user, "pitch")
    page(user, "Play")
    user.window.chain.cards[0].controls["semitones"].customContextMenuRequested.emit(QPoint())
    modulate = user.window.panels["Perform"].modulate
    assert modulate.isVisible()
    pick(modulate.link.lfo, "A new LFO")
    modulate.link.sliders["depth"].box.setValue(12)
    modulate.lfos[0].shape.setCurrentIndex(modulate.lfos[0].shape.findData("square"))
    modulate.lfos[0].shape.activated.emit(0)
    pick(modulate.lfos[0].beats, "1/2")
    page(user, "Modulate")
    assert peak_hz(between(user.audio(), 0.25, 0.45)) == pytest.approx(880, abs=3)
    assert peak_hz(between(user.audio(), 0.75, 0.95)) == pytest.approx(392, abs=3)
    user.push(modulate.lfos[0].remove)
    assert not user.steps[0].links


def test_midi_learns_a_knob_and_keys_play_the_selection(user, device):
    add(user, "gain")
    panel = page(user, "Modulate")
    user.push(panel.modulate.link.learn)
    for value, check in (
        (5, lambda: panel.modulate.link.controller.value() == 21),
        (0, lambda: user.steps[0].values["db"]),
    ):
        panel.remote.midi.receive(mido.Message("control_change", control=21, value=value))
        user.until(check)
    assert user.steps[0].values["db"] == -96
    panel.modulate.link.controller.setValue(-1)
    assert not user.steps[0].links
    user.push(user.window.chain.cards[0].remove)
    user.window.playback.set("keyboard", True)
    user.drag((0.8, 784))
    panel.remote.midi.receive(mido.Message("note_on", note=48, velocity=127))
    user.until(lambda: device.blocks and np.abs(np.concatenate(device.blocks)).max() > 0.1 and device.silent())
    assert peak_hz(np.concatenate(device.blocks), 48000) == pytest.approx(392, abs=3)


def test_osc_is_off_until_it_is_switched_on(user):
    add(user, "pitch")
    panel, player = page(user, "Connect"), user.window.playback.player
    assert panel.remote.osc is None
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        panel.connections.port.setValue(port := taken.getsockname()[1])
        panel.connections.listening.click()
        assert f"port {port}" in user.messages.pop()
    panel.connections.listening.click()
    assert panel.remote.osc.address == ("127.0.0.1", port)
    user.press("L")
    client = SimpleUDPClient("127.0.0.1", port)
    client.send_message("/scatter/step/1/semitones", 7)
    client.send_message("/scatter/play", [])
    user.until(lambda: player.playing and user.window.chain.cards[0].controls["semitones"].box.value() == 7)
    client.send_message("/scatter/stop", [])
    client.send_message("/scatter/seek", 1.25)
    user.until(lambda: not player.playing and player.position == 1.25)


def test_audio_settings_are_used_at_once_and_remembered(user, device, new_user):
    connections = page(user, "Connect").connections
    user.press("L")
    user.press("Space")
    pick(connections.output, "Box")
    pick(connections.buffer, "50 ms")
    connections.awake.click()
    assert not user.window.playback.player.settings.awake
    connections.routes.setText("3 4")
    connections.routes.editingFinished.emit()
    user.until(lambda: device.blocks and device.blocks[-1][:, 2:].any())
    assert new_user().window.playback.player.settings == user.window.playback.player.settings


def test_a_performance_and_an_input_are_recorded(user, device, tmp_path, monkeypatch):
    names, player = iter(("set", "voice")), user.window.playback.player
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / next(names)), ""))
    user.press("Ctrl+R")
    user.window.playback.freeze(0.4)
    user.until(lambda: device.hearing(440) and "Recording" in user.window.status.warning.text())
    user.push(page(user, "Play").play.record)
    assert player.recording is None
    assert peak_hz(*soundfile.read(tmp_path / "set.wav")) == pytest.approx(440, abs=3)
    panel = page(user, "Connect")
    user.push(panel.connections.record)
    user.until(lambda: panel.recorders.input.file.seconds > 0.2)
    user.push(panel.connections.record)
    user.until(lambda: user.document.project.analysis.sound.name == "voice.wav")
    assert peak_hz(user.audio(), 48000) == pytest.approx(300, abs=2)


def test_the_left_handle_stretches_back_from_the_end(user):
    user.drag((0.8, 784))
    canvas, (start, end, *_) = user.window.canvas, user.document.selected.bounds
    grip = handles(canvas)["stretch left"].center().toPoint()
    away = (canvas.pixel(start - 0.3, 784) - canvas.pixel(start, 784)).toPoint()
    user.stroke(canvas.viewport(), [grip, grip + away / 2, grip + away])
    onset = np.argmax(np.abs(user.audio() - plucked(*NOTES[0]) - plucked(*NOTES[2])) > 0.1) / RATE
    assert onset == pytest.approx(end - (end - 0.7) * (1 + 0.3 / (end - start)), abs=0.02)
    assert band_db(between(user.audio(), 0.45, 0.65), 770, 800) > -25
    user.press("Ctrl+Z")
    assert not user.steps

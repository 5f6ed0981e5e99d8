"""The waveform, the Time menu and the Tempo panel, worked with the mouse and the keys."""

from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QMimeData, QPoint, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QFileDialog

from scatter_app.ui.timeline import tempo_panel
from tests.beats import drums, start_near
from tests.support import RATE, between, db, melody, tone

HITS = 0.1 + np.arange(16) * 0.15


def drag(user, row, *times, down=0.5):
    strip = user.window.waveform.strips()[row]
    y = round(strip.box.top() + down * strip.box.height())
    user.stroke(user.window.waveform, [QPoint(round(strip.x(time)), y) for time in times])


def command(user, text):
    user.window.commands[text][1].trigger()
    user.settle()


def test_cut_between_markers_insert_silence_and_fade(user):
    for time in (0.7, 1.2):
        user.window.playback.player.seek(time)
        user.press("Ctrl+M")
    drag(user, "", 0.69, 1.0, 1.21)
    user.press("Ctrl+Shift+X")
    wanted = np.delete(melody(), slice(round(0.7 * RATE), round(1.2 * RATE)))
    assert np.allclose(between(user.audio(), 0.7, 1.7), between(wanted, 0.7, 1.7), atol=1e-4)

    drag(user, "", 0.1)
    user.press("Ctrl+Shift+L")
    user.type_into(user.window.chain.edits.card.controls["seconds"].box, "300 ms")
    assert len(user.audio()) == 2 * RATE

    drag(user, "", 1.99, 1.5, 0.99, down=0.05)
    assert user.edit_names[-1].startswith("Fade, out ")
    assert user.steps[-1].values["fall"] == pytest.approx(1, abs=0.01)
    assert db(between(user.audio(), 1.45, 1.55)) == pytest.approx(db(between(wanted, 1.15, 1.25)) - 6, abs=0.5)


def test_the_waveform_zooms_to_the_samples_that_are_heard(user):
    user.type_into(user.add_step("gain").controls["db"].box, "-6 dB")
    user.window.session.set_view(start=0.25, end=0.251, ruler="samples")
    painter = user.window.waveform.wave
    user.qtbot.waitUntil(lambda: painter.wave.single, timeout=20_000)
    shown = user.audio()[round(painter.wave.start * RATE) :][: len(painter.wave.rows)]
    assert 44 <= len(shown) <= 47
    assert np.allclose(painter.wave.rows[:, 0], shown, atol=1e-5)
    assert user.window.session.ruler.names([0.25], 1e-4) == ["11\N{NARROW NO-BREAK SPACE}025"]


def test_no_two_commands_share_a_key(new_user):
    keys = [command.key for command, _ in new_user().window.commands.values() if command.key]
    assert len(keys) == len(set(keys))


def test_typed_values_keep_their_digits(user):
    box = user.add_step("stretch").controls["factor"].box
    for text, value in (("1.3689", 1.3689), ("150%", 1.5), ("1,23456789", 1.23456789), ("fast", 1.23456789)):
        user.type_into(box, text)
        box.clearFocus()
        assert user.steps[0].values["factor"] == value


def test_a_warped_swung_loop_at_another_tempo_and_its_slices(user_of, tmp_path, monkeypatch):
    user = user_of(drums(HITS, 2.6))
    panel = user.panel("Tempo")
    assert panel.bpm.value() == 100
    user.push(panel.buttons["Double"])
    assert user.document.score.beat.bpm == 200
    user.push(panel.buttons["Halve"])
    assert user.document.score.beat.bpm == 100
    user.type_into(panel.bpm, "77")
    taps = iter([0, 0.59, 1.16, 1.77])
    monkeypatch.setattr(tempo_panel, "time", SimpleNamespace(monotonic=lambda: next(taps)))
    for _ in range(4):
        user.push(panel.buttons["Tap"])
    assert panel.bpm.value() == 100

    drag(user, "Attacks", HITS[2])
    user.press("Del")
    assert user.edit_names == ["Hit at 0.40 s, erased"]
    assert db(between(user.audio(), 0.4, 0.45)) < db(between(drums(HITS, 2.6), 0.4, 0.45)) - 10
    user.press("Ctrl+Z")
    user.press("Esc")

    drag(user, "Attacks", HITS[5], 0.9, HITS[5] + 0.06)
    assert start_near(user.audio(), HITS[5] + 0.06) == pytest.approx(HITS[5] + 0.06, abs=0.006)
    drag(user, "Attacks", HITS[9], 1.8, 2.4)
    assert HITS[9] + 0.1 < user.document.score.attacks.times[9] < HITS[10]
    user.press("Ctrl+Z")

    user.type_into(panel.target, "120 bpm")
    user.push(panel.buttons["Quantise"])
    user.type_into(user.window.chain.cards[-1].controls["swing"].box, "60%")
    user.push(panel.buttons["Trim to whole bars"])
    command(user, "Treat as a loop")
    result, swung = user.audio(), np.arange(16) / 8 + np.arange(16) % 2 * 0.025
    assert len(result) == 2 * RATE
    assert max(abs(start_near(result, time) - time) for time in swung) < 0.003

    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_, **__: (str(tmp_path / "hit.wav"), ""))
    command(user, "Export slices…")
    slices = [soundfile.read(path)[0] for path in sorted(tmp_path.glob("hit *.wav"))]
    assert len(slices) == 16
    assert np.allclose(np.concatenate(slices), result, atol=1e-6)


def test_a_sound_without_a_beat_says_so_until_a_tempo_is_typed(user):
    panel = user.panel("Tempo")
    user.push(panel.buttons["Fit"])
    assert "No steady beat" in user.messages[-1]
    user.type_into(panel.bpm, "60")
    user.push(panel.buttons["Fit"])
    assert user.document.score.seconds == pytest.approx(1.1)


def test_a_dropped_sound_becomes_a_clip_that_is_moved_trimmed_and_faded(user, tmp_path):
    soundfile.write(tmp_path / "bell.wav", tone(2000, 0.5), RATE, "FLOAT")
    window, data = user.window, QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(tmp_path / "bell.wav"))])
    place = window.canvas.mapTo(window, window.canvas.pixel(0.4, 500))
    window.dropEvent(
        QDropEvent(place, Qt.DropAction.CopyAction, data, Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier)
    )
    user.settle()
    assert user.document.selected.span == pytest.approx((0.4, 0.9), abs=0.005)
    drag(user, "Clips", 0.6, 1.0, 1.6, down=0.8)
    drag(user, "Clips", 1.4, 1.45, 1.5, down=0.8)
    drag(user, "Clips", 1.89, 1.8, 1.69, down=0.1)
    values = user.steps[0].values
    assert [values[key] for key in ("at", "start", "fall")] == pytest.approx([1.5, 0.1, 0.2], abs=0.01)
    user.type_into(window.chain.edits.card.controls["pan"].box, "-100")
    assert user.document.score.channels == 2
    assert db(between(user.audio() - melody(), 1.52, 1.68)) == pytest.approx(
        db(between(tone(2000, 0.5), 0.1, 0.4)), abs=0.2
    )

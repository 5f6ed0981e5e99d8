import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog

from scatter_app.chain.registry import TRANSFORMS
from tests.support import band_db, between, db, melody, peak_hz, plucked
from tests.ui.support import choose_from


def test_every_step_has_a_card_that_changes_it(user):
    for name, transform in TRANSFORMS.items():
        if transform.group not in ("Edit", "Timeline"):
            card = user.add_step(name)
            assert set(card.controls) == {parameter.name for parameter in transform.parameters}
            for key in card.curve_buttons:
                before = user.steps[0].values[key]
                QTest.keyClick(
                    card.controls[key].slider,
                    Qt.Key.Key_PageDown if card.controls[key].slider.value() == 1000 else Qt.Key.Key_End,
                )
                assert user.steps[0].values[key] != before, (name, key)
            user.push(card.remove)
    assert user.steps == ()


def test_a_slider_drag_is_one_entry_and_a_card_scopes_bypasses_and_moves(user):
    card = user.add_step("gain")
    slider = card.controls["db"].slider
    grip = QPoint(round(slider.width() * 2 / 3) - 2, slider.height() // 2)
    user.stroke(slider, [grip, grip - QPoint(5, 0), grip - QPoint(10, 0)])
    assert len(user.document.history) == 3
    assert db(user.audio()) == pytest.approx(db(melody()) + user.steps[0].values["db"], abs=0.01)
    user.push(card.scope_button)
    QTest.keyClicks(card.scope_editor.ranges["freq"][0], "1000\r")
    assert band_db(user.audio(), 420, 460) == pytest.approx(band_db(melody(), 420, 460), abs=0.1)
    card.enabled.click()
    assert db(user.audio() - melody()) < -110
    choose_from(user.add_step("reverse").menu(), "Move earlier")
    assert [step.name for step in user.steps] == ["reverse", "gain"]
    user.panel("History").setCurrentRow(0)
    assert (user.steps, user.window.chain.cards) == ((), [])


def test_a_curve_is_drawn_in_the_lane(user):
    card, lane = user.add_step("pitch"), user.window.lane
    user.push(card.curve_buttons["semitones"])
    for time, semitones in ((0.65, 0), (1.1, 12)):
        user.stroke(lane, [lane.pixel(time, semitones, TRANSFORMS["pitch"].parameters[0]).toPoint()])
    assert peak_hz(between(user.audio(), 0.2, 0.6)) == pytest.approx(440, rel=0.05)
    assert peak_hz(between(user.audio(), 1.25, 1.7)) == pytest.approx(659.2, rel=0.05)


def test_a_second_sound_is_chosen_on_its_card(user, tmp_path, monkeypatch):
    soundfile.write(tmp_path / "other.wav", plucked(0, 3000, 0.5), 44100)
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(tmp_path / "other.wav"), ""))
    user.push(user.add_step("mutate").controls["into"])
    assert band_db(user.audio(), 2950, 3050) > band_db(melody(), 2950, 3050) + 20


def test_arrow_keys_move_a_slider_away_from_zero(user):
    slider = user.add_step("shift").controls["hz"].slider
    slider.setFocus()
    for _ in range(30):
        QTest.keyClick(slider, Qt.Key.Key_Right)
    assert user.steps[0].values["hz"] == round(10 * np.sinh(0.3 * np.arcsinh(1000)))


def test_cards_are_folded_renamed_and_dragged_into_another_order(user):
    for name in ("gain", "reverse", "shift"):
        card = user.add_step(name)
    user.push(card.curve_buttons["hz"])
    tall = card.height()
    user.push(card.header.fold)
    user.qtbot.waitUntil(lambda: card.height() < tall / 2)
    QTest.mouseDClick(card.header, Qt.MouseButton.LeftButton, pos=card.header.title.geometry().center())
    QTest.keyClicks(card.header.name, "Robot\r")
    grip = card.header.title.geometry().center()
    top = card.header.mapFromGlobal(user.window.chain.cards[0].mapToGlobal(QPoint(80, 3)))
    user.stroke(card.header, [grip, (grip + top) / 2, top])
    assert [step.name for step in user.steps] == ["shift", "gain", "reverse"]
    first = user.window.chain.cards[0]
    assert (first.header.title.text(), first.body.isHidden()) == ("Robot", True)
    assert user.window.session.automated == (0, "hz")
    assert user.document.history[-1].label == "Reorder Robot"


def test_a_card_shows_its_scope_where_later_steps_have_put_it(user):
    card, canvas = user.add_step("gain"), user.window.canvas
    user.push(card.scope_button)
    for box, seconds in zip(card.scope_editor.ranges["time"], (0.6, 1.0), strict=True):
        user.type_into(box, seconds)
    user.add_step("stretch").controls["factor"].box.setValue(2)
    user.settle()
    (box,) = user.window.scope_marks.boxes(canvas).values()
    assert [canvas.point(corner).time for corner in (box.topLeft(), box.topRight())] == pytest.approx(
        [1.2, 2], abs=0.03
    )
    outside, inside = (canvas.pixel(*point).toPoint() for point in ((0.5, 440), (1.5, 784)))
    user.window.session.point_at_step(None)
    before = canvas.grab().toImage()
    card.enterEvent(None)
    after = canvas.grab().toImage()
    assert after.pixelColor(outside).value() < 0.6 * before.pixelColor(outside).value()
    assert after.pixelColor(inside) == before.pixelColor(inside)

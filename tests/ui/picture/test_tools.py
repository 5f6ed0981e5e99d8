import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from scatter_app.ui.picture.select_tool import handles
from tests.support import NOTES, band_db, between, db, melody, peak_hz, plucked, share_db

SHIFT, ALT = Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.AltModifier
SECOND = plucked(*NOTES[1])
ON_SECOND = (0.8, 784)


def what_erasing_takes(user):
    user.press("Del")
    return melody() - user.audio()


def test_a_click_takes_a_note_a_molecule_or_an_atom(user):
    taken = []
    for unit in ("note", "molecule", "atom"):
        user.window.session.options.unit = unit
        user.drag(ON_SECOND)
        taken.append(user.selected)
    assert np.abs(taken[0].frequency - 2352).min() < 10
    assert len(set(taken[1].molecule)) == 1
    assert len(taken[0]) > len(taken[1]) > len(taken[2]) == 1


@pytest.mark.parametrize(
    ("key", "path"),
    [
        ("1", [(0.6, 600), (1.1, 830)]),
        ("2", [(1.1, 830), (0.6, 600)]),
        ("3", [(0.55, 600), (1.15, 600), (1.15, 850), (0.55, 850)]),
        ("4", [(0.65, 740), (1.1, 740)]),
        ("7", [(0.1, 720), (0.1, 830)]),
    ],
    ids=["select", "box", "lasso", "brush", "band"],
)
def test_a_tool_takes_the_partial_that_it_covers(user, key, path):
    user.press(key)
    user.drag(*path)
    taken = what_erasing_takes(user)
    assert band_db(taken, 770, 800) == pytest.approx(band_db(SECOND, 770, 800), abs=1)
    assert band_db(taken, 1550, 1590) < band_db(SECOND, 1550, 1590) - 25
    assert band_db(taken, 420, 460) < band_db(melody(), 420, 460) - 25


def test_the_time_range_tool(user):
    user.press("6")
    user.drag((1.15, 300), (2.19, 300))
    user.press("Del")
    assert db(between(user.audio(), 1.4, 2)) < db(between(melody(), 1.4, 2)) - 30
    assert db(between(user.audio() - melody(), 0, 0.9)) < -80


def test_the_harmonics_tool(user):
    user.press("5")
    user.drag(ON_SECOND)
    taken = what_erasing_takes(user)
    for hz in (784, 1568, 2352):
        assert band_db(taken, hz - 10, hz + 10) == pytest.approx(band_db(SECOND, hz - 10, hz + 10), abs=1.5)
    for other in NOTES[::2]:
        assert share_db(taken, plucked(*other)) < -30


def test_the_eraser(user):
    user.press("9")
    user.drag((0.6, 1568), (1.4, 1568))
    assert band_db(user.audio(), 1550, 1590) < band_db(melody(), 1550, 1590) - 25
    assert band_db(user.audio(), 770, 800) == pytest.approx(band_db(melody(), 770, 800), abs=0.1)


@pytest.mark.parametrize("log", [True, False])
def test_the_pencil_draws_the_pitch_under_it(user, log):
    user.window.session.set_view(log=log, low=200, high=6000)
    user.press("8")
    user.drag((0.3, 5000), (1, 5000), (1.5, 5000))
    added = user.audio() - melody()
    assert peak_hz(added) == pytest.approx(5000, rel=0.005)
    assert db(between(added, 0.5, 0.6)) == pytest.approx(db(between(added, 1.2, 1.3)), abs=0.1)
    assert db(between(added, 0.5, 1.3)) > -45 > -90 > db(between(added, 1.6, 2))


def test_add_subtract_invert_all_and_none(user):
    user.drag(ON_SECOND)
    second = user.document.selected.selection
    user.drag((0.3, 440), modifier=SHIFT)
    assert len(set(user.selected.note)) == 2
    user.drag((0.3, 440), modifier=ALT)
    assert user.document.selected.selection == second
    (number,) = set(user.selected.note)
    user.press("Ctrl+I")
    assert len(user.selected) and number not in user.selected.note
    user.press("Ctrl+A")
    assert len(user.selected) == len(user.document.score.book)
    user.press("Esc")
    assert not len(user.selected)


def test_a_histogram_selects_a_range(user):
    histogram = user.panel("Select").histograms["interference"]
    user.stroke(histogram, [QPoint(0, 10), QPoint(histogram.width() // 2 - 2, 10)])
    book = user.document.score.book
    assert set(user.selected.id) == set(book.id[book.interference <= 0])


def test_the_handles_stretch_and_set_gain(user):
    user.drag(ON_SECOND)
    grip = handles(user.window.canvas)["gain"].center().toPoint()
    user.stroke(user.window.canvas.viewport(), [grip, grip + QPoint(0, 10), grip + QPoint(0, 30)])
    assert db(user.audio() - melody() + SECOND * (1 - 10 ** (-6 / 20))) < db(SECOND) - 28
    grip = handles(user.window.canvas)["stretch"].center().toPoint()
    before = user.audio()
    user.stroke(user.window.canvas.viewport(), [grip, grip + QPoint(100, 0)])
    assert [step.name for step in user.steps] == ["gain", "stretch"]
    assert band_db(between(user.audio(), 1.3, 1.6), 770, 800) > band_db(between(before, 1.3, 1.6), 770, 800) + 5


def test_a_second_drag_moves_the_same_note_on(user):
    user.drag(ON_SECOND)
    user.press("S")
    user.drag(ON_SECOND, (0.8, 784 * 1.5))
    user.drag((0.9, 784 * 1.5), (1.4, 784 * 1.5))
    assert peak_hz(between(user.audio(), 1.25, 1.6), low=1000) == pytest.approx(784 * 2 ** (7 / 12), abs=2)
    assert (
        band_db(between(user.audio(), 0.7, 1), 1160, 1190) < band_db(between(user.audio(), 1.2, 1.5), 1160, 1190) - 30
    )


def test_cut_and_paste_into_another_window(user, new_user, source):
    user.drag(ON_SECOND)
    user.press("Ctrl+X")
    assert db(user.audio() - melody() + SECOND) < db(SECOND) - 25
    other = new_user()
    other.open(source)
    other.drag((1.7, 9000))
    other.press("Ctrl+V")
    pasted = other.audio()[: len(SECOND)] - melody()
    assert peak_hz(between(pasted, 1.7, 2.2)) == pytest.approx(784, abs=1)
    assert db(pasted) == pytest.approx(db(SECOND), abs=0.5)
    assert db(between(pasted, 0, 1.4)) < -80


def test_duplicate(user):
    user.drag(ON_SECOND)
    user.press("Ctrl+D")
    added = user.audio()[: len(SECOND)] - melody()
    assert db(added) == pytest.approx(db(SECOND), abs=0.5)
    assert user.selected.time.min() > 0.9


def test_the_inspector_edits_one_atom(user):
    user.window.session.options.unit = "atom"
    user.drag(ON_SECOND)
    box = user.panel("Select").fields["frequency"]
    assert box.value() == pytest.approx(user.selected.frequency[0], abs=0.01)
    box.selectAll()
    QTest.keyClicks(box, "5000\r")
    assert peak_hz(user.audio(), low=3000) == pytest.approx(5000, abs=2)


def test_wheel_zooms_at_the_pointer_and_the_hand_pans(user):
    canvas, session = user.window.canvas, user.window.session
    at = canvas.pixel(*ON_SECOND)
    for keys in (Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ControlModifier):
        wheel = QWheelEvent(
            at, QPointF(), QPoint(), QPoint(0, 480), Qt.MouseButton.NoButton, keys, Qt.ScrollPhase.NoScrollPhase, False
        )
        QApplication.sendEvent(canvas.viewport(), wheel)
    assert session.view.end - session.view.start == pytest.approx(2.2 * 0.8**4)
    assert (canvas.point(at).time, canvas.point(at).hz) == pytest.approx(ON_SECOND)
    user.press("0")
    user.drag((1.0, 784), ON_SECOND)
    assert canvas.point(at).time == pytest.approx(1.0, abs=0.005)
    user.press("F")
    assert (session.view.start, session.view.end) == (0, 2.2)


@pytest.mark.parametrize("log", [True, False])
def test_picture_and_pointer_agree(user, log):
    user.window.session.set_view(log=log, low=380, high=520)
    user.settle()
    canvas = user.window.canvas
    book = user.document.score.book  # At this zoom, the dictionary's grid of frequencies shows.
    hz = book.frequency[np.argmax(book.energy * (np.abs(book.time - 0.4) < 0.06))]
    assert hz == pytest.approx(440, abs=3)
    image, at, ratio = canvas.viewport().grab().toImage(), canvas.pixel(0.4, hz).toPoint(), canvas.devicePixelRatioF()
    column = np.array(
        [image.pixelColor(round(at.x() * ratio), y).lightness() for y in range(round(canvas.area.bottom() * ratio) - 2)]
    )
    assert np.flatnonzero(column >= column.max() - 1).mean() / ratio == pytest.approx(at.y(), abs=4)
    QTest.mouseMove(canvas.viewport(), at + QPoint(1, 0))
    QTest.mouseMove(canvas.viewport(), at)
    user.qtbot.waitUntil(lambda: "A4" in user.window.status.pointer.text())


def test_the_arrow_keys_seek_select_and_zoom(user):
    for key in ["Right"] * 10 + ["Shift+Right"] * 5 + ["Shift+Up", "Up"]:
        user.press(key)
    assert user.window.playback.player.position == pytest.approx(15 * 2.2 / 50)
    assert user.document.selected.span == pytest.approx((0.44, 0.66), abs=0.001)
    assert user.window.session.view.low > 50


def test_the_contrast_slider_dims_the_picture(user):
    picture = user.window.canvas.layers["picture"]
    before = picture.image.mean()
    QTest.keyClick(user.window.selection_bar.contrast.slider, Qt.Key.Key_End)
    user.settle()
    assert picture.image.mean() < 0.9 * before

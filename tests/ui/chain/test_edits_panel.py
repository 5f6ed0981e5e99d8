import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from tests.support import db
from tests.ui.support import choose_from, on, semitones_moved, tune


@pytest.fixture
def user(user_of):
    return user_of(tune())


def click_row(user, at, x):
    view = user.window.chain.edits.list
    user.stroke(view.viewport(), [QPoint(x, view.visualRect(view.model().index(at)).center().y())])


def test_one_of_twenty_edits_is_found_chosen_bypassed_and_removed(user):
    panel = user.window.chain.edits
    for number in range(6):
        user.drag(on(number))
        for keys in ("Ctrl+Up", "Ctrl+Up", "Ctrl+Shift+Down"):
            user.press(keys)
    user.press("2")
    for number in range(8):
        user.drag((0.1 + 0.4 * number, 5000), (0.2 + 0.4 * number, 9000))
        user.press("Del")
    names = user.edit_names
    assert len(set(names)) == 20
    assert user.window.chain.cards == []
    history = user.panel("History")
    assert set(names) <= {history.item(at).text() for at in range(history.count())}

    user.window.session.set_view(start=2.5, end=3.4)
    user.type_into(panel.search, "b4 st")
    (found,) = user.edit_names
    assert found.startswith("B4 at 1.") and found.endswith(" s, +2 st")
    assert user.document.selected.label == found.partition(",")[0]
    assert user.window.session.view.start < on(2)[0] < user.window.session.view.end
    click_row(user, 0, x=10)
    assert semitones_moved(user.audio()) == [2, 2, 0, 2, 2, 2]
    click_row(user, 0, x=10)
    user.type_into(panel.card.controls["semitones"].box, -1)
    assert semitones_moved(user.audio()) == [2, 2, -1, 2, 2, 2]
    click_row(user, 0, x=100)
    QTest.keySequence(panel.list, "Del")
    user.settle()
    assert len(user.steps) == 19
    assert semitones_moved(user.audio()) == [2, 2, 0, 2, 2, 2]


def test_a_note_is_dragged_at_once_and_its_edit_shown_on_it_and_changed_again(user):
    canvas = user.window.canvas
    user.press("S")
    user.drag(on(1), on(1, 1), on(1, 3))
    user.drag(on(4), on(4, -1), on(4, -2))
    user.drag(on(1, 3), on(1, 4), on(1, 5))
    assert semitones_moved(user.audio()) == [0, 5, 0, 0, -2, 0]
    marks = {edit.change: tag for edit, _, tag in user.window.edit_marks.marks(canvas)}
    assert set(marks) == {"+5 st", "−2 st"}
    assert (marks["−2 st"].center() - canvas.pixel(*on(4, -2))).manhattanLength() < 40
    user.stroke(canvas.viewport(), [marks["−2 st"].center().toPoint()])
    assert user.document.selected.label.startswith("C5")
    assert user.window.chain.edits.card.step.values["semitones"] == -2


def test_a_right_click_selects_the_thing_under_it_and_offers_commands(user):
    canvas, menu = user.window.canvas, user.window.selection_menu
    user.drag(on(0))
    user.stroke(canvas.viewport(), [canvas.pixel(*on(3)).toPoint()], button=Qt.MouseButton.RightButton)
    assert menu.isVisible()
    assert menu.actions()[0].text().startswith("E5 at")
    choose_from(menu, "Down a semitone")
    assert semitones_moved(user.audio()) == [0, 0, 0, -1, 0, 0]
    user.stroke(canvas.viewport(), [QPoint(300, 200), QPoint(350, 200)], button=Qt.MouseButton.RightButton)
    assert not menu.isVisible()


def test_flatten_keeps_the_sound_and_is_undone(user):
    user.drag(on(1))
    user.press("Ctrl+Up")
    user.press("Esc")
    user.add_step("gain").controls["db"].box.setValue(-3)
    edited = user.audio()
    user.push(user.window.chain.edits.flatten)
    assert (user.steps, user.edit_names, user.window.chain.cards) == ((), [], [])
    assert db(user.audio() - edited) < db(edited) - 90
    user.press("Ctrl+Z")
    assert (len(user.edit_names), len(user.window.chain.cards)) == (1, 1)
    assert db(user.audio() - edited) < db(edited) - 90

"""Commands act in the order given, however slow the workers are."""

import pytest

from scatter_app.runtime.errors import ScatterError
from tests.support import between, db
from tests.ui.support import TUNE, note, on, semitones_moved, tune


@pytest.fixture
def user(user_of):
    return user_of(tune())


@pytest.mark.parametrize("where", ["picture", "list"])
def test_six_notes_chosen_in_turn_are_each_raised_once(user, where):
    notes = user.panel("Notes").list
    with user.workers_held():
        for number in range(len(TUNE)):
            if where == "list":
                user.stroke(notes.viewport(), [notes.visualRect(notes.model().index(number, 0)).center()])
            else:
                user.drag(on(number))
            user.press("Ctrl+Up")
        assert user.steps == ()
    assert semitones_moved(user.audio()) == [1] * 6
    assert len(user.edit_names) == 6


def test_cut_paste_drags_sliders_and_undo_wait_their_turn(user):
    gain = user.add_step("gain").controls["db"].box
    user.press("S")
    with user.workers_held():
        user.drag(on(0))
        user.press("Ctrl+X")
        user.drag(on(1), on(1, 1), on(1, 2))
        user.window.playback.player.seek(3.0)
        user.press("Ctrl+V")
        user.window.playback.player.seek(0)
        gain.setValue(-6)
        user.drag(on(2))
        user.press("Del")
        user.press("Ctrl+Z")
    samples = user.audio()
    assert [step.name for step in user.steps] == ["gain", "mute", "move", "insert"]
    assert semitones_moved(samples)[1:] == [2, 0, 0, 0, 0]
    assert db(between(samples, 0.1, 0.4)) < db(between(note(0), 0.1, 0.4)) - 30
    assert db(between(samples, 3.0, 3.3)) > db(between(tune(), 3.0, 3.3)) + 20
    assert db(between(samples, 1.1, 1.4)) == pytest.approx(db(between(note(2), 1.1, 1.4)) - 6, abs=0.2)


@pytest.mark.parametrize("cancelled", [False, True])
def test_what_follows_a_command_that_does_not_finish_is_left_out(user, cancelled):
    def refuse(selected, progress):
        raise ScatterError("No.")

    user.drag(on(0))
    with user.workers_held():
        user.window.session.in_turn(refuse, print, "Choosing another note")
        user.press("Del")
        if cancelled:
            user.window.status.cancel.click()
    assert user.steps == ()
    assert "left out" in user.window.status.currentMessage()
    user.press("Del")
    assert len(user.steps) == 1

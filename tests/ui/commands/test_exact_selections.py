"""What is selected is what is erased, copied and exported."""

import numpy as np
import pytest
import soundfile

from tests.support import RATE, between, db, hit, tone
from tests.ui.support import note, on, semitones_moved, tune


def assert_erased(before, after, start, end):
    assert db(between(after, start + 0.005, end - 0.005)) < db(between(before, start, end)) - 60
    for outside in ((0, start - 0.005), (end + 0.005, len(before) / RATE)):
        assert db(between(after - before, *outside)) < db(before) - 60


def test_a_typed_range_of_a_piano_is_erased_and_another_exported(new_user, shared_audio, export, tmp_path):
    user = new_user()
    user.open(shared_audio / "sounds" / "piano.flac")
    before = soundfile.read(shared_audio / "sounds" / "piano.flac", always_2d=True)[0][:, 0]
    user.select_times(1.0, 2.19)
    exported = export(user, tmp_path / "range.wav", keys="Ctrl+Shift+E")
    assert len(exported) == round(1.19 * RATE)
    assert np.abs(exported - between(before, 1.0, 2.19)).max() < 1e-5
    user.select_times(2.5, 2.6)
    user.press("Del")
    assert_erased(before, user.audio(), 2.5, 2.6)
    assert user.edit_names == ["2.50 to 2.60 s, erased"]


def test_a_dragged_range_is_read_out_and_its_length_typed(user_of):
    user = user_of(tune())
    fields = user.window.selection_bar.fields
    user.press("6")
    user.drag((0.7, 500), (0.9, 500))
    assert [box.value() for box in fields.values()] == pytest.approx([0.7, 0.9, 0.2], abs=0.005)
    start = user.document.selected.span[0]
    user.type_into(fields["length"], 0.05)
    assert user.document.selected.span == pytest.approx((start, start + 0.05))
    user.type_into(fields["start"], 9)
    assert "ends at 3.400 s" in user.messages[-1]
    assert fields["start"].value() == pytest.approx(start, abs=0.001)
    user.press("Del")
    assert_erased(tune(), user.audio(), start, start + 0.05)


def test_an_attack_is_pasted_on_the_playhead_and_a_loop_duplicated_without_a_hole(user_of):
    loop = sum(hit(at, 1.0, decay=0.05, seed=seed) for seed, at in enumerate((0, 0.25, 0.5, 0.75))) / 3
    user = user_of(loop)
    user.press("Ctrl+A")
    user.press("Ctrl+D")
    twice = user.audio()
    assert len(twice) == 2 * len(loop)
    assert db(twice - np.tile(loop, 2)) < db(loop) - 60
    user.select_times(0.24, 0.34)
    user.press("Ctrl+C")
    user.window.playback.player.seek(1.4)
    user.press("Ctrl+V")
    assert db(between(user.audio() - twice, 1.405, 1.495) - between(loop, 0.245, 0.335)) < db(loop) - 60


def test_the_eraser_takes_no_more_time_than_it_covers(user_of):
    sound = tone(440, 1.0) + hit(0.5, 1.0, decay=0.0005)
    user = user_of(sound)
    user.window.session.set_view(start=0.4, end=0.6)
    user.press("9")
    user.drag((0.5, 21), (0.5, 1000), (0.5, 22000))
    after = user.audio()
    assert db(between(after, 0.5, 0.501)) < db(between(sound, 0.5, 0.501)) - 20
    for outside in ((0, 0.49), (0.51, 1)):
        assert db(between(after - sound, *outside)) < db(sound) - 60


def test_an_erased_note_stays_erased_when_the_stretch_before_it_changes(user_of):
    user = user_of(tune())
    factor = user.add_step("stretch").controls["factor"].box
    factor.setValue(1.5)
    whole = user.audio()
    factor.setValue(2)
    user.settle()
    user.drag((2 * on(3)[0], on(3)[1]))
    user.press("Del")
    factor.setValue(1.5)
    user.settle()
    after = user.audio()
    assert db(between(after, 2.4, 2.9)) < db(between(whole, 2.4, 2.9)) - 30
    assert db(between(after - whole, 3.13, 3.6)) < db(between(whole, 3.13, 3.6)) - 40
    assert user.window.session.edits[0].start == pytest.approx(2.4, abs=0.05)


def test_a_click_takes_a_pasted_note_whole(user_of):
    user = user_of(tune())
    user.drag(on(1))
    copied = len(user.selected)
    user.press("Ctrl+C")
    user.window.playback.player.seek(3.0)
    user.press("Ctrl+V")
    user.press("Esc")
    user.drag((3.08, on(1)[1]))
    assert len(user.selected) == copied
    listed = user.panel("Molecules").model.survey
    assert listed.start[listed.level > listed.level.max() - 10].max() == pytest.approx(3.0, abs=0.1)
    user.press("Del")
    assert db(between(user.audio(), 3.0, 3.3)) < db(between(note(1), 0.6, 0.9)) - 25
    assert semitones_moved(user.audio()) == [0] * 6

"""Edits, curves, markers and the loop move with the sound."""

import json

import numpy as np
import pytest

from scatter_app.atoms.regions import Ranges
from scatter_app.atoms.selection import Selection
from scatter_app.atoms.sound import Sound
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.document import edit_list, edits
from scatter_app.document.document import Document
from scatter_app.document.timeline import arranging, clips, hits, markers
from scatter_app.files.project import load_project, save_project
from scatter_app.live.engine.transport import loop_carried_over
from scatter_app.notes.note import Note
from scatter_app.rendering.placed_notes import heard_notes
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import no_progress
from scatter_app.transform_kit.clip import Clip
from tests.document.support import audio, click, opened
from tests.support import NOTES, RATE, analysed, band_db, between, db, hit, melody, peak_hz, plucked, share_db, tone


@pytest.fixture(scope="module")
def tune():
    return analysed(melody())


def on_time(document, change, start, end):
    edits.select_times(document, start, end)
    change(document)


def test_what_was_erased_after_a_cut_and_a_gap_stays_erased_without_them(tune):
    document = opened(tune)
    on_time(document, arranging.cut, 0.05, 0.15)
    arranging.insert_silence(document, 0.55)
    edits.combine(document, None, Ranges.of(time=(1.58, 2.05), frequency=(700, 900)))
    edits.erase(document, document.selected.selection)
    assert [edit.name for edit in edit_list.listed(document.score)][:2] == [
        "Cut out at 0.05 s, −100 ms",
        "Silence at 0.55 s, 1.00 s",
    ]
    assert band_db(between(audio(document), 1.6, 2), 760, 810) < band_db(between(melody(), 0.7, 1.1), 760, 810) - 40
    edit_list.remove(document, 0)
    edit_list.remove(document, 0)
    result = audio(document)[:, 0]
    assert band_db(between(result, 0.7, 1.1), 760, 810) < band_db(between(melody(), 0.7, 1.1), 760, 810) - 40
    assert db(between(result - melody(), 0, 0.67)) < -80


def test_a_paste_into_inserted_silence_and_a_cut_of_it_land_where_they_are_made(tune):
    document = opened(tune)
    edits.select_times(document, 0.2, 0.4)
    copy = edits.copied(document.selected)
    document.select(Selection())
    arranging.insert_silence(document, 1.0)
    edits.paste(document, copy, 1.5)
    on_time(document, arranging.cut, 1.1, 1.3)
    assert len(audio(document)) == round(3 * RATE)
    assert np.allclose(between(audio(document)[:, 0], 1.31, 1.49), between(melody(), 0.21, 0.39), atol=1e-4)
    stored = json.loads(json.dumps(document.project.chain.to_json()))
    assert Chain.from_json(stored).steps[-1] == document.project.chain.steps[-1]


def test_curves_markers_and_the_loop_move_with_the_sound(tune):
    document = opened(tune)
    for time in (0.3, 1.2):
        markers.add(document, time)
    before = document.score
    on_time(document, arranging.cut, 0.25, 0.5)
    assert document.score.markers == [(1, pytest.approx(0.95))]
    assert loop_carried_over((0.7, 1.2), before, document.score) == pytest.approx((0.45, 0.95))
    document.commit("Curve", chain=document.project.chain.added(Step.parse("gain:db=0@0.1/-20@0.95")))
    edit_list.bypass(document, 0, True)
    assert document.project.chain.steps[1].curves["db"].times == pytest.approx((0.1, 1.2))
    assert len(document.score.markers) == 2


def test_a_stretched_time_range_pushes_the_next_note_along(tune):
    document = opened(tune)
    edits.select_times(document, 0.3, 0.6)
    edits.change(document, "stretch", factor=2)
    assert document.selected.span == pytest.approx((0.3, 0.9))
    assert np.allclose(between(audio(document)[:, 0], 0.91, 2.5), between(melody(), 0.61, 2.2), atol=1e-4)
    edits.change(document, "stretch", factor=0.5)
    assert not document.project.chain.steps


def test_nothing_is_cut_without_a_selection_or_with_all_of_it(tune):
    document = opened(tune)
    with pytest.raises(ScatterError, match="Select the time"):
        arranging.cut(document)
    with pytest.raises(ScatterError, match="whole sound"):
        on_time(document, arranging.cut, 0, 9)
    assert not document.modified


def test_a_hit_is_moved_without_what_rings_under_it():
    ringing, struck = tone(330, 1.2) + tone(495, 1.2, 0.15), hit(0.5, 1.2, decay=0.01)
    document = opened(analysed(ringing + struck))
    edits.combine(document, None, hits.hit_at(document.project.analysis, 0.5))
    edits.change(document, "move", seconds=0.3)
    rest = audio(document)[:, 0] - ringing
    assert share_db(rest, np.roll(struck, round(0.3 * RATE))) > -1.5
    assert db(between(rest, 0.45, 0.6)) < db(between(struck, 0.45, 0.6)) - 12


def test_a_note_of_a_clip_is_picked_and_its_edit_follows_the_clip(tune, tmp_path):
    document, second = opened(tune), plucked(0.05, 1100, 0.9) + plucked(0.5, 1500, 0.9)
    clips.add(document, Clip(Sound(second, RATE, "bells.wav")), 1.6)
    assert (document.project.chain.layers[1].name, document.selected.span) == ("bells", pytest.approx((1.6, 2.5)))
    click(document, 2.17, 1500)
    edits.nudge(document, 2)
    clips.ClipDrag(document, 0, "body").to(2.2)
    markers.add(document, 1)
    arranging.set_as_loop(document, arranging.analysed_for_looping(document.score, True, no_progress))
    result = audio(document)
    assert peak_hz(between(result, 2.27, 2.6)) == pytest.approx(1100, abs=3)
    assert peak_hz(between(result, 2.72, 3)) == pytest.approx(1500 * 2 ** (2 / 12), abs=4)
    assert peak_hz(between(result, 0.22, 0.5)) == pytest.approx(NOTES[0][1], abs=3)

    save_project(document.project, tmp_path / "work.scatter")
    again = Document(load_project(tmp_path / "work.scatter"))
    assert (again.score.loops, again.score.markers) == (True, document.score.markers)
    assert np.allclose(audio(again), result, atol=1e-5)


def test_a_note_that_is_cut_out_is_no_longer_among_the_notes(tune):
    document = opened(tune, "cut:time=0.65..1.15")
    notes = [Note(start=start, end=start + 0.4, midi=69, frequency=hz, level=-20) for start, hz in NOTES]
    assert [note.start for note in heard_notes(document.score, notes)] == pytest.approx([0.2, 0.7])

import json
from dataclasses import replace

import numpy as np
import pytest

from scatter_app.atoms.regions import Grains
from scatter_app.atoms.scope import Scope
from scatter_app.atoms.selection import Selection
from scatter_app.chain.chain import Chain, Layer
from scatter_app.chain.step import Step
from scatter_app.document.notes import NoteMap
from scatter_app.notes.spectrogram import hz_of
from scatter_app.notes.transcription import Transcriber
from scatter_app.notes.voices.layers import select_voices, with_voices
from scatter_app.runtime.errors import ScatterError
from tests.chords import struck
from tests.support import analysed, band_db, between, db, heard, scored

LOW, HIGH = struck(57, slope=2), struck(63, start=0.3, length=0.7, slope=2)


@pytest.fixture(scope="module")
def note_map(tmp_path_factory):
    """So few atoms that the upper partials lie wholly in the residual."""
    analysis = analysed(LOW + HIGH, srr=12, weighting="none")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SCATTER_HOME", str(tmp_path_factory.getbasetemp() / "notes-home"))
        return NoteMap(analysis, Transcriber(analysis.sound).transcribe())


def on(selection, text):
    return replace(Step.parse(text), scope=Scope(selection=selection))


def partial_db(samples, midi, number, start=0.4, end=0.9):
    return band_db(between(samples, start, end), number * hz_of(midi) - 8, number * hz_of(midi) + 8)


def test_a_note_takes_its_partials_out_of_the_residual(note_map):
    selection = Selection.of(note_map.region(scored(note_map.analysis), [1]))
    assert note_map.analysis.book.take(selection.mask(note_map.analysis.book)).frequency.max() < 3.5 * hz_of(63)
    muted = heard(note_map.analysis, on(selection, "mute"))[:, 0]
    assert db(muted - LOW) < db(HIGH) - 15
    assert partial_db(muted, 63, 6) < partial_db(HIGH, 63, 6) - 20
    assert partial_db(muted, 57, 5) == pytest.approx(partial_db(LOW, 57, 5), abs=1)


def test_a_selection_survives_storage_and_another_analysis(note_map):
    selection = Selection.of(note_map.region(scored(note_map.analysis), [1]))
    stored = json.loads(json.dumps(selection.to_json()))
    assert Selection.from_json(stored) == selection
    assert db(heard(analysed(LOW + HIGH), on(selection.by_region(), "mute"))[:, 0] - LOW) < db(HIGH) - 10
    stored[0]["grains"]["bits"] = stored[0]["grains"]["bits"][:20]
    with pytest.raises(ScatterError, match="not readable"):
        Selection.from_json(stored)


def test_notes_follow_the_chain(note_map):
    steps = (on(Selection.of(note_map.region(scored(note_map.analysis), [1])), "pitch:semitones=2"), "stretch:factor=2")
    score = scored(note_map.analysis, *steps)
    low, high = note_map.placed(score).values()
    assert (low.name, high.name) == ("A3", "F4")
    assert high.start == pytest.approx(0.6, abs=0.06)
    assert high.level == pytest.approx(note_map.transcription.notes[1].level, abs=1.5)
    mute = on(Selection.of(note_map.region(score, [1])), "mute")
    before, after = heard(note_map.analysis, *steps), heard(note_map.analysis, *steps, mute)
    assert partial_db(after, 65, 6, 1.2, 1.8) < partial_db(before, 65, 6, 1.2, 1.8) - 20
    assert list(note_map.placed(scored(note_map.analysis, *steps, mute))) == [0]


def test_grains_hold_exactly_their_ids():
    ids = np.array([-40, -33, -32, -9])
    grains, tried = Grains.of(ids, (0, 1)), np.arange(-60, 20)
    assert tried[grains.holds(tried)].tolist() == grains.ids.tolist() == ids.tolist()
    assert not Grains.of(ids[:0], (0, 1)).holds(tried).any()


def test_new_voices_replace_old_ones_and_spare_other_layers(note_map):
    voices = select_voices(note_map.analysis, 15)
    own = Chain((Step.parse("layer:number=1,freq=5000.."),), layers=(Layer("Main"), Layer("Air")))
    both = with_voices(own, voices)
    assert [layer.name for layer in both.layers] == ["Main", "Air", "A3", "D#4"]
    assert with_voices(both, voices[1:]) == with_voices(own, voices[1:])
